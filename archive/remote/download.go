package remote

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/archive/internal/transfer"
)

// A download reads the whole file without ranges. If it breaks, it starts again, and skips what it
// has had after checking that those bytes are the same.
type download struct {
	route    *route
	answer   *answer // nil after a break
	version  version // its url is nil before the first answer
	decode   bool
	position int64
	hash     xxh3.Hasher // of the bytes before position
	ended    bool
}

// begin takes first if that is the whole file. It may be nil.
func (d *download) begin(first *answer) error {
	if first != nil && first.partial {
		first.close()
		first = nil
	}
	return d.retry(func() error {
		a := first
		first = nil
		return d.connect(a)
	})
}

func (d *download) retry(try func() error) error {
	f := d.route.file
	return f.client.Retry(f.ctx, func() error {
		err := d.route.note(try())
		if err != nil {
			d.close()
		}
		return err
	})
}

func (d *download) close() {
	d.answer.close()
	d.answer = nil
}

// connect brings a, or a new answer if it is nil, to the position.
func (d *download) connect(a *answer) (err error) {
	if a == nil {
		a, err = d.route.ask(request{decode: d.decode})
		if err != nil {
			return err
		}
	}
	d.answer = a
	if a.partial && (a.start > 0 || a.end != a.version.size) {
		return errMissed
	}
	if a.coding != "" {
		again, err := d.chooseDecoding(a)
		if err != nil {
			return err
		}
		if again {
			d.close()
			return d.connect(nil)
		}
	}
	if d.version.url != nil && errors.Is(d.version.check(a.version), ErrChanged) {
		return transfer.Permanent(ErrChanged)
	}
	var skipped xxh3.Hasher
	if _, err := io.CopyN(&skipped, a, d.position); err != nil {
		return cutIfEnded(err)
	}
	if skipped.Sum64() != d.hash.Sum64() {
		return transfer.Permanent(ErrChanged)
	}
	size := d.version.size
	known := d.version.url != nil && size != unknown
	d.version = a.version
	if known {
		d.version.size = size
	}
	return nil
}

// chooseDecoding deals with a server that compresses though it was asked not to. It reports whether to ask
// again, so that package http undoes it. Uploads often label bytes as gzip that are not.
func (d *download) chooseDecoding(a *answer) (again bool, err error) {
	if a.coding == "gzip" {
		buffered := bufio.NewReader(a.Reader)
		a.Reader = buffered
		magic, err := buffered.Peek(2)
		if err != nil && err != io.EOF {
			return false, err
		}
		if string(magic) != "\x1f\x8b" {
			return false, nil
		}
	}
	if a.coding != "gzip" || d.decode {
		return false, transfer.Permanent(
			fmt.Errorf("the server sends the file with Content-Encoding %s, though it was asked not to", a.coding))
	}
	d.decode = true
	return true, nil
}

func (d *download) Read(p []byte) (n int, err error) {
	for n == 0 && err == nil && len(p) > 0 {
		if d.ended {
			return 0, io.EOF
		}
		err = d.retry(func() (err error) {
			n, err = d.readOnce(p)
			return err
		})
	}
	return n, err
}

// readOnce returns bytes or an error, never both.
func (d *download) readOnce(p []byte) (int, error) {
	if d.answer == nil {
		if err := d.connect(nil); err != nil {
			return 0, err
		}
	}
	n, err := d.answer.Read(p)
	d.position += int64(n)
	_, _ = d.hash.Write(p[:n]) // it never fails
	if err != nil {
		d.close()
	}
	d.ended = err == io.EOF && d.position >= d.version.size
	if n > 0 || d.ended {
		return n, nil
	}
	return 0, cutIfEnded(err)
}
