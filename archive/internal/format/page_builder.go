package format

import (
	"encoding/binary"
	"io/fs"
	"slices"

	"github.com/huffar/huffar/archive/internal/tree"
)

// A PageBuilder encodes records, as docs/format.md, "Catalog pages" says. The zero value is an empty page.
type PageBuilder struct {
	previous  pageState
	records   []byte
	nameBytes int
	bounds    PageBounds
	lenders   map[Part]*lenderState
}

// Size returns how many records the page has, their bytes, and the bytes of their names in full.
func (p *PageBuilder) Size() (records, bytes, nameBytes int) {
	return p.bounds.Entries, len(p.records), p.nameBytes
}

// Fits reports whether a record fits on a page that has at most used bytes. Only loans can keep it from that.
func Fits(r *Record, used int) bool {
	const few = 1000
	blocks := 0
	for i := range r.Loans {
		blocks += len(r.Loans[i].Blocks)
	}
	if blocks < few && len(r.Loans) <= 1 {
		return true
	}
	var alone PageBuilder
	alone.Add(r)
	// After other records, each part's first offsets may take more bytes, and the count comes first.
	margin := used + (len(alone.lenders)+4)*4*binary.MaxVarintLen64
	return blocks <= MaxLoanBlocks && len(alone.records)+margin <= maxPageSize
}

// Add appends a record that passes Check and Fits.
func (p *PageBuilder) Add(r *Record) {
	flags := p.flagsFor(r)
	b := appendNumber(p.records, flags)
	b = appendName(b, r.Name, p.previous.name)
	p.previous.name = r.Name
	b = p.appendMetadata(b, r, flags)
	b = appendTypeFields(b, r)
	b = p.appendContent(b, r, flags)
	if flags&hasXattrs != 0 {
		b = appendNumber(b, len(r.Xattrs))
		for _, xattr := range r.Xattrs {
			b = appendText(b, xattr.Name)
			b = appendText(b, xattr.Value)
		}
	}
	p.records = b

	p.nameBytes += len(r.Name) + len(r.Origin)
	p.bounds.Entries++
	if p.bounds.Entries == 1 || tree.Compare(r.Name, p.bounds.Least) < 0 {
		p.bounds.Least = r.Name
	}
	if tree.Compare(r.Name, p.bounds.Greatest) > 0 {
		p.bounds.Greatest = r.Name
	}
}

func (p *PageBuilder) flagsFor(r *Record) int {
	previous := &p.previous
	flags := slices.Index(types[:], r.Mode.Type())

	// A mode, time or owner is left out where it is the previous record's.
	if UnixMode(r.Mode) != previous.mode {
		flags |= hasMode
	}
	if r.ModTime.Unix() != previous.seconds || int64(r.ModTime.Nanosecond()) != previous.nanos {
		flags |= hasTime
	}
	if !sameOwner(r.Owner, previous.owner) {
		flags |= hasOwner
	}

	if r.Origin != "" {
		flags |= hasOrigin
	}
	if r.HardLink {
		flags |= isHardLink
	}
	if len(r.Holes) > 0 {
		flags |= hasHoles
	}
	if len(r.Loans) > 0 {
		flags |= hasLoans
	}
	if r.BorrowsGaps {
		flags |= borrowsGaps
	}
	if len(r.Xattrs) > 0 {
		flags |= hasXattrs
	}
	// Own content usually starts where the last ended, and then needs no offset.
	if r.Origin == "" && r.DataRange().Length > 0 && r.Start != previous.next {
		flags |= hasSkip
	}
	return flags
}

func sameOwner(a, b *Owner) bool { return a == b || a != nil && b != nil && *a == *b }

func (p *PageBuilder) appendMetadata(b []byte, r *Record, flags int) []byte {
	previous := &p.previous
	if flags&hasMode != 0 {
		previous.mode = UnixMode(r.Mode)
		b = appendNumber(b, previous.mode)
	}
	if flags&hasTime != 0 {
		seconds, nanos := r.ModTime.Unix(), int64(r.ModTime.Nanosecond())
		b = binary.AppendVarint(b, seconds-previous.seconds)
		b = binary.AppendVarint(b, nanos-previous.nanos)
		previous.seconds = seconds
		previous.nanos = nanos
	}
	if flags&hasOwner != 0 {
		previous.owner = nil
		if r.Owner != nil {
			previous.owner = new(*r.Owner) // the caller may reuse its own
		}
		b = appendOwner(b, r.Owner)
	}
	return b
}

func appendOwner(b []byte, owner *Owner) []byte {
	if owner == nil {
		return append(b, 0)
	}
	b = append(b, 1)
	b = appendNumber(b, owner.UID)
	b = appendNumber(b, owner.GID)
	b = appendText(b, owner.User)
	return appendText(b, owner.Group)
}

func appendTypeFields(b []byte, r *Record) []byte {
	switch {
	case r.Mode.IsRegular():
		b = appendNumber(b, r.Size)
	case r.Mode&fs.ModeSymlink != 0:
		b = appendText(b, r.Target)
	case r.Mode&fs.ModeDevice != 0:
		b = appendNumber(b, r.Major)
		b = appendNumber(b, r.Minor)
	}
	return b
}

func (p *PageBuilder) appendContent(b []byte, r *Record, flags int) []byte {
	if flags&hasHoles != 0 {
		b = appendRanges(b, r.Holes, 0)
	}
	if flags&hasLoans != 0 {
		if p.lenders == nil {
			p.lenders = map[Part]*lenderState{}
		}
		b = p.appendLoans(b, r.Loans)
	}
	if flags&hasOrigin != 0 {
		b = appendName(b, r.Origin, r.Name)
		return appendNumber(b, r.Start)
	}
	if flags&hasSkip != 0 {
		b = appendNumber(b, r.Start-p.previous.next)
	}
	content := r.DataRange()
	if content.Length > 0 {
		p.previous.next = content.End()
	}
	return b
}

// Finish appends the page to b, and starts a new one.
func (p *PageBuilder) Finish(b []byte) ([]byte, PageBounds) {
	bounds := p.bounds
	b = appendNumber(b, bounds.Entries)
	b = append(b, p.records...)
	*p = PageBuilder{records: p.records[:0]}
	return b, bounds
}
