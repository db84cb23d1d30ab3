package format

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/huffar/huffar/archive/internal/tree"
	"github.com/huffar/huffar/block"
)

// A Root is the top of the index (docs/format.md, "Index").
type Root struct {
	DataBytes int64 // the length of the data stream
	FileBytes int64 // the sizes of all regular files
	HardLinks int64
	Pages     []PageRef
	Tables    []Range
	Gaps      []Range // the gaps of all blocks
}

// PageBounds say which names a page may have.
type PageBounds struct {
	Entries         int
	Least, Greatest string
}

// A PageRef locates the two copies of a page. In a rebuilt index, one that is lost is empty.
type PageRef struct {
	PageBounds
	Page, Mirror Range
}

// CeilDiv divides, and rounds up.
func CeilDiv(a, b int64) int64 { return (a + b - 1) / b }

// Count adds a record to the totals.
func (x *Root) Count(r *Record) {
	x.FileBytes = min(x.FileBytes+r.Size, MaxOffset)
	if r.HardLink {
		x.HardLinks++
	}
}

// Append appends the root's payload, in its one spelling.
func (x *Root) Append(b []byte) []byte {
	b = appendNumber(b, x.DataBytes)
	b = appendNumber(b, x.FileBytes)
	b = appendNumber(b, x.HardLinks)
	b = appendNumber(b, len(x.Pages))
	for _, ref := range x.Pages {
		b = appendNumber(b, ref.Page.Offset)
		b = appendNumber(b, ref.Mirror.Offset)
		b = appendNumber(b, ref.Page.Length)
		b = appendNumber(b, ref.Entries)
		b = appendText(b, ref.Least)
		b = appendName(b, ref.Greatest, ref.Least)
	}
	b = appendRanges(b, x.Tables, 0)
	return appendRanges(b, x.Gaps, 0)
}

// ParseRoot reads a root's frame. Every frame that it locates lies before it.
func (f *Frame) ParseRoot() (*Root, error) {
	if err := f.CheckPayload(); err != nil {
		return nil, err
	}
	r := fields{rest: f.Payload}
	x := new(Root)
	x.DataBytes = r.number("the data's size", MaxOffset)
	x.FileBytes = r.number("the files' size", MaxOffset)
	x.HardLinks = r.number("the number of hard links", MaxOffset)
	x.Pages = r.pageRefs(f.Offset)

	x.Tables = r.ranges(MaxRootSize, 0, f.Offset)
	blocks := CeilDiv(x.DataBytes, int64(f.BlockSize))
	if blocks > f.Offset/FrameHeaderSize || int64(len(x.Tables)) != CeilDiv(blocks, TableBlocks) {
		r.fail(errors.New("the data's size does not fit the tables"))
	}
	for _, table := range x.Tables {
		if table.Length < FrameHeaderSize || table.Length > FrameHeaderSize+maxTableSize {
			r.fail(errors.New("a table's size is out of range"))
		}
	}

	x.Gaps = r.ranges(MaxRootSize, 0, x.DataBytes)
	if err := r.finish(); err != nil {
		return nil, f.Damaged(err)
	}
	return x, nil
}

// pageRefs reads those of a root that is at the offset end.
func (f *fields) pageRefs(end int64) []PageRef {
	const (
		minRefSize   = 8
		maxFrameSize = FrameHeaderSize + maxPageSize + block.MaxOverhead
		// A PageRef is much larger than its least record, so a count alone claims room for only so many.
		presized = 4096
	)
	room := min(end/(2*FrameHeaderSize), math.MaxInt32)
	count := f.count("the number of pages", int(room), minRefSize)
	refs := make([]PageRef, 0, min(count, presized))
	for len(refs) < count && f.err == nil {
		page := f.number("a page's offset", end)
		mirror := f.number("a page's offset", end)
		size := f.number("a page's size", min(end-max(page, mirror), maxFrameSize))
		ref := PageRef{Page: Range{page, size}, Mirror: Range{mirror, size}}
		ref.Entries = int(f.number("a page's entries", maxPageEntries))
		ref.Least = f.text("a name's length", MaxNameSize)
		ref.Greatest = f.name(ref.Least)
		if size < FrameHeaderSize || tree.Compare(ref.Least, ref.Greatest) > 0 {
			f.fail(errors.New("a page's size or bounds are out of range"))
		}
		refs = append(refs, ref)
	}
	return refs
}

// ExplainLoss adds what the root knows of a page to the error for its loss.
func (x *Root) ExplainLoss(err error, number int) error {
	lost := x.Pages[number]
	err = fmt.Errorf("%w; it lists %d entries from %s to %s", err, lost.Entries, lost.Least, lost.Greatest)
	overlaps := func(earlier PageRef) bool {
		return tree.Compare(lost.Least, earlier.Greatest) <= 0 && tree.Compare(earlier.Least, lost.Greatest) <= 0
	}
	if slices.ContainsFunc(x.Pages[:number], overlaps) {
		return fmt.Errorf("%w, so an earlier entry between those names may be a superseded version", err)
	}
	return err
}
