package docs_test

import (
	"math"
	"slices"
	"strings"
)

const (
	typeFile = iota
	typeDirectory
	typeSymlink
	typeFIFO
	typeCharDevice
	typeBlockDevice
)

const (
	flagMode = 8 << iota
	flagTime
	flagOwner
	flagOrigin
	flagHardLink
	flagHoles
	flagAttributes
	flagSkip
	flagLoans
	flagIncomplete
	firstUnknownFlag
)

const (
	maxNameSize       = 65535
	maxOwnerNameSize  = 255
	maxHoles          = 524288
	maxAttributes     = 65536
	maxAttributesSize = 4 << 20
	maxPageEntries    = 65536
	maxPageSize       = 16 << 20
)

type owner struct {
	userID, groupID int64
	user, group     string
}

type attribute struct{ name, value string }

type entry struct {
	kind                 int
	name                 string
	mode                 int
	seconds, nanoseconds int64
	owner                *owner
	size                 int64
	target               string
	major, minor         int64
	holes                []span
	origin               string // empty unless the content is shared
	hardLink             bool
	content              span // in the data stream; what is borrowed is no part of it
	loans                []loan
	incomplete           bool // by its flag
	attributes           []attribute
}

func (e entry) hasOwnContent() bool { return e.origin == "" && e.content.length > 0 }

// A pageReader holds what an entry may take from those before it.
type pageReader struct {
	*cursor
	previous      entry
	next          int64
	parts         []*knownPart
	touchedBlocks int64
}

func catalogPage(decoded []byte) (entries []entry) {
	page := pageReader{cursor: &cursor{rest: decoded}}
	count := page.count(maxPageEntries)
	require(count > 0, "a page has an entry")
	namesSize := 0
	for range count {
		e := page.entry()
		namesSize += len(e.name) + len(e.origin)
		require(namesSize <= maxPageSize, "a page has at most 16 MiB of names and origins")
		entries = append(entries, e)
		page.previous = e
	}
	page.finish()
	return entries
}

func (p *pageReader) entry() entry {
	flags := p.num()
	has := func(flag uint64) bool { return flags&flag != 0 }
	e := entry{
		kind:        int(flags & 7),
		hardLink:    has(flagHardLink),
		mode:        p.previous.mode,
		seconds:     p.previous.seconds,
		nanoseconds: p.previous.nanoseconds,
		owner:       p.previous.owner,
	}
	requireKnown(flags < firstUnknownFlag, "entry flag")
	requireKnown(e.kind <= typeBlockDevice, "entry type")
	require(!e.hardLink || has(flagOrigin), "a hard link has an origin")

	e.name = p.path(p.previous.name)
	if has(flagMode) {
		e.mode = p.count(0o7777)
	}
	if has(flagTime) {
		e.seconds += p.signed()
		e.nanoseconds += p.signed()
		require(0 <= e.nanoseconds && e.nanoseconds <= 999_999_999, "nanoseconds are less than a second")
	}
	if has(flagOwner) {
		e.owner = p.owner()
	}
	switch e.kind {
	case typeFile:
		e.size = p.numUpTo(maxLength)
	case typeSymlink:
		e.target = p.label()
	case typeCharDevice, typeBlockDevice:
		e.major, e.minor = p.numUpTo(math.MaxUint32), p.numUpTo(math.MaxUint32)
	}
	if has(flagHoles) {
		e.holes = p.holes(e.size)
	}
	e.content.length = e.size
	for _, hole := range e.holes {
		e.content.length -= hole.length
	}
	if has(flagLoans) {
		e.loans = p.loans(e.content.length)
	}
	for _, l := range e.loans {
		e.content.length -= l.content.length
	}
	e.incomplete = has(flagIncomplete)
	require(!e.incomplete || has(flagLoans), "only an entry with loans is marked incomplete")
	if has(flagOrigin) {
		require(e.kind == typeFile || e.hardLink, "a copy is a file")
		require(e.kind != typeDirectory, "a hard link is not a directory")
		e.origin = p.path(e.name)
		e.content.start = p.numUpTo(maxLength)
	}
	if has(flagSkip) {
		require(e.hasOwnContent(), "only own content has a skip")
		p.next += p.numUpTo(maxLength - p.next)
	}
	if e.hasOwnContent() {
		e.content.start = p.next
		p.next = e.content.end()
	}
	require(e.content.end() <= maxLength, "content is within the longest data stream")
	if has(flagAttributes) {
		e.attributes = p.attributes()
	}
	return e
}

func (p *pageReader) path(model string) string {
	name := p.nameLike(model)
	checkName(name)
	return name
}

func checkName(name string) {
	require(!strings.Contains(name, "\x00"), "a name has no NUL")
	for element := range strings.SplitSeq(name, "/") {
		require(element != "" && element != "." && element != "..", "no element is empty, . or ..")
	}
}

// label reads a link's target or an attribute's name, which have the same rules.
func (p *pageReader) label() string {
	text := p.text(maxNameSize)
	require(text != "" && !strings.Contains(text, "\x00"), "a target or attribute name is not empty and has no NUL")
	return text
}

func (p *pageReader) owner() *owner {
	if p.count(1) == 0 {
		return nil
	}
	return &owner{
		userID:  p.numUpTo(math.MaxUint32),
		groupID: p.numUpTo(math.MaxUint32),
		user:    p.text(maxOwnerNameSize),
		group:   p.text(maxOwnerNameSize),
	}
}

func (p *pageReader) holes(size int64) []span {
	holes := p.ranges(0, size)
	require(len(holes) <= maxHoles, "a file has at most 524,288 holes")
	for i := 1; i < len(holes); i++ {
		require(holes[i].start > holes[i-1].end(), "only the first hole has a skip of 0")
	}
	return holes
}

func (p *pageReader) attributes() (attributes []attribute) {
	size := 0
	for range p.count(maxAttributes) {
		a := attribute{name: p.label(), value: p.text(maxAttributesSize)}
		size += len(a.name) + len(a.value)
		require(size <= maxAttributesSize, "attributes take at most 4 MiB")
		attributes = append(attributes, a)
	}
	return attributes
}

func compareNames(a, b string) int {
	// NUL is before every other byte, and is in no name.
	return strings.Compare(strings.ReplaceAll(a, "/", "\x00"), strings.ReplaceAll(b, "/", "\x00"))
}

func nameRange(entries []entry) (least, greatest string) {
	byName := func(a, b entry) int { return compareNames(a.name, b.name) }
	return slices.MinFunc(entries, byName).name, slices.MaxFunc(entries, byName).name
}

// checkCatalog holds the rules that reach from one entry to another, perhaps across pages.
func checkCatalog(entries []entry, streamLength int64) {
	latest := map[string]entry{}
	var ownEnd int64
	for _, e := range entries {
		require(e.content.end() <= streamLength, "content is within the data stream")
		if e.hasOwnContent() {
			require(e.content.start >= ownEnd, "own content is in order and never overlaps")
			ownEnd = e.content.end()
		}
		if e.origin != "" {
			origin, found := latest[e.origin]
			require(found, "an origin is an earlier entry")
			require(origin.kind == e.kind, "an origin has the same type")
			require(origin.size == e.size && slices.Equal(origin.holes, e.holes), "an origin has the same size and holes")
			require(origin.content == e.content, "an origin has the same content")
			require(slices.EqualFunc(origin.loans, e.loans, sameLoan), "an origin has the same loans")
		}
		latest[e.name] = e
	}
}
