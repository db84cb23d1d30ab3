package huff

import "fmt"

// A Decoder expands what an [Encoder] wrote. The zero value is ready to use and allocates
// nothing. It must not be used by two goroutines at once.
type Decoder struct {
	// Kernel caps the kernel that is used.
	Kernel Kernel

	table   multiTable
	lanes   lanes
	wide    wideDecoder
	chunk   layout
	ranking ranking
}

// Decode fills dst from the encoded data at the start of src, and returns how many bytes of src
// that took. len(dst) must be the length that was encoded. An error wraps [ErrCorrupt], and
// leaves dst unspecified. Damage that keeps the data well formed is not detected.
func (d *Decoder) Decode(dst, src []byte) (int, error) {
	used := 0
	for len(dst) > 0 {
		if err := d.decodeChunk(dst, src[used:]); err != nil {
			return 0, fmt.Errorf("chunk at byte %d: %w", used, err)
		}
		dst = dst[d.chunk.Size:]
		used += d.chunk.EncodedSize
	}
	return used, nil
}

func (d *Decoder) decodeChunk(dst, src []byte) error {
	c := &d.chunk
	if err := c.parse(src, len(dst)); err != nil {
		return err
	}
	dst = dst[:c.Size]
	switch c.Kind {
	case Raw:
		copy(dst, src[c.starts[0]:])
	case Run:
		dst[0] = src[c.starts[0]]
		for filled := 1; filled < len(dst); {
			filled += copy(dst[filled:], dst[:filled])
		}
	case Coded:
		return d.decodeCoded(dst, src)
	}
	return nil
}

func (d *Decoder) decodeCoded(dst, src []byte) error {
	d.ranking.set(&d.chunk.Code)
	row := d.Kernel.loops()
	if row.decodeWide != nil {
		suited, err := row.decodeWide(&d.wide, dst, src, &d.chunk, &d.ranking)
		if suited {
			return err
		}
	}
	d.table.build(&d.ranking)
	return d.table.decode(dst, src, &d.chunk, &d.lanes, row)
}
