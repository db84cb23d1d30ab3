package tarfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
)

// The four formats are those of the GNU tar manual, "Storing Sparse Files". Each has a map of the
// extents that hold data, and the entry's data is those extents, joined.

const (
	sparseKey       = "GNU.sparse."
	sparseOffsetKey = sparseKey + "offset"
	sparseLengthKey = sparseKey + "numbytes"
	sparseMapKey    = sparseKey + "map"
)

var errMap = errors.New("a sparse file's map is malformed")

// A sparseMap takes the offset and the length of each extent in turn, and keeps the holes between them.
type sparseMap struct {
	holes   []Range
	numbers int64
	offset  int64 // of the extent whose length comes next
	end     int64 // of the last extent
	data    int64 // in all extents
}

func (m *sparseMap) add(n int64) error {
	m.numbers++
	switch {
	case m.numbers > 2*MaxExtents:
		return fmt.Errorf("a sparse file's map has over %d extents", MaxExtents)
	case n < 0 || n > maxSize:
		return errMap
	case m.numbers%2 == 1:
		m.offset = n
		return nil
	case m.offset == 0 && n == 0: // Python pads a map with these
		return nil
	case m.offset < m.end:
		return errors.New("a sparse file's extents overlap, or are out of order")
	}
	m.holeUntil(m.offset)
	m.end = m.offset + n
	m.data += n
	return nil
}

func (m *sparseMap) holeUntil(offset int64) {
	last := len(m.holes) - 1
	switch {
	case offset == m.end:
	case last >= 0 && m.holes[last].End() == m.end: // the extent between was empty
		m.holes[last].Length += offset - m.end
	default:
		m.holes = append(m.holes, Range{m.end, offset - m.end})
	}
}

// finish gives h its holes and its real size. stored is how much data the tar has for it.
func (m *sparseMap) finish(h *Header, size, stored int64) error {
	if m.numbers%2 != 0 || size > maxSize {
		return errMap
	}
	if m.end > size || m.data != stored {
		return fmt.Errorf("the map of the sparse file %s disagrees with its size", h.Name)
	}
	m.holeUntil(size)
	h.Size = size
	h.Holes = m.holes
	return nil
}

// addRecord takes a record of format 0.0, which repeats two keys.
func (m *sparseMap) addRecord(key, value string) error {
	n, err := strconv.ParseInt(value, 10, 64)
	if err != nil || (key == sparseOffsetKey) != (m.numbers%2 == 0) {
		return errMap
	}
	return m.add(n)
}

// readMapRecord reads the record of format 0.1, which has the given size, and commas between the numbers.
func (r *Reader) readMapRecord(m *sparseMap, size int64) error {
	end := r.offset + size
	if _, err := r.readText(int64(len(sparseMapKey + "="))); err != nil {
		return err
	}
	if end == r.offset+1 && r.startsWith("\n") {
		_, err := r.readByte()
		return err
	}
	for {
		n, after, err := r.readDecimal()
		if err := cmp.Or(err, m.add(n)); err != nil {
			return err
		}
		if after == '\n' && r.offset == end {
			return nil
		}
		if after != ',' || r.offset >= end {
			return errMap
		}
	}
}

// readMapLines reads the map of format 1.0, which starts the data: a count, a number a line, and padding.
func (r *Reader) readMapLines(m *sparseMap) error {
	count, err := r.readMapLine()
	for err == nil && m.numbers/2 < count {
		var n int64
		n, err = r.readMapLine()
		err = cmp.Or(err, m.add(n))
	}
	if err != nil {
		return err
	}
	_, err = r.readText(min(padding(r.offset), r.left))
	return err
}

func (r *Reader) readMapLine() (int64, error) {
	n, after, err := r.readDecimal()
	if err == nil && after != '\n' {
		err = errMap
	}
	return n, err
}

// readPAXSparse does nothing for a file that is not sparse. m has the map of format 0.0 or 0.1.
func (r *Reader) readPAXSparse(h *Header, m *sparseMap) error {
	if len(h.Records) == 0 && m.numbers == 0 {
		return nil
	}
	p := recordParser{records: h.Records}
	major := p.take(sparseKey + "major")
	minor := p.take(sparseKey + "minor")
	count := p.take(sparseKey + "numblocks")
	if major == "" && count == "" && m.numbers == 0 {
		return nil
	}
	size := h.Size
	p.path(sparseKey+"name", &h.Name)
	p.size(sparseKey+"size", &size)
	p.size(sparseKey+"realsize", &size)
	switch {
	case p.err != nil:
		return p.err
	case major == "1" && minor == "0":
		*m = sparseMap{}
		if err := r.readMapLines(m); err != nil {
			return err
		}
	case major != "" && major != "0":
		h.Refusal = fmt.Errorf("its sparse format, %.8s.%.8s, is unknown", major, minor)
		return nil
	case count != "" && count != strconv.FormatInt(m.numbers/2, 10):
		return errMap
	}
	return m.finish(h, size, r.left)
}

// The old format has the start of the map in the header, and the rest in blocks after it. A byte
// after each part says whether another follows.
var (
	headerMapField = field{386, 4 * oldExtentSize}
	laterMapField  = field{0, 21 * oldExtentSize}
	realSizeField  = field{483, 12}
)

const (
	oldNumberSize = 12
	oldExtentSize = 2 * oldNumberSize
)

func (r *Reader) readOldSparse(h *Header) error {
	if !r.block.isGNU() {
		h.Refusal = errors.New("it is in star's sparse format, which is not supported")
		return nil
	}
	p := fieldParser{block: &r.block}
	size := p.number(realSizeField, "real size")
	var m sparseMap
	for part := headerMapField; ; part = laterMapField {
		end := part.at + part.size
		for at := part.at; at < end && r.block[at] != 0; at += oldExtentSize {
			offset := p.number(field{at, oldNumberSize}, "sparse map")
			length := p.number(field{at + oldNumberSize, oldNumberSize}, "sparse map")
			if err := cmp.Or(p.err, m.add(offset), m.add(length)); err != nil {
				return err
			}
		}
		if r.block[end] == 0 {
			return cmp.Or(p.err, m.finish(h, size, r.left))
		}
		n, err := io.ReadFull(r.in, r.block[:])
		r.offset += int64(n)
		if err != nil {
			return unexpected(err)
		}
	}
}
