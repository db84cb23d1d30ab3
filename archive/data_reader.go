package archive

import (
	"cmp"
	"context"
	"io"
)

// CopyData undoes a [DataWriter]: it writes the stream in r to w, in bounded memory.
// It stops at the first damage, and returns nil only once it has read a sound footer.
func CopyData(ctx context.Context, w io.Writer, r io.Reader, options ReadOptions) error {
	s, err := NewStreamReader(r)
	if err != nil {
		return err
	}
	s.once = true // each block is one piece
	u := NewUnpacker(ctx, s, UnpackOptions{Workers: options.Workers, InOrder: true})
	size, length := int64(s.scanner.blockSize), int64(0)
	for number := int64(0); err == nil && s.reach(number); number++ {
		if length != number*size {
			err = blockDamaged(number-1, errBeyondData)
			break
		}
		part := &Entry{start: length, Size: int64(s.current.rawSize)}
		length += part.Size
		if err = s.onlyBlocks(); err == nil {
			err = u.Copy(w, part, Range{0, part.Size})
		}
	}
	if err = cmp.Or(u.Close(), err, s.onlyBlocks()); err != nil {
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

// onlyBlocks returns an error if a page has arrived, or damage outside the blocks.
func (s *StreamReader) onlyBlocks() error {
	if len(s.pending) == 0 {
		return nil
	}
	return cmp.Or(s.pending[0].err, ErrHasEntries)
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
