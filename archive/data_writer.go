package archive

import (
	"cmp"
	"context"
	"io"
)

// A DataWriter compresses a stream, as an archive with data but no entries. [NewDataReader]
// reads it back. One goroutine calls its methods, and must end with Close or Abort.
type DataWriter struct{ w *Writer }

// NewDataWriter starts a stream on w. When ctx ends, the DataWriter's methods fail.
func NewDataWriter(ctx context.Context, w io.Writer, options Options) (*DataWriter, error) {
	writer, err := NewWriter(ctx, w, options)
	if err != nil {
		return nil, err
	}
	return &DataWriter{writer}, nil
}

// Write implements [io.Writer].
func (d *DataWriter) Write(p []byte) (written int, err error) {
	for err = d.w.stopped(); err == nil && written < len(p); {
		n := copy(d.w.room(), p[written:])
		if err = d.w.advance(n); err == nil {
			written += n
		}
	}
	return written, err
}

// ReadFrom is like Write with all of r, but reads straight into the blocks.
func (d *DataWriter) ReadFrom(r io.Reader) (total int64, err error) {
	for err = d.w.stopped(); err == nil; {
		n, readErr := r.Read(d.w.room())
		total += int64(n)
		if err = d.w.advance(n); readErr == io.EOF {
			break
		}
		err = cmp.Or(err, readErr)
	}
	return total, err
}

// Close writes the rest of the stream. It does not close the underlying writer.
func (d *DataWriter) Close() error { return d.w.Close() }

// Abort is like [Writer.Abort].
func (d *DataWriter) Abort() { d.w.Abort() }
