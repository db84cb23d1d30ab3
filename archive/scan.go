package archive

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/sniff"
)

// searchLimit is how far a scan looks for a first frame before it calls the input foreign.
const searchLimit = 4 * MaxBlockSize

// scanner reads frames from the front of an archive, and finds the next one after damage.
type scanner struct {
	r          *bufio.Reader
	offset     int64
	parameters parameters // zero if the header is damaged
	blockSize  int
	ours       bool // the input is known to be an archive
	patient    bool // ignore searchLimit
	// file, if not nil, is what r reads. The payloads of large blocks are then left unread,
	// so that each goes straight to the cache of the worker that decodes it.
	file *io.SectionReader
	// report gets damage that belongs to no known frame.
	report func(error)
}

// start reads the header. If that is damaged, it goes on to the first sound frame.
func (s *scanner) start(r io.Reader) error {
	s.r = bufio.NewReaderSize(r, 16<<10)
	head, err := s.r.Peek(sniff.Size)
	if err != nil && err != io.EOF {
		return err
	}
	if err := identify(head); err != nil && (!s.patient || len(head) == 0) {
		return err
	}
	foreign := identify(head)
	if s.ours = startsLikeArchive(head); len(head) < headerSize {
		return s.truncated(io.EOF)
	}
	s.parameters, err = parseHeader(head)
	s.discard(headerSize)
	if s.blockSize = s.parameters.blockSize; !errors.Is(err, ErrDamaged) {
		return err
	}
	if _, searchErr := s.findFrame(); errors.Is(searchErr, ErrNotArchive) && foreign != nil {
		return foreign
	} else if searchErr != nil {
		return searchErr
	}
	s.report(err)
	return nil
}

func (s *scanner) discard(n int) {
	n, _ = s.r.Discard(n) // n bytes are buffered
	s.offset += int64(n)
}

// truncated describes the end of the input, or passes on another error.
func (s *scanner) truncated(err error) error {
	switch {
	case !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF):
		return err
	case !s.ours:
		return ErrNotArchive
	}
	return fmt.Errorf("%w: it ends at byte %d, without a footer", ErrTruncated, s.offset+int64(s.r.Buffered()))
}

// findFrame moves to the next sound frame header and parses it, without taking it.
func (s *scanner) findFrame() (frame, error) {
	from := s.offset
	var first error
	for s.ours || s.patient || s.offset < searchLimit {
		header, err := s.r.Peek(frameHeaderSize)
		if err != nil {
			if err = s.truncated(err); first != nil && errors.Is(err, ErrTruncated) {
				err = damaged("the end of the archive", first)
			}
			return frame{}, err
		}
		f, err := parseFrameHeader(header, s.offset)
		if err == nil && s.blockSize != 0 && f.blockSize != s.blockSize {
			err = at(errMisplaced, s.offset)
		}
		if err == nil && first != nil {
			s.report(damaged(fmt.Sprintf("the range from byte %d to %d", from, s.offset), first))
		}
		if err == nil || errors.Is(err, ErrNewer) {
			s.ours, s.blockSize = true, max(f.blockSize, s.blockSize)
			return f, err
		}
		if first == nil {
			first = err
		}
		buffered, _ := s.r.Peek(s.r.Buffered())
		skip := bytes.Index(buffered[1:], []byte(frameMagic))
		if skip < 0 {
			skip = len(buffered) - len(frameMagic)
		}
		s.discard(1 + skip)
	}
	return frame{}, ErrNotArchive
}

// next reads a frame, with its payload in *buffer and not yet checked. After the root comes footer.
func (s *scanner) next(buffer *[]byte) (frame, error) {
	f, err := s.findFrame()
	if err != nil {
		return f, err
	}
	s.discard(frameHeaderSize)
	if s.file != nil && f.kind == kindBlock && f.size > s.r.Size() && s.offset+int64(f.size) <= s.file.Size() {
		s.offset += int64(f.size)
		s.r.Reset(io.NewSectionReader(s.file, s.offset, s.file.Size()-s.offset))
		return f, nil
	}
	// A claim of more than a block is believed only as its bytes arrive.
	for f.payload = (*buffer)[:0]; len(f.payload) < f.size; {
		have := len(f.payload)
		want := min(f.size-have, MaxBlockSize)
		f.payload = slices.Grow(f.payload, want)[:have+want]
		n, err := io.ReadFull(s.r, f.payload[have:])
		if s.offset += int64(n); err != nil {
			return f, s.truncated(err)
		}
	}
	*buffer = f.payload
	return f, nil
}

// footer reads and checks what follows the root.
func (s *scanner) footer(root Range) error {
	b, err := s.r.Peek(footerSize + len(headerMagic))
	if len(b) < footerSize || err != nil && err != io.EOF {
		return s.truncated(err)
	}
	parameters, where, err := parseFooter(b[:footerSize], s.offset)
	switch {
	case errors.Is(err, errNoFooter):
		err = damaged("the footer", at(errChecksum, s.offset))
	case err != nil:
	case where != root || parameters.blockSize != s.blockSize || s.parameters.version != 0 && parameters != s.parameters:
		err = damaged("the footer", at(errors.New("it does not agree with the rest"), s.offset))
	case string(b[footerSize:]) == headerMagic:
		err = damaged("the end of the archive", at(errors.New("another archive follows the footer"), s.offset+footerSize))
	case len(b) > footerSize:
		err = damaged("the end of the archive", at(errors.New("bytes follow the footer"), s.offset+footerSize))
	}
	s.discard(footerSize)
	return err
}
