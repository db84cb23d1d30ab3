package archive

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"
	"time"
)

// An entry's record starts with these flags, above its type (docs/format.md, "Catalog pages").
const (
	typeMask = 1<<3 - 1

	hasMode = 1 << (iota + 2)
	hasTime
	hasOwner
	hasOrigin
	isHardLink
	hasHoles
	hasXattrs
	hasSkip

	allFlags = hasSkip<<1 - 1

	minRecordSize = 3
	ordinalBits   = 16 // for an entry's place in its page
)

// pageState is what a record may take from the one before it. Each page starts afresh.
type pageState struct {
	name           string
	mode           uint32
	seconds, nanos int64
	owner          *Owner
	next           int64 // where in the data stream the last own content ended
}

// pageBuilder encodes entries.
type pageBuilder struct {
	pageState
	records         []byte
	count           int
	nameBytes       int
	least, greatest string
}

func sameOwner(a, b *Owner) bool { return a == b || a != nil && b != nil && *a == *b }

func (p *pageBuilder) add(e *Entry) {
	mode, seconds, nanos := e.UnixMode(), e.ModTime.Unix(), int64(e.ModTime.Nanosecond())
	content := e.DataRange()
	flags := slices.Index(entryTypes[:], e.Mode.Type())
	for i, set := range [...]bool{
		mode != p.mode, seconds != p.seconds || nanos != p.nanos, !sameOwner(e.Owner, p.owner), e.Origin != "",
		e.HardLink, len(e.Holes) > 0, len(e.Xattrs) > 0, e.Origin == "" && content.Length > 0 && content.Offset != p.next,
	} {
		if set {
			flags |= hasMode << i
		}
	}

	b := appendName(appendNumber(p.records, flags), e.Name, p.name)
	if flags&hasMode != 0 {
		b = appendNumber(b, mode)
	}
	if flags&hasTime != 0 {
		b = binary.AppendVarint(binary.AppendVarint(b, seconds-p.seconds), nanos-p.nanos)
	}
	if flags&hasOwner != 0 {
		if p.owner = nil; e.Owner == nil {
			b = append(b, 0)
		} else {
			p.owner = new(*e.Owner)
			b = appendNumber(appendNumber(append(b, 1), e.Owner.UID), e.Owner.GID)
			b = appendText(appendText(b, e.Owner.User), e.Owner.Group)
		}
	}
	switch {
	case e.Mode.IsRegular():
		b = appendNumber(b, e.Size)
	case e.Mode&fs.ModeSymlink != 0:
		b = appendText(b, e.Target)
	case e.Mode&fs.ModeDevice != 0:
		b = appendNumber(appendNumber(b, e.Major), e.Minor)
	}
	if flags&hasHoles != 0 {
		b = appendRanges(b, e.Holes, 0)
	}
	if flags&hasOrigin != 0 {
		b = appendNumber(appendName(b, e.Origin, e.Name), e.start)
	} else if content.Length > 0 {
		if flags&hasSkip != 0 {
			b = appendNumber(b, content.Offset-p.next)
		}
		p.next = content.End()
	}
	if flags&hasXattrs != 0 {
		b = appendNumber(b, len(e.Xattrs))
		for _, xattr := range e.Xattrs {
			b = appendText(appendText(b, xattr.Name), xattr.Value)
		}
	}

	p.records, p.name, p.mode, p.seconds, p.nanos = b, e.Name, mode, seconds, nanos
	p.nameBytes += len(e.Name) + len(e.Origin)
	if p.count++; p.count == 1 || CompareNames(e.Name, p.least) < 0 {
		p.least = e.Name
	}
	if CompareNames(e.Name, p.greatest) > 0 {
		p.greatest = e.Name
	}
}

// finish appends the page to b, and starts a new one.
func (p *pageBuilder) finish(b []byte) []byte {
	b = append(appendNumber(b, p.count), p.records...)
	*p = pageBuilder{records: p.records[:0]}
	return b
}

// A page is a decoded part of the catalog.
type page struct {
	entries []Entry  // in the order that they were added
	sorted  []*Entry // by name, without those that are superseded
}

func (p *page) least() string    { return p.sorted[0].Name }
func (p *page) greatest() string { return p.sorted[len(p.sorted)-1].Name }

// decodePage decodes the frame of a page or its mirror.
func (f *frame) decodePage() (*page, error) {
	p, err := f.parsePage()
	if err != nil {
		return nil, damaged(fmt.Sprint("catalog page ", f.number), err)
	}
	return p, nil
}

func (f *frame) parsePage() (*page, error) {
	if err := f.checkPayload(); err != nil {
		return nil, err
	}
	decoder, raw := takeDecoder(), make([]byte, f.rawSize)
	defer decoders.Put(decoder)
	if err := decoder.Decode(raw, f.payload, uint64(f.number)); err != nil {
		return nil, decodeError(err, f.offset)
	}
	p, err := parsePage(raw, f.number)
	if err != nil {
		return nil, at(err, f.offset)
	}
	return p, nil
}

func parsePage(raw []byte, number int64) (*page, error) {
	r := fields{rest: raw}
	count := r.count("the number of entries", maxPageEntries, minRecordSize)
	if count == 0 {
		r.fail(errors.New("a page is empty"))
	}
	p := &page{entries: make([]Entry, 0, count), sorted: make([]*Entry, count)}
	var state pageState
	nameBytes, inOrder := 0, true
	for i := 0; i < count && r.err == nil; i++ {
		p.entries = append(p.entries, Entry{}) // fresh memory that is read before it is written faults twice
		e, previous := &p.entries[i], state.name
		state.parseEntry(&r, e)
		e.ordinal, p.sorted[i] = number<<ordinalBits|int64(i), e
		inOrder = inOrder && CompareNames(previous, e.Name) < 0
		if nameBytes += len(e.Name) + len(e.Origin); nameBytes > maxPageSize {
			r.fail(errors.New("a page's names are over the limit of 16 MiB"))
		}
	}
	if err := r.finish(); err != nil {
		return nil, err
	}
	if !inOrder {
		slices.SortFunc(p.sorted, func(a, b *Entry) int {
			return cmp.Or(CompareNames(a.Name, b.Name), cmp.Compare(a.ordinal, b.ordinal))
		})
		for i, e := range p.sorted[1:] {
			p.sorted[i].superseded = p.sorted[i].Name == e.Name
		}
		p.sorted = slices.DeleteFunc(p.sorted, func(e *Entry) bool { return e.superseded })
	}
	return p, nil
}

func (s *pageState) parseEntry(r *fields, e *Entry) {
	flags := r.number("an entry's flags", math.MaxInt64)
	if flags > allFlags || int(flags&typeMask) >= len(entryTypes) {
		r.fail(fmt.Errorf("%w: an entry has flags %#x", ErrNewer, flags))
		return
	}
	s.name = r.name(s.name)
	if flags&hasMode != 0 {
		s.mode = uint32(r.number("a mode", 0o7777))
	}
	if flags&hasTime != 0 {
		s.seconds += r.signed()
		if s.nanos += r.signed(); s.nanos < 0 || s.nanos >= int64(time.Second) {
			r.fail(errors.New("a time is out of range"))
		}
	}
	if flags&hasOwner != 0 {
		if s.owner = nil; r.number("an owner's marker", 1) == 1 {
			s.owner = &Owner{
				UID: uint32(r.number("a user's id", math.MaxUint32)), GID: uint32(r.number("a group's id", math.MaxUint32)),
				User: r.text("a user's name length", maxOwnerNameSize), Group: r.text("a group's name length", maxOwnerNameSize),
			}
		}
	}
	e.Name, e.Mode, e.ModTime, e.Owner = s.name, entryTypes[flags&typeMask], time.Unix(s.seconds, s.nanos), s.owner
	e.SetUnixMode(s.mode)
	switch {
	case e.Mode.IsRegular():
		e.Size = r.number("a file's size", maxOffset)
	case e.Mode&fs.ModeSymlink != 0:
		e.Target = r.text("a link's length", MaxNameSize)
	case e.Mode&fs.ModeDevice != 0:
		e.Major, e.Minor = uint32(r.number("a device's number", math.MaxUint32)), uint32(r.number("a device's number", math.MaxUint32))
	}
	s.parseContent(r, e, flags)
	if flags&hasXattrs != 0 {
		e.Xattrs = make([]Xattr, r.count("the number of attributes", maxXattrs, 3))
		for i := range e.Xattrs {
			e.Xattrs[i] = Xattr{r.text("an attribute's name length", MaxNameSize), r.text("an attribute's size", MaxXattrSize)}
		}
	}
	if r.err == nil {
		if err := e.check(); err != nil {
			r.fail(fmt.Errorf("entry %.200q: %w", e.Name, err))
		}
	}
}

func (s *pageState) parseContent(r *fields, e *Entry, flags int64) {
	if flags&hasHoles != 0 {
		e.Holes = r.ranges(MaxHoles, 0, e.Size)
	}
	stored := e.DataRange().Length
	switch e.HardLink = flags&isHardLink != 0; {
	case flags&hasOrigin != 0:
		e.Origin, e.start = r.name(e.Name), r.number("a stream offset", maxOffset-stored)
		if !validName(e.Origin) || e.Mode.IsDir() || !e.HardLink && !e.Mode.IsRegular() || flags&hasSkip != 0 {
			r.fail(errors.New("an entry has an origin that it cannot have"))
		}
	case e.HardLink || stored == 0 && flags&hasSkip != 0:
		r.fail(errors.New("an entry's flags contradict each other"))
	case stored > 0:
		if e.start = s.next; flags&hasSkip != 0 {
			e.start += r.number("a stream offset", maxOffset-s.next)
		}
		if s.next = e.start + stored; s.next > maxOffset {
			r.fail(errors.New("a file's content is out of range"))
		}
	}
}
