package archive

import (
	"errors"
	"math"

	"github.com/huffar/huffar/block"
)

// The root and the tables of block offsets are in docs/format.md, "Index".

// index is the content of the root.
type index struct {
	dataBytes int64 // the length of the data stream
	fileBytes int64 // the sizes of all regular files
	hardLinks int64
	pages     []pageRef
	tables    []Range
	gaps      []Range // the gaps of all blocks
}

// pageRef locates the two copies of a page, and bounds its names.
type pageRef struct {
	copies          [2]Range // the page, then its mirror; empty if lost
	entries         int
	least, greatest string
}

// blockRef is a row of a table.
type blockRef struct {
	frame  Range
	method block.Method
}

func ceilDiv(a, b int64) int64 { return (a + b - 1) / b }

// count adds an entry to the totals.
func (x *index) count(e *Entry) {
	x.fileBytes = min(x.fileBytes+e.Size, maxOffset)
	if e.HardLink {
		x.hardLinks++
	}
}

func (x *index) append(b []byte) []byte {
	b = appendNumber(appendNumber(b, x.dataBytes), x.fileBytes)
	b = appendNumber(appendNumber(b, x.hardLinks), len(x.pages))
	for _, p := range x.pages {
		b = appendNumber(appendNumber(b, p.copies[0].Offset), p.copies[1].Offset)
		b = appendNumber(appendNumber(b, p.copies[0].Length), p.entries)
		b = appendName(appendText(b, p.least), p.greatest, p.least)
	}
	return appendRanges(appendRanges(b, x.tables, 0), x.gaps, 0)
}

// A pageRef is much larger than its least record, so a count alone claims room for only so many.
const presizedPages = 4096

// parseRoot reads a root's frame. Every frame that it locates lies before it.
func (f *frame) parseRoot() (*index, error) {
	r := fields{rest: f.payload, err: f.checkPayload()}
	if r.err != nil {
		return nil, damaged("the index", r.err)
	}
	x := &index{dataBytes: r.number("the data's size", maxOffset), fileBytes: r.number("the files' size", maxOffset)}
	x.hardLinks = r.number("the number of hard links", maxOffset)
	const minRef = 8
	count := r.count("the number of pages", int(min(f.offset/(2*frameHeaderSize), math.MaxInt32)), minRef)
	x.pages = make([]pageRef, 0, min(count, presizedPages))
	for i := 0; i < count && r.err == nil; i++ {
		first, second := r.number("a page's offset", f.offset), r.number("a page's offset", f.offset)
		size := r.number("a page's size", min(f.offset-max(first, second), frameHeaderSize+maxPageSize+block.MaxOverhead))
		p := pageRef{copies: [2]Range{{first, size}, {second, size}}, entries: int(r.number("a page's entries", maxPageEntries))}
		p.least = r.text("a name's length", MaxNameSize)
		if p.greatest = r.name(p.least); size < frameHeaderSize || CompareNames(p.least, p.greatest) > 0 {
			r.fail(errors.New("a page's size or bounds are out of range"))
		}
		x.pages = append(x.pages, p)
	}
	blocks := ceilDiv(x.dataBytes, int64(f.blockSize))
	x.tables = r.ranges(maxRootSize, 0, f.offset)
	if blocks > f.offset/frameHeaderSize || int64(len(x.tables)) != ceilDiv(blocks, tableBlocks) {
		r.fail(errors.New("the data's size does not fit the tables"))
	}
	for _, table := range x.tables {
		if table.Length < frameHeaderSize || table.Length > frameHeaderSize+maxTableSize {
			r.fail(errors.New("a table's size is out of range"))
		}
	}
	x.gaps = r.ranges(maxRootSize, 0, x.dataBytes)
	if err := r.finish(); err != nil {
		return nil, damaged("the index", at(err, f.offset))
	}
	return x, nil
}

func appendTable(b []byte, rows []blockRef) []byte {
	frames := make([]Range, len(rows))
	for i, row := range rows {
		frames[i] = row.frame
	}
	b = appendRanges(b, frames, 0)
	for _, row := range rows {
		b = append(b, byte(row.method))
	}
	return b
}

// parseTable reads a table's frame. Every block that it locates lies before it.
func (f *frame) parseTable() ([]blockRef, error) {
	const part = "a table of the index"
	r := fields{rest: f.payload, err: f.checkPayload()}
	if r.err != nil {
		return nil, damaged(part, r.err)
	}
	frames := r.ranges(tableBlocks, 0, f.offset)
	if len(r.rest) != len(frames) {
		r.fail(errShortRecord)
	}
	rows := make([]blockRef, 0, len(frames))
	for i := 0; i < len(frames) && r.err == nil; i++ {
		rows = append(rows, blockRef{frames[i], block.Method(r.rest[i])})
		if size := frames[i].Length - frameHeaderSize; size < 0 || size > int64(maxBlockPayload(f.blockSize)) {
			r.fail(errors.New("a block's size is out of range"))
		}
	}
	if r.err != nil {
		return nil, damaged(part, at(r.err, f.offset))
	}
	return rows, nil
}
