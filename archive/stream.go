package archive

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
)

// A StreamReader reads an archive from front to back, once, as from a pipe. Content comes
// through an [Unpacker], and must be asked for as each entry is yielded. The content of an entry
// with an Origin has gone by: take it from wherever the origin's was put.
//
// Unlike a [Reader], it yields every entry of a repeated name. One goroutine may use it.
type StreamReader struct {
	scanner scanner
	current frame // the last block that was read
	spare   []byte
	// once promises that no block is requested twice, so that its payload can change hands uncopied.
	once bool

	// pending holds, in order, what Entries is yet to yield. Pages stay compressed in it.
	pending []pendingPage
	rest    []Entry // of the page that Entries is in
	pages   int64   // the next page's number
	blocks  int64   // the next block's number
	root    *index
	end     error // io.EOF, or why no more frames will come
}

type pendingPage struct {
	frame frame
	err   error
}

// NewStreamReader reads the header of the archive in r.
func NewStreamReader(r io.Reader) (*StreamReader, error) {
	s := &StreamReader{current: frame{number: noBlock}}
	s.scanner.report = s.report
	if err := s.scanner.start(r); err != nil {
		return nil, err
	}
	return s, nil
}

// Info returns the block size alone, until the end of the archive is read, and then its totals.
func (s *StreamReader) Info() Info {
	if s.root == nil {
		return Info{BlockSize: s.scanner.blockSize}
	}
	return s.root.info(s.scanner.blockSize, s.scanner.offset)
}

// Seekable returns false.
func (s *StreamReader) Seekable() bool { return false }

func (s *StreamReader) report(damage error) { s.pending = append(s.pending, pendingPage{err: damage}) }

// advance reads one frame.
func (s *StreamReader) advance() {
	f, err := s.scanner.next(&s.spare)
	if s.end = err; err != nil {
		return
	}
	switch f.kind {
	case kindBlock:
		if f.number < s.blocks {
			s.report(blockDamaged(f.number, at(errMisplaced, f.offset)))
			return
		}
		s.current, s.spare, s.blocks = f, s.current.payload, f.number+1
	case kindPage:
		s.expectPage(f.number)
		f.payload = slices.Clone(f.payload)
		s.pending, s.pages = append(s.pending, pendingPage{frame: f}), f.number+1
	case kindRoot:
		if s.root, s.end = f.parseRoot(); s.end == nil {
			s.expectPage(int64(len(s.root.pages)))
			s.end = s.scanner.footer(f.extent())
		}
		if s.end == nil {
			s.end = io.EOF
		}
	default:
		if err := f.checkPayload(); err != nil {
			s.report(damaged("the index", err))
		}
	}
}

func (s *StreamReader) expectPage(number int64) {
	if number != s.pages {
		s.report(damaged(fmt.Sprint("catalog page ", s.pages), errMissing))
	}
}

// Entries yields the entries as they arrive, and reads on to the end of the archive.
// After a loop that stops early, the next goes on from there.
func (s *StreamReader) Entries(ctx context.Context) iter.Seq2[*Entry, error] {
	return func(yield func(*Entry, error) bool) {
		for ctx.Err() == nil {
			if len(s.rest) > 0 {
				e := &s.rest[0]
				if s.rest = s.rest[1:]; !yield(e, nil) {
					return
				}
				continue
			}
			if len(s.pending) == 0 && s.end == nil {
				s.advance()
				continue
			}
			if len(s.pending) == 0 {
				if s.end != io.EOF {
					yield(nil, s.end)
				}
				return
			}
			next := s.pending[0]
			s.pending[0], s.pending = pendingPage{}, s.pending[1:]
			var p *page
			if next.err == nil {
				p, next.err = next.frame.decodePage()
			}
			if next.err != nil && (!yield(nil, next.err) || !errors.Is(next.err, ErrDamaged)) {
				return
			}
			if p != nil {
				s.rest = p.entries
			}
		}
		yield(nil, context.Cause(ctx))
	}
}

func (s *StreamReader) geometry() (blockSize, ahead int) { return s.scanner.blockSize, 0 }

// reach reads on until the given block, or a later one, is current.
func (s *StreamReader) reach(number int64) bool {
	for s.blocks <= number && s.end == nil {
		s.advance()
	}
	return s.blocks > number
}

func (s *StreamReader) request(number int64, into *blockRequest) error {
	current := s.reach(number) && s.current.number == number
	switch {
	case current && s.once:
		free := into.buffer
		into.frame, into.buffer = s.current, s.current.payload
		s.current = frame{number: noBlock, payload: free}
	case current:
		into.buffer = append(into.buffer[:0], s.current.payload...)
		into.frame, into.frame.payload = s.current, into.buffer
	case s.blocks > number:
		into.err = blockDamaged(number, errors.New("its frame is missing, or has gone by in the stream"))
	case s.end == io.EOF:
		return blockDamaged(number, errMissing)
	default:
		return s.end
	}
	return nil
}
