package remote

import (
	"context"
	"errors"
	"io"
	"net/http"

	"github.com/huffar/huffar/archive/internal/transfer"
)

// maxSkip unwanted bytes at the start of an answer cost about as much as another request.
const maxSkip = 1 << 20

var (
	errMissed     = errors.New("the server sent another range than was asked for")
	errNeedsWhole = errors.New("the file can be had only as a whole")
)

// fetch fills p from offset. first is an answer that may hold some of it, or nil.
func (f *File) fetch(p []byte, offset int64, first *answer) error {
	select {
	case f.requests <- struct{}{}:
		defer func() { <-f.requests }()
	case <-f.ctx.Done():
		return context.Cause(f.ctx)
	}
	if !f.spool.wanted.Load() {
		err := f.fetchRange(p, offset, first)
		if !errors.Is(err, errNeedsWhole) {
			return err
		}
	}
	return f.readSpool(p, offset)
}

// fetchRange takes all of p from one target, and starts again at the next if that is lost.
func (f *File) fetchRange(p []byte, offset int64, first *answer) error {
	moved := false // from a target that was dead
	for !f.spool.wanted.Load() {
		t, err := f.liveTarget()
		if err != nil {
			return err
		}
		mayMove := t.redirected() && !moved
		attempts := f.client.Attempts
		if mayMove {
			attempts = f.patience()
		}
		err = t.fill(p, offset, first, attempts)
		first = nil
		if err == nil {
			err = f.ledger.record(p, offset, t.audits)
		}
		switch {
		case err == nil:
			t.served.Store(true)
			return nil
		case t.expiredBy(err) || errors.Is(err, errLate):
			t.expired.Store(true)
		case mayMove && f.ctx.Err() == nil && isOutage(err):
			t.dead.Store(true)
			moved = true
		default:
			return err
		}
	}
	return errNeedsWhole
}

// isOutage reports whether another server might do better.
func isOutage(err error) bool {
	return !errors.Is(err, ErrChanged) && !errors.Is(err, errNeedsWhole) && !transfer.IsBusy(err)
}

// fill takes from each answer whatever it has of p, and asks for the rest. So an answer may be shorter,
// wider, shifted or cut short. It gives up after some failures in a row, not counting a busy server's.
func (t *target) fill(p []byte, offset int64, first *answer, attempts int) error {
	defer first.close()
	missing := []span{{offset, offset + int64(len(p))}}
	for len(missing) > 0 {
		want := missing[0]
		missing = missing[1:]
		if want.length() == 0 {
			continue
		}
		got, err := t.fillSome(p[want.start-offset:want.end-offset], want, first, attempts)
		if err != nil {
			return err
		}
		first = nil
		missing = append(missing, span{want.start, got.start}, span{got.end, want.end})
	}
	return nil
}

// fillSome gets at least one byte of want, for which p is the place.
func (t *target) fillSome(p []byte, want span, a *answer, attempts int) (got span, err error) {
	failures, misses := 0, 0
	err = t.file.client.Retry(t.file.ctx, func() (err error) {
		if a == nil {
			a, err = t.ask(want)
		}
		if err == nil {
			got, err = a.readInto(p, want)
			a.close()
		}
		a = nil
		switch {
		case err == nil || transfer.IsBusy(err):
		case errors.Is(err, errMissed):
			misses++ // a cache may miss once, while it fetches the file
		default:
			failures++
		}
		if misses >= min(2, t.file.client.Attempts) {
			return transfer.Permanent(errNeedsWhole)
		}
		if failures >= attempts {
			return transfer.Permanent(err)
		}
		return err
	})
	return got, err
}

// ask makes one attempt, and checks that the answer is of the same file.
func (t *target) ask(want span) (*answer, error) {
	q := request{url: t.version.url, bytes: want.String()}
	if t.indirect {
		q.url = t.file.url
		q.follow = true
	}
	a, _, err := t.file.send(q)
	size, refused := unsatisfiable(err)
	if refused && size == t.file.size {
		return nil, errMissed
	}
	if err != nil {
		return nil, t.file.changedIf(err)
	}
	err = t.version.check(a.version)
	if err == nil && a.coding == "" && a.end > t.file.size {
		err = ErrChanged
	}
	if errors.Is(err, errUnproven) {
		err = errNeedsWhole
	}
	if err != nil {
		a.close()
		return nil, transfer.Permanent(err)
	}
	return a, nil
}

// changedIf interprets the statuses that a file which has been read cannot get while it stays the same.
func (f *File) changedIf(err error) error {
	size, refused := unsatisfiable(err)
	if refused && size != f.size || transfer.StatusOf(err) == http.StatusPreconditionFailed {
		return transfer.Permanent(ErrChanged)
	}
	return err
}

// readInto reads what the answer has of want, for which p is the place. It fails only if that is nothing.
func (a *answer) readInto(p []byte, want span) (got span, err error) {
	got = span{max(a.start, want.start), want.end}
	if a.end != unknown {
		got.end = min(a.end, want.end)
	}
	skip := got.start - a.start
	// A wider range is what this server gives, but a whole file may be a passing fault.
	whole := !a.partial || a.length() == a.version.size
	if got.length() <= 0 || a.coding != "" || whole && skip > maxSkip {
		return span{}, errMissed
	}
	n := 0
	_, err = io.CopyN(io.Discard, a, skip)
	if err == nil {
		n, err = io.ReadFull(a, p[got.start-want.start:got.end-want.start])
	}
	if n == 0 {
		return span{}, cutIfEnded(err)
	}
	got.end = got.start + int64(n)
	// Reading on to the end of a chunked body keeps the connection, and shows one that is not as labelled.
	if a.partial && got.end == a.end {
		extra, _ := io.CopyN(io.Discard, a, 1)
		if extra > 0 {
			return span{}, transfer.Permanent(errContentRange)
		}
	}
	return got, nil
}

func cutIfEnded(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return transfer.ErrCut
	}
	return err
}
