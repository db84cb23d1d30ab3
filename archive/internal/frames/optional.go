package frames

import "github.com/huffar/huffar/archive/internal/format"

// The index does not locate optional frames. Each kind has its place beside a frame that it does locate.

// header reads that of the frame at offset.
func (f *File) header(offset int64) (format.Frame, error) {
	var b [format.FrameHeaderSize]byte
	if err := ReadAt(f.Source, b[:], offset); err != nil {
		return format.Frame{}, err
	}
	frame, err := format.ParseFrameHeader(b[:], offset)
	if err == nil && frame.Extent().End() > f.Size {
		err = format.At(format.ErrMisplaced, offset)
	}
	if err != nil {
		return format.Frame{}, format.Damaged("a frame", err)
	}
	return frame, nil
}

// after fetches the frame that follows another, if it has the given kind and number.
func (x *Indexed) after(other format.Range, kind format.Kind, number int64) (frame format.Frame, ok bool) {
	frame, err := x.header(other.End())
	if err != nil || frame.Kind != kind {
		return frame, false
	}
	frame, err = x.Fetch(nil, frame.Extent(), kind, number)
	return frame, err == nil
}

// Stamps returns those of a page, or nil if it has none that can be read. They only ever save work.
func (x *Indexed) Stamps(page int) []format.Stamp {
	ref := &x.Root.Pages[page]
	frame, ok := x.after(ref.Page, format.KindStamps, int64(page))
	if !ok {
		return nil
	}
	scratch := TakeScratch()
	defer scratch.Release()
	stamps, _ := frame.DecodeStamps(&scratch.Decoder, ref.Entries)
	return stamps
}

// Sums returns the checksums of a table's blocks, or nil if only their own headers have them.
func (x *Indexed) Sums(table int64) []uint64 {
	frame, ok := x.after(x.Root.Tables[table], format.KindSums, table)
	if !ok {
		return nil
	}
	sums, _ := frame.ParseSums(int(min(format.TableBlocks, x.Blocks()-table*format.TableBlocks)))
	return sums
}

// SumInHeader reads the checksum of block n, whose frame is at where.
func (x *Indexed) SumInHeader(n int64, where format.Range) (uint64, error) {
	frame, err := x.header(where.Offset)
	if err == nil && (frame.Kind != format.KindBlock || frame.Number != n || frame.Extent() != where) {
		err = format.KindBlock.Damaged(n, format.At(format.ErrMisplaced, where.Offset))
	}
	return frame.Sum, err
}

// Trailing fetches the frame of the given kind that lies between the others and the root. It returns
// nil only if there is surely none.
func (x *Indexed) Trailing(kind format.Kind) (*format.Frame, error) {
	at := int64(format.HeaderSize)
	for _, table := range x.Root.Tables {
		at = max(at, table.End())
	}
	for _, page := range x.Root.Pages {
		at = max(at, page.Mirror.End())
	}
	for at < x.RootFrame.Frame.Offset {
		frame, err := x.header(at)
		if err != nil {
			return nil, err
		}
		if frame.Kind == kind {
			frame, err = x.Fetch(nil, frame.Extent(), kind, 0)
			return &frame, err
		}
		at = frame.Extent().End()
	}
	return nil, nil
}
