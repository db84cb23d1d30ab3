//go:build (linux || darwin) && !portable

package fsys

import (
	"context"
	"errors"
	"time"

	"golang.org/x/sys/unix"
)

// readFlags do not wait, should the file have become a FIFO.
const readFlags = unix.O_RDONLY | unix.O_NONBLOCK | unix.O_NOCTTY

func (h Handle) openIfRegular(name string, follow bool) (Handle, error) {
	info, err := h.StatChild(name, follow)
	if err != nil {
		return Handle{}, err
	}
	if info.Mode != 0 {
		return Handle{}, ErrNotRegular
	}
	return openForStat(h.opener(name, readFlags, follow))
}

// leaseWait is well over the 45 seconds after which Linux, by default, takes a lease from its holder.
const leaseWait = 2 * time.Minute

var errLeased = errors.New("another program holds a lease on it")

// OpenLeased opens a file that OpenListed would have had to wait for, because a file server such
// as Samba holds a lease on it. It returns when the holder lets go.
func (h Handle) OpenLeased(ctx context.Context, name string, follow bool) (Handle, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, leaseWait, errLeased)
	defer cancel()
	parent, err := h.Enter(".", false) // the call may outlive h
	if err != nil {
		return Handle{}, err
	}
	type result struct {
		file Handle
		err  error
	}
	opened := make(chan result)
	go func() {
		defer parent.Close()
		file, err := openUnnoticed(parent.opener(name, readFlags&^unix.O_NONBLOCK, follow))
		select {
		case opened <- result{file, err}:
		case <-ctx.Done():
			if err == nil {
				_ = file.Close()
			}
		}
	}()
	select {
	case r := <-opened:
		return r.file, r.err
	case <-ctx.Done():
		return Handle{}, context.Cause(ctx)
	}
}

// ReadNext reads once, from where the last ReadNext ended. It returns 0 at the end of the file.
func (h Handle) ReadNext(b []byte) (int, error) {
	n, err := uninterrupted(func() (int, error) { return unix.Read(h.fd, b) })
	return max(n, 0), err
}

// NextData returns the next run of the file that is not a hole, or ErrNoData.
func (h Handle) NextData(offset int64) (from, to int64, err error) {
	from, err = unix.Seek(h.fd, offset, unix.SEEK_DATA)
	if errors.Is(err, unix.ENXIO) {
		return 0, 0, ErrNoData
	}
	if err != nil {
		return 0, 0, err
	}
	to, err = unix.Seek(h.fd, from, unix.SEEK_HOLE)
	return from, to, err
}
