package archive

import (
	"cmp"
	"context"
	"io"
)

// CopyData writes the whole data stream of the archive in r to w.
// It undoes [Writer.Write], in bounded memory.
// It stops at the first damage, and returns nil only once it has read a sound footer.
func CopyData(ctx context.Context, w io.Writer, r io.Reader, options ReadOptions) error {
	s, err := NewStreamReader(r)
	if err != nil {
		return err
	}
	u := NewUnpacker(ctx, s, UnpackOptions{Workers: options.Workers, InOrder: true})
	size, length := int64(s.scanner.blockSize), int64(0)
	for number := int64(0); err == nil && s.reach(number); number++ {
		if length != number*size {
			err = blockDamaged(number-1, errBeyondData)
			break
		}
		part := &Entry{start: length, Size: int64(s.current.rawSize)}
		length += part.Size
		err = cmp.Or(s.dropPending(), u.Copy(w, part, Range{0, part.Size}))
	}
	if err = cmp.Or(u.Close(), err, s.dropPending()); err != nil {
		return err
	}
	switch {
	case s.end != io.EOF:
		return s.end
	case s.root.dataBytes != length:
		return blockDamaged(s.blocks, errMissing)
	}
	return nil
}

// dropPending forgets the pages that have arrived, and returns the first damage among them.
func (s *StreamReader) dropPending() (err error) {
	for _, p := range s.pending {
		err = cmp.Or(err, p.err)
	}
	s.pending = nil
	return err
}

// NewDataReader is [CopyData] as an [io.Reader]. Close it to stop its goroutines early.
func NewDataReader(ctx context.Context, r io.Reader, options ReadOptions) io.ReadCloser {
	out, in := io.Pipe()
	stop := context.AfterFunc(ctx, func() { in.CloseWithError(context.Cause(ctx)) })
	go func() {
		defer stop()
		in.CloseWithError(CopyData(ctx, in, r, options))
	}()
	return out
}
