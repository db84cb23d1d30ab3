package frames

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/sniff"
)

// searchLimit is how far a scan looks for a first frame before it calls the input foreign.
const searchLimit = 4 * format.MaxBlockSize

// A Scanner reads frames from the front of an archive, and finds the next one after damage.
// Set the fields of the first group, and call Start.
type Scanner struct {
	// Report gets damage that belongs to no known frame.
	Report func(error)
	// Patient searches any input, to its end, for a first frame.
	Patient bool
	// File, if not nil, is what is being read. The payloads of large blocks are then left for
	// Complete, so that each goes straight to the cache of the worker that decodes it.
	File *io.SectionReader
	// Joined lets another archive follow the footer of one that has no pages: see Rest.
	Joined bool

	Offset    int64 // how far it has read
	BlockSize int

	r          *bufio.Reader
	parameters format.Parameters // zero if the header is damaged
	hasPages   bool
	followed   bool // by another archive
	ours       bool // the input is known to be an archive
}

// Start reads the header. If that is damaged, it goes on to the first sound frame.
func (s *Scanner) Start(r io.Reader) error {
	s.r = bufio.NewReaderSize(r, 16<<10)
	head, err := s.r.Peek(sniff.Size)
	if err != nil && err != io.EOF {
		return err
	}
	foreign := format.Identify(head)
	if foreign != nil && (!s.Patient || len(head) == 0) {
		return foreign
	}
	s.ours = format.StartsLikeArchive(head)
	if len(head) < format.HeaderSize {
		return s.truncated(io.EOF)
	}
	var headerErr error
	s.parameters, headerErr = format.ParseHeader(head)
	s.BlockSize = s.parameters.BlockSize
	s.discard(format.HeaderSize)
	if !errors.Is(headerErr, format.ErrDamaged) {
		return headerErr
	}

	_, err = s.findFrame()
	if errors.Is(err, format.ErrNotArchive) && foreign != nil {
		return foreign
	}
	if err == nil {
		s.Report(headerErr)
	}
	return err
}

func (s *Scanner) discard(n int) {
	n, _ = s.r.Discard(n) // n bytes are buffered
	s.Offset += int64(n)
}

// truncated describes the end of the input, or passes on another error.
func (s *Scanner) truncated(err error) error {
	switch {
	case !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF):
		return err
	case !s.ours:
		return format.ErrNotArchive
	}
	return fmt.Errorf("%w: it ends at byte %d, without a footer", format.ErrTruncated, s.Offset+int64(s.r.Buffered()))
}

// findFrame moves to the next sound frame header and parses it, without taking it.
func (s *Scanner) findFrame() (format.Frame, error) {
	from := s.Offset
	var fault error // what was wrong at from
	for s.ours || s.Patient || s.Offset < searchLimit {
		header, err := s.r.Peek(format.FrameHeaderSize)
		if err != nil {
			err = s.truncated(err)
			if fault != nil && errors.Is(err, format.ErrTruncated) {
				err = format.Damaged("the end of the archive", fault)
			}
			return format.Frame{}, err
		}
		f, err := format.ParseFrameHeader(header, s.Offset)
		if err == nil && s.BlockSize != 0 && f.BlockSize != s.BlockSize {
			err = format.At(format.ErrMisplaced, s.Offset)
		}
		if err == nil && fault != nil {
			s.Report(format.Damaged(fmt.Sprintf("the range from byte %d to %d", from, s.Offset), fault))
		}
		if err == nil || errors.Is(err, format.ErrNewer) {
			s.ours = true
			s.BlockSize = max(f.BlockSize, s.BlockSize)
			return f, err
		}
		if fault == nil {
			fault = err
		}
		s.skipToMagic()
	}
	return format.Frame{}, format.ErrNotArchive
}

// skipToMagic passes at least a byte, and then up to where a frame may start.
func (s *Scanner) skipToMagic() {
	buffered, _ := s.r.Peek(s.r.Buffered())
	skip := bytes.Index(buffered[1:], []byte(format.FrameMagic))
	if skip < 0 {
		skip = len(buffered) - len(format.FrameMagic)
	}
	s.discard(1 + skip)
}

// Next reads a frame, with its payload in *buffer. After the root comes Footer.
func (s *Scanner) Next(buffer *[]byte) (format.Frame, error) {
	f, err := s.findFrame()
	if err != nil {
		return f, err
	}
	s.discard(format.FrameHeaderSize)
	s.hasPages = s.hasPages || f.Kind == format.KindPage || f.Kind == format.KindMirror
	if s.File != nil && f.Kind == format.KindBlock && f.Size > s.r.Size() && f.Extent().End() <= s.File.Size() {
		s.Skip(int64(f.Size))
		return f, nil
	}
	// A claim of more than a block is believed only as its bytes arrive.
	f.Payload = (*buffer)[:0]
	for len(f.Payload) < f.Size {
		have := len(f.Payload)
		want := min(f.Size-have, format.MaxBlockSize)
		f.Payload = slices.Grow(f.Payload, want)[:have+want]
		n, err := io.ReadFull(s.r, f.Payload[have:])
		s.Offset += int64(n)
		if err != nil {
			return f, s.truncated(err)
		}
	}
	*buffer = f.Payload
	return f, nil
}

// Skip passes over bytes of File without reading them.
func (s *Scanner) Skip(length int64) {
	if length <= int64(s.r.Buffered()) {
		s.discard(int(length))
		return
	}
	s.Offset += length
	s.r.Reset(io.NewSectionReader(s.File, s.Offset, s.File.Size()-s.Offset))
}

// Complete reads a payload that Next has left, into *buffer. Any goroutine may call it.
func (s *Scanner) Complete(f *format.Frame, buffer *[]byte) error {
	if len(f.Payload) == f.Size {
		return nil
	}
	*buffer = format.Resize(*buffer, f.Size)
	f.Payload = *buffer
	return ReadAt(s.File, f.Payload, f.Offset+format.FrameHeaderSize)
}

// Footer reads and checks what follows the root.
func (s *Scanner) Footer(root format.Range) error {
	b, err := s.r.Peek(format.FooterSize + len(format.HeaderMagic))
	if len(b) < format.FooterSize || err != nil && err != io.EOF {
		return s.truncated(err)
	}
	defer s.discard(format.FooterSize)
	footer, after := b[:format.FooterSize], b[format.FooterSize:]
	parameters, where, err := format.ParseFooter(footer, s.Offset)
	asInHeader := s.parameters.Version == 0 || parameters == s.parameters
	end := s.Offset + format.FooterSize
	switch {
	case errors.Is(err, format.ErrNoFooter):
		return format.Damaged("the footer", format.At(format.ErrChecksum, s.Offset))
	case err != nil:
		return err
	case where != root || parameters.BlockSize != s.BlockSize || !asInHeader:
		return format.Damaged("the footer", format.At(errors.New("it does not agree with the rest"), s.Offset))
	case string(after) == format.HeaderMagic && s.Joined && !s.hasPages:
		s.followed = true
	case string(after) == format.HeaderMagic:
		return format.Damaged("the end of the archive", format.At(errors.New("another archive follows the footer"), end))
	case len(after) > 0:
		return format.Damaged("the end of the archive", format.At(errors.New("bytes follow the footer"), end))
	}
	return nil
}

// Rest returns the archives that are joined to this one, or nil. It is known once Footer has succeeded.
func (s *Scanner) Rest() io.Reader {
	switch {
	case !s.followed:
		return nil
	case s.File != nil:
		return io.NewSectionReader(s.File, s.Offset, s.File.Size()-s.Offset)
	}
	return s.r
}
