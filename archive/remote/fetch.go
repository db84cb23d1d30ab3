package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/cenkalti/backoff/v5"
)

func (f *File) retry(attempt func() error) error {
	waits := &backoff.ExponentialBackOff{
		InitialInterval:     f.options.Backoff,
		RandomizationFactor: 0.25,
		Multiplier:          2,
		MaxInterval:         time.Minute,
	}
	_, err := backoff.Retry(f.ctx, func() (struct{}, error) { return struct{}{}, attempt() },
		backoff.WithBackOff(waits), backoff.WithMaxTries(uint(f.options.Attempts)))
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the server keeps closing the connection") // which is not the end of the file
	}
	return err
}

// open learns the size and whether ranges work, and fetches the tail.
func (f *File) open() error {
	b, err := f.get(fmt.Sprint("-", tailSize))
	status, _ := errors.AsType[statusError](err)
	switch status {
	case http.StatusRequestedRangeNotSatisfiable, http.StatusBadRequest, http.StatusNotImplemented:
		b, err = f.get("") // the file is empty, or the server refuses this kind of range
	}
	if err != nil {
		return err
	}
	size := b.version.size
	if b.StatusCode == http.StatusOK && size > tailSize && b.Header.Get("Accept-Ranges") == "bytes" {
		// Some object stores serve only ranges with both ends.
		b.close()
		if b, err = f.get(fmt.Sprint(size-tailSize, "-", size-1)); err != nil {
			return err
		}
	}
	f.version = b.version
	f.ranged = b.StatusCode == http.StatusPartialContent
	if !f.ranged {
		f.download = b
		return nil
	}
	defer b.close()
	if f.version.size-b.start > tailSize {
		return backoff.Permanent(errWrongRange)
	}
	f.tail = make([]byte, f.version.size-b.start)
	_, err = io.ReadFull(b, f.tail)
	return err
}

var errWrongRange = errors.New("the server sent another range than was asked for")

// reopen sends a later request, and checks that it is for the same file.
func (f *File) reopen(byteRange string) (*body, error) {
	b, err := f.get(byteRange)
	status, _ := errors.AsType[statusError](err)
	if status == http.StatusRequestedRangeNotSatisfiable {
		return nil, backoff.Permanent(ErrChanged)
	}
	if err == nil && f.version.differs(b.version) {
		b.close()
		return nil, backoff.Permanent(ErrChanged)
	}
	return b, err
}

// fetch fills p from offset. A response that is cut short is resumed where it stopped.
func (f *File) fetch(p []byte, offset int64) error {
	select {
	case f.requests <- struct{}{}:
		defer func() { <-f.requests }()
	case <-f.ctx.Done():
		return context.Cause(f.ctx)
	}
	for len(p) > 0 {
		err := f.retry(func() error {
			b, err := f.reopen(fmt.Sprint(offset, "-", offset+int64(len(p))-1))
			if err != nil {
				return err
			}
			defer b.close()
			if b.start != offset {
				return errWrongRange
			}
			n, err := io.ReadFull(b, p)
			p = p[n:]
			offset += int64(n)
			if n > 0 {
				return nil
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// readDownload resumes a broken download by starting again and skipping what it has had.
func (f *File) readDownload(p []byte) (n int, err error) {
	ended := false
	err = f.retry(func() (err error) {
		if f.download == nil {
			if f.download, err = f.reopen(""); err != nil {
				return err
			}
			_, err = io.CopyN(io.Discard, f.download, f.position)
		}
		if err == nil {
			n, err = f.download.Read(p)
			f.position += int64(n)
			ended = err == io.EOF
			if ended || n > 0 {
				return nil
			}
		}
		if err != nil {
			f.download.close()
			f.download = nil
		}
		return err
	})
	if ended {
		err = io.EOF
	}
	return n, err
}
