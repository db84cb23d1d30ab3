package frames

import (
	"errors"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/format"
)

// A Stream reads an archive from front to back, once. Pages that it passes on the way to a block
// wait until they are asked for. One goroutine may use it.
type Stream struct {
	// Once promises that no block is requested twice, so that its payload can change hands uncopied.
	Once bool
	// Root is set when the end of the archive is read.
	Root *format.Root

	scanner Scanner
	parts   Parts
	current format.Frame // the last block that was read
	spare   []byte
	pending []pendingPage // in order; they stay compressed
	pages   int64         // the next page's number
	blocks  int64         // the next block's number
	end     error         // io.EOF, or why no more frames will come
}

// A pendingPage is a page, or damage that was met in the place of one.
type pendingPage struct {
	frame format.Frame
	err   error
}

// NewStream reads the header of the archive in r.
func NewStream(r io.Reader) (*Stream, error) {
	s := &Stream{current: format.Frame{Number: NoBlock}}
	s.scanner.Report = s.report
	if err := s.scanner.Start(r); err != nil {
		return nil, err
	}
	return s, nil
}

// AllowJoined lets another archive follow this one, if this one has no pages.
func (s *Stream) AllowJoined() { s.scanner.Joined = true }

// Rest returns what follows in that case, or nil. End must have returned io.EOF.
func (s *Stream) Rest() io.Reader { return s.scanner.Rest() }

// Offset returns how far the archive has been read.
func (s *Stream) Offset() int64 { return s.scanner.Offset }

// End returns io.EOF after a sound footer, why no more frames will come, or else nil.
func (s *Stream) End() error { return s.end }

func (s *Stream) report(damage error) { s.pending = append(s.pending, pendingPage{err: damage}) }

// Advance reads one frame. End must be nil.
func (s *Stream) Advance() {
	f, err := s.scanner.Next(&s.spare)
	if err != nil {
		s.end = err
		return
	}
	switch f.Kind {
	case format.KindBlock:
		if f.Number < s.blocks {
			s.report(f.Damaged(format.ErrMisplaced))
			return
		}
		s.spare = s.current.Payload
		s.current = f
		s.blocks = f.Number + 1
	case format.KindPage:
		s.expectPage(f.Number)
		f.Payload = slices.Clone(f.Payload)
		s.pending = append(s.pending, pendingPage{frame: f})
		s.pages = f.Number + 1
	case format.KindRoot:
		s.end = s.finish(&f)
	default:
		if err := f.CheckPayload(); err != nil {
			s.report(err)
		}
	}
}

func (s *Stream) finish(root *format.Frame) (err error) {
	s.Root, err = root.ParseRoot()
	if err != nil {
		return err
	}
	s.expectPage(int64(len(s.Root.Pages)))
	if err := s.scanner.Footer(root.Extent()); err != nil {
		return err
	}
	return io.EOF
}

func (s *Stream) expectPage(number int64) {
	if number != s.pages {
		s.report(format.KindPage.Damaged(s.pages, format.ErrMissing))
	}
}

// HasPage reports whether a page, or damage outside the blocks, has arrived.
func (s *Stream) HasPage() bool { return len(s.pending) > 0 }

// TakePage returns the first of those. After an error that wraps ErrDamaged, more may follow.
func (s *Stream) TakePage() (*format.Page, error) {
	next := s.pending[0]
	s.pending[0] = pendingPage{}
	s.pending = s.pending[1:]
	if next.err != nil {
		return nil, next.err
	}
	return DecodePage(&next.frame)
}

// PendingDamage returns the error that TakePage would, if that is known without decoding.
func (s *Stream) PendingDamage() error { return s.pending[0].err }

// Reach reads on until the given block, or a later one, has come. It returns the size of that one.
func (s *Stream) Reach(number int64) (rawSize int, ok bool) {
	for s.blocks <= number && s.end == nil {
		s.Advance()
	}
	return s.current.RawSize, s.blocks > number
}

// Geometry implements [BlockSource].
func (s *Stream) Geometry() Geometry { return Geometry{BlockSize: s.scanner.BlockSize} }

// Parts implements [BlockSource].
func (s *Stream) Parts() *Parts { return &s.parts }

// Request implements [BlockSource].
func (s *Stream) Request(number int64, into *Request) error {
	_, reached := s.Reach(number)
	switch {
	case !reached && s.end == io.EOF:
		return format.KindBlock.Damaged(number, format.ErrMissing)
	case !reached:
		return s.end
	case s.current.Number != number:
		into.err = format.KindBlock.Damaged(number, errors.New("its frame is missing, or has gone by in the stream"))
	case s.Once:
		free := into.buffer
		into.frame = s.current
		into.buffer = s.current.Payload
		s.current = format.Frame{Number: NoBlock, Payload: free}
	default:
		into.buffer = append(into.buffer[:0], s.current.Payload...)
		into.frame = s.current
		into.frame.Payload = into.buffer
	}
	return nil
}
