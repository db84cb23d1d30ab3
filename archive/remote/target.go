package remote

import (
	"bytes"
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/transfer"
)

// A target is where the file's URL led. Ranges are asked of it directly until it is lost.
type target struct {
	file     *File
	version  version
	audits   int  // for ledger.record
	barren   int  // targets in a row before this one that expired without serving a range
	indirect bool // targets are good for one request each, so every request starts at the file's URL

	served, expired, dead atomic.Bool
}

// maxBarren targets that expire unused show that resolving ahead does not work.
const maxBarren = 2

func (t *target) redirected() bool { return !t.indirect && !sameResource(t.version.url, t.file.url) }

func (t *target) lost() bool { return t.expired.Load() || t.dead.Load() }

// isExpiry reports whether err is how servers refuse a link that has run out.
func isExpiry(err error) bool {
	switch transfer.StatusOf(err) {
	case http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound, http.StatusGone:
		return !transfer.IsBusy(err)
	}
	return false
}

// expiredBy reports whether err means that the file's URL must be asked where to go now.
func (t *target) expiredBy(err error) bool {
	moved := transfer.StatusOf(err)/100 == 3 && !t.indirect && !t.file.options.NoRedirects
	return moved || t.redirected() && isExpiry(err)
}

// patience is how many failures show that a redirect's target is dead.
func (f *File) patience() int { return (f.client.Attempts + 1) / 2 }

// liveTarget resolves the file's URL again if the target is lost, once for all who wait.
func (f *File) liveTarget() (*target, error) {
	t := f.target.Load()
	if !t.lost() {
		return t, nil
	}
	_, err, _ := f.shared.Do("resolve", func() (any, error) {
		if f.target.Load() != t {
			return nil, nil
		}
		next, err := f.resolve(t)
		if err == nil {
			f.target.Store(next)
		}
		return nil, err
	})
	return f.target.Load(), err
}

// resolve finds the target that follows old, and makes sure that it has the same file.
func (f *File) resolve(old *target) (*target, error) {
	a, err := (&route{file: f}).reach(f.tailOf(f.size).String())
	if err != nil {
		return nil, f.changedIf(err)
	}
	defer a.close()
	verdict := old.version.check(a.version)
	if errors.Is(verdict, ErrChanged) {
		return nil, verdict
	}
	t := &target{file: f, version: a.version}
	t.version.size = f.size
	if old.expired.Load() && !old.served.Load() {
		t.barren = old.barren + 1
	}
	t.indirect = t.barren >= maxBarren
	if t.indirect && verdict != nil {
		return nil, errNeedsWhole
	}
	err = t.prove(a, verdict == nil)
	if t.expiredBy(err) {
		return nil, errNeedsWhole // no target lasts long enough, but a single response does
	}
	t.audits = f.ledger.auditCount()
	return t, err
}

// prove compares the tail, which first may hold. Unless validators vouch for the rest, it compares that too.
func (t *target) prove(first *answer, vouched bool) error {
	f := t.file
	tail := make([]byte, len(f.tail))
	if err := t.fill(tail, f.tailStart(), first, f.client.Attempts); err != nil {
		return err
	}
	if !bytes.Equal(tail, f.tail) {
		return ErrChanged
	}
	if vouched {
		return nil
	}
	return f.ledger.audit(t)
}

// ReadAt serves an audit.
func (t *target) ReadAt(p []byte, offset int64) (int, error) {
	if err := t.fill(p, offset, nil, t.file.client.Attempts); err != nil {
		return 0, err
	}
	return len(p), nil
}

// A route is a target for requests that come one after another, and check the version themselves.
type route struct {
	file     *File
	at       *url.URL // nil until the file's URL is resolved
	failures int
}

// ask makes one attempt, and a second from the file's URL if the target has expired.
func (r *route) ask(q request) (a *answer, err error) {
	q.follow = true
	q.url = cmp.Or(r.at, r.file.url)
	a, r.at, err = r.file.send(q)
	if isExpiry(err) && !sameResource(q.url, r.file.url) {
		q.url = r.file.url
		a, r.at, err = r.file.send(q)
	}
	return a, err
}

// note forgets a target that stays dead.
func (r *route) note(err error) error {
	switch {
	case err == nil:
		r.failures = 0
	case !transfer.IsBusy(err) && !transfer.IsPermanent(err):
		r.failures++
	}
	if r.failures >= r.file.patience() {
		r.at = nil
		r.failures = 0
	}
	return err
}

// reach asks for a range until there is an answer.
func (r *route) reach(byteRange string) (a *answer, err error) {
	err = r.file.client.Retry(r.file.ctx, func() error {
		a, err = r.ask(request{bytes: byteRange})
		return r.note(err)
	})
	return a, err
}
