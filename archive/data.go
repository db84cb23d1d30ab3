package archive

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
	"github.com/huffar/huffar/archive/internal/pack"
	"github.com/huffar/huffar/archive/internal/unpack"
)

// A DataWriter compresses a stream, as an archive with data but no entries. [NewDataReader]
// reads it back. One goroutine calls its methods, and must end with Close or Abort.
type DataWriter struct{ packer *pack.Packer }

// NewDataWriter starts a stream on w. When ctx ends, the DataWriter's methods fail.
func NewDataWriter(ctx context.Context, w io.Writer, options Options) (*DataWriter, error) {
	packer, err := newPacker(ctx, w, options)
	if err != nil {
		return nil, err
	}
	return &DataWriter{packer}, nil
}

// Write implements [io.Writer].
func (d *DataWriter) Write(p []byte) (written int, err error) { return d.packer.Write(p) }

// ReadFrom is like Write with all of r, but reads straight into the blocks.
func (d *DataWriter) ReadFrom(r io.Reader) (total int64, err error) { return d.packer.ReadFrom(r) }

// Close writes the rest of the stream. It does not close the underlying writer.
func (d *DataWriter) Close() error { return d.packer.Close() }

// Abort is like [Writer.Abort].
func (d *DataWriter) Abort() { d.packer.Abort() }

// CopyData undoes a [DataWriter]: it writes the stream in r to w, in bounded memory.
// Streams that are joined end to end give their data end to end.
// It stops at the first damage, and returns nil only once it has read the last sound footer.
func CopyData(ctx context.Context, w io.Writer, r io.Reader, options ReadOptions) error {
	for start := int64(0); r != nil; {
		s, err := frames.NewStream(r)
		if err == nil {
			err = copyStream(ctx, w, s, options)
		}
		if err != nil {
			return inJoinedStream(start, err)
		}
		start += s.Offset()
		r = s.Rest()
	}
	return nil
}

// inJoinedStream says where the block numbers and offsets in err count from.
func inJoinedStream(start int64, err error) error {
	if start == 0 {
		return err
	}
	return fmt.Errorf("in the stream that starts at byte %d: %w", start, err)
}

func copyStream(ctx context.Context, w io.Writer, s *frames.Stream, options ReadOptions) error {
	s.AllowJoined()
	s.Once = true // each block is one piece
	u := unpack.New(ctx, s, unpack.Options{Workers: workersOrDefault(options.Workers), InOrder: true})
	blocks, length, err := copyBlocks(w, s, u)
	if err := cmp.Or(u.Close(), err, onlyBlocks(s)); err != nil {
		return err
	}
	switch {
	case s.End() != io.EOF:
		return s.End()
	case s.Root.DataBytes != length:
		return format.KindBlock.Damaged(blocks, format.ErrMissing)
	}
	return nil
}

// copyBlocks returns how many blocks and bytes it has handed to u.
func copyBlocks(w io.Writer, s *frames.Stream, u *unpack.Unpacker) (blocks, length int64, err error) {
	blockSize := int64(s.Geometry().BlockSize)
	for ; err == nil; blocks++ {
		size, ok := s.Reach(blocks)
		if !ok {
			break
		}
		if length != blocks*blockSize { // the one before was short, and so should have been the last
			return blocks, length, format.KindBlock.Damaged(blocks-1, format.ErrBeyondData)
		}
		content := format.Content{Start: length, Size: int64(size)}
		length += content.Size
		err = onlyBlocks(s)
		if err == nil {
			err = u.Copy(w, "", &content, format.Range{Length: content.Size})
		}
	}
	return blocks, length, err
}

// onlyBlocks returns an error if a page has arrived, or damage outside the blocks.
func onlyBlocks(s *frames.Stream) error {
	if !s.HasPage() {
		return nil
	}
	return cmp.Or(s.PendingDamage(), ErrHasEntries)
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
