package parity

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

const (
	// Open looks this far into each end of a file for a packet.
	searchLimit = 256 << 20
	// A search reads little at first, since it mostly ends at once.
	firstWindow = 4 << 10
	maxWindow   = 4 << 20
)

var errNoPacket = errors.New("no packet")

// A File is an open parity file. It is safe for concurrent use.
type File struct {
	medium *medium
	shape  shape
}

// Open opens a parity file, of which any one packet is enough. Its errors include [ErrNotParity], [ErrNewer] and
// [ErrDamaged]. The file must stay open for as long as the File, or a [Diagnosis] from it, is in use.
func Open(file io.ReaderAt, size int64) (*File, error) {
	m, err := newMedium(file, size)
	if err != nil {
		return nil, err
	}
	f := &File{medium: m}
	s, err := f.search(context.Background(), 0, min(size, searchLimit))
	if errors.Is(err, errNoPacket) {
		s, err = f.search(context.Background(), max(searchLimit, size-searchLimit), size)
	}
	if errors.Is(err, errNoPacket) {
		return nil, f.whyNoPacket()
	}
	if err != nil {
		return nil, err
	}
	f.shape = s.shape
	return f, nil
}

func (f *File) whyNoPacket() error {
	start := make([]byte, len(magic))
	if err := f.medium.read(start, 0); err != nil {
		return err
	}
	if string(start) == magic || f.medium.unreadable(Range{0, 1}) {
		return fmt.Errorf("%w: no packet is left", ErrDamaged)
	}
	return ErrNotParity
}

// search returns the stripe of the first sound header that starts in a range.
func (f *File) search(ctx context.Context, start, end int64) (stripe, error) {
	var window []byte
	for step := int64(firstWindow); start < end; step = min(8*step, maxWindow) {
		if ctx.Err() != nil {
			return stripe{}, context.Cause(ctx)
		}
		length := min(step, end-start)
		window = resized(window, int(length)+headerSize-1)
		if err := f.medium.read(window, start); err != nil {
			return stripe{}, err
		}
		for at := 0; ; at++ {
			skip := bytes.Index(window[at:], []byte(magic))
			if skip < 0 {
				break
			}
			at += skip
			if headerIsSound(window[at:], start+int64(at)) {
				return parseHeader(window[at:], start+int64(at))
			}
		}
		start += length
	}
	return stripe{}, errNoPacket
}

// A section is what is sound of a stripe's packets.
type section struct {
	stripe
	table   []byte
	known   []bool   // for each packet of the table
	parity  [][]byte // each parity slice, sound or not
	sound   []bool   // for each parity slice
	damaged int64    // bytes
}

// lostSection stands for the section of a stripe of which no packet is left.
func lostSection(s stripe) *section {
	return &section{stripe: s, table: make([]byte, s.slices()*hashSize), known: make([]bool, s.tablePackets())}
}

// readSection reads a section into a buffer, which it grows as needed and goes on using.
func (f *File) readSection(s stripe, buffer *[]byte) (*section, error) {
	*buffer = resized(*buffer, s.sectionSize())
	start := s.sectionStart()
	if err := f.medium.read(*buffer, start); err != nil {
		return nil, err
	}
	result := lostSection(s)
	for _, slot := range s.slots() {
		packet := (*buffer)[slot.offset:][:packetOverhead+slot.size]
		place := Range{start + int64(slot.offset), int64(len(packet))}
		sound := s.owns(packet, place.Offset)
		if !sound || !f.medium.gave(place) {
			result.damaged += place.Length
		}
		switch {
		case !slot.table:
			result.parity = append(result.parity, packet[packetOverhead:])
			result.sound = append(result.sound, sound)
		case sound:
			copy(result.table[slot.index*hashSize:], packet[packetOverhead:])
			result.known[slot.index/hashesPerPacket] = true
		}
	}
	return result, nil
}

func (s *section) knows(slice int) bool { return s.known[slice/hashesPerPacket] }

func (s *section) hash(slice int) uint64 {
	return binary.LittleEndian.Uint64(s.table[slice*hashSize:])
}

// levels returns, for each group, the levels whose parity is sound.
func (s *section) levels() [][]int {
	levels := make([][]int, s.groups())
	for index, sound := range s.sound {
		if sound {
			group := index % len(levels)
			levels[group] = append(levels[group], index/len(levels))
		}
	}
	return levels
}

// resized returns a buffer of this size, whose content is not defined.
func resized(b []byte, size int) []byte {
	if size > cap(b) {
		return make([]byte, size)
	}
	return b[:size]
}
