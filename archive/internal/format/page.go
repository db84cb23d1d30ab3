package format

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"
	"time"

	"github.com/huffar/huffar/archive/internal/tree"
	"github.com/huffar/huffar/block"
)

// A record starts with these flags, above its type (docs/format.md, "Catalog pages").
const (
	typeMask    = 7
	hasMode     = 8
	hasTime     = 16
	hasOwner    = 32
	hasOrigin   = 64
	isHardLink  = 128
	hasHoles    = 256
	hasXattrs   = 512
	hasSkip     = 1024
	hasLoans    = 2048
	borrowsGaps = 4096

	allFlags = 2*borrowsGaps - 1

	minRecordSize = 3
	minXattrSize  = 3
)

// pageState is what a record may take from the one before it. Each page starts afresh.
type pageState struct {
	name           string
	mode           uint32
	seconds, nanos int64
	owner          *Owner
	next           int64 // where in the data stream the last own content ended
}

// A Page is a decoded part of the catalog.
type Page struct {
	Records []Record  // in the order that they were added
	Sorted  []*Record // by name, without those that are superseded
}

// Bounds returns what the root says of the page.
func (p *Page) Bounds() PageBounds {
	return PageBounds{Entries: len(p.Records), Least: p.Sorted[0].Name, Greatest: p.Sorted[len(p.Sorted)-1].Name}
}

// DecodePage decodes the frame of a page or its mirror.
func (f *Frame) DecodePage(decoder *block.Decoder) (*Page, error) {
	if err := f.CheckPayload(); err != nil {
		return nil, err
	}
	raw := make([]byte, f.RawSize)
	if err := decoder.Decode(raw, f.Payload, uint64(f.Number)); err != nil {
		return nil, f.Damaged(unknownIsNewer(err))
	}
	p, err := parsePage(raw, f.Number)
	if err != nil {
		return nil, f.Damaged(err)
	}
	return p, nil
}

// A pageParser reads records.
type pageParser struct {
	fields
	previous   pageState
	lenders    []*lenderState
	loanBlocks int
}

func parsePage(raw []byte, number int64) (*Page, error) {
	parser := pageParser{fields: fields{rest: raw}}
	count := parser.count("the number of entries", maxPageEntries, minRecordSize)
	if count == 0 {
		parser.fail(errors.New("a page is empty"))
	}
	p := &Page{Records: make([]Record, 0, count), Sorted: make([]*Record, count)}
	nameBytes, inOrder := 0, true
	for i := 0; i < count && parser.err == nil; i++ {
		p.Records = append(p.Records, Record{}) // fresh memory that is read before it is written faults twice
		r := &p.Records[i]
		previousName := parser.previous.name
		parser.record(r)
		r.Ordinal = number<<ordinalBits | int64(i)
		p.Sorted[i] = r
		inOrder = inOrder && tree.Compare(previousName, r.Name) < 0
		nameBytes += len(r.Name) + len(r.Origin)
		if nameBytes > maxPageSize {
			parser.fail(errors.New("a page's names are over the limit of 16 MiB"))
		}
	}
	if err := parser.finish(); err != nil {
		return nil, err
	}
	if !inOrder {
		p.sort()
	}
	return p, nil
}

func (p *Page) sort() {
	slices.SortFunc(p.Sorted, func(a, b *Record) int {
		return cmp.Or(tree.Compare(a.Name, b.Name), cmp.Compare(a.Ordinal, b.Ordinal))
	})
	for i, next := range p.Sorted[1:] {
		p.Sorted[i].Superseded = p.Sorted[i].Name == next.Name
	}
	p.Sorted = slices.DeleteFunc(p.Sorted, func(r *Record) bool { return r.Superseded })
}

// record reads the fields in the order of the format's table.
func (p *pageParser) record(r *Record) {
	flags := p.number("an entry's flags", math.MaxInt64)
	if flags > allFlags || int(flags&typeMask) >= len(types) {
		p.fail(fmt.Errorf("%w: an entry has flags %#x", ErrNewer, flags))
		return
	}
	p.metadata(flags)
	r.Name = p.previous.name
	r.Mode = types[flags&typeMask] | FileMode(p.previous.mode)
	r.ModTime = time.Unix(p.previous.seconds, p.previous.nanos)
	r.Owner = p.previous.owner

	p.typeFields(r)
	p.content(r, flags)
	if flags&hasXattrs != 0 {
		r.Xattrs = make([]Xattr, p.count("the number of attributes", maxXattrs, minXattrSize))
		for i := range r.Xattrs {
			r.Xattrs[i].Name = p.text("an attribute's name length", MaxNameSize)
			r.Xattrs[i].Value = p.text("an attribute's size", MaxXattrSize)
		}
	}
	if p.err != nil {
		return
	}
	if err := r.Check(); err != nil {
		p.fail(fmt.Errorf("entry %.200q: %w", r.Name, err))
	}
}

// metadata reads what differs from the previous record.
func (p *pageParser) metadata(flags int64) {
	state := &p.previous
	state.name = p.name(state.name)
	if flags&hasMode != 0 {
		state.mode = uint32(p.number("a mode", 0o7777))
	}
	if flags&hasTime != 0 {
		state.seconds += p.signed()
		state.nanos += p.signed()
		if state.nanos < 0 || state.nanos >= int64(time.Second) {
			p.fail(errors.New("a time is out of range"))
		}
	}
	if flags&hasOwner != 0 {
		state.owner = p.owner()
	}
}

func (p *pageParser) owner() *Owner {
	if p.number("an owner's marker", 1) == 0 {
		return nil
	}
	return &Owner{
		UID:   p.uint32("a user's id"),
		GID:   p.uint32("a group's id"),
		User:  p.text("a user's name length", maxOwnerNameSize),
		Group: p.text("a group's name length", maxOwnerNameSize),
	}
}

func (p *pageParser) typeFields(r *Record) {
	switch {
	case r.Mode.IsRegular():
		r.Size = p.number("a file's size", MaxOffset)
	case r.Mode&fs.ModeSymlink != 0:
		r.Target = p.text("a link's length", MaxNameSize)
	case r.Mode&fs.ModeDevice != 0:
		r.Major = p.uint32("a device's number")
		r.Minor = p.uint32("a device's number")
	}
}

func (p *pageParser) content(r *Record, flags int64) {
	if flags&hasHoles != 0 {
		r.Holes = p.ranges(MaxHoles, 0, r.Size)
	}
	if flags&hasLoans != 0 {
		r.Loans = p.loans(r.Length())
	}
	r.BorrowsGaps = flags&borrowsGaps != 0
	if r.BorrowsGaps && flags&hasLoans == 0 {
		p.fail(errors.New("an entry's flags contradict each other"))
	}
	r.HardLink = flags&isHardLink != 0
	stored := r.DataRange().Length
	skips := flags&hasSkip != 0
	switch {
	case flags&hasOrigin != 0:
		r.Origin = p.name(r.Name)
		r.Start = p.number("a stream offset", MaxOffset-stored)
		mayShare := r.Mode.IsRegular() || r.HardLink && !r.Mode.IsDir()
		if !tree.Valid(r.Origin) || !mayShare || skips {
			p.fail(errors.New("an entry has an origin that it cannot have"))
		}
	case r.HardLink || stored == 0 && skips:
		p.fail(errors.New("an entry's flags contradict each other"))
	case stored > 0:
		r.Start = p.previous.next
		if skips {
			r.Start += p.number("a stream offset", MaxOffset-r.Start)
		}
		p.previous.next = r.Start + stored
		if p.previous.next > MaxOffset {
			p.fail(errors.New("a file's content is out of range"))
		}
	}
}
