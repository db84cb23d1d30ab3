package archive

import (
	"context"
	"errors"
	"io"
	"iter"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
)

// A StreamReader reads an archive from front to back, once, as from a pipe. Content comes
// through an [Unpacker], and must be asked for as each entry is yielded. The content of an entry
// with an Origin has gone by: take it from wherever the origin's was put.
//
// Unlike a [Reader], it yields every entry of a repeated name. One goroutine may use it.
type StreamReader struct {
	stream *frames.Stream
	rest   []format.Record // of the page that Entries is in
}

// NewStreamReader reads the header of the archive in r.
func NewStreamReader(r io.Reader) (*StreamReader, error) {
	stream, err := frames.NewStream(r)
	if err != nil {
		return nil, err
	}
	return &StreamReader{stream: stream}, nil
}

// Info returns the block size alone, until the end of the archive is read, and then its totals.
func (s *StreamReader) Info() Info {
	blockSize := s.stream.Geometry().BlockSize
	if s.stream.Root == nil {
		return Info{BlockSize: blockSize}
	}
	return infoOf(s.stream.Root, blockSize, s.stream.Offset())
}

// Seekable returns false.
func (s *StreamReader) Seekable() bool { return false }

func (s *StreamReader) blocks() frames.BlockSource { return s.stream }

// Entries yields the entries as they arrive, and reads on to the end of the archive.
// After a loop that stops early, the next goes on from there.
func (s *StreamReader) Entries(ctx context.Context) iter.Seq2[*Entry, error] {
	return func(yield func(*Entry, error) bool) {
		for ctx.Err() == nil {
			switch {
			case len(s.rest) > 0:
				e := entryOf(&s.rest[0])
				s.rest = s.rest[1:]
				if !yield(e, nil) {
					return
				}
			case s.stream.HasPage():
				page, err := s.stream.TakePage()
				if err == nil {
					s.rest = page.Records
				} else if !yield(nil, err) || !errors.Is(err, ErrDamaged) {
					return
				}
			case s.stream.End() == nil:
				s.stream.Advance()
			case s.stream.End() == io.EOF:
				return
			default:
				yield(nil, s.stream.End())
				return
			}
		}
		yield(nil, context.Cause(ctx))
	}
}
