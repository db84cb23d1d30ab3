package docs_test

import (
	"bytes"
	"slices"

	"github.com/zeebo/xxh3"
)

const (
	headerMagic = "\x89HFA\r\n\x1a\n"
	footerMagic = "\x89HFAend\n"
	frameMagic  = "\xa7hf"

	headerSize      = 28
	footerSize      = 36
	frameHeaderSize = 36

	blocksInTable = 4096
	maxTableSize  = 64 << 10
	maxRootSize   = 1 << 30
)

type frame struct {
	kind    byte
	number  int
	place   span // in the file, with the frame's 36 bytes
	rawSize int
	payload []byte
}

// A decodedArchive is all that the frames of an archive hold.
type decodedArchive struct {
	blockSize int64
	frames    map[byte][]frame // by type, then by number
	stream    []byte
	methods   []byte    // of each block
	gaps      []span    // with those that touch joined
	pages     [][]entry // with the entries that later ones supersede
}

// decodeArchive takes the frames as they come, and then holds the index to what they said.
func decodeArchive(file []byte) (*decodedArchive, error) {
	a := &decodedArchive{frames: map[byte][]frame{}}
	return a, verdict(func() {
		in := &cursor{rest: file}
		parameters := a.readHeader(in)
		offset := int64(headerSize)
		for len(a.frames['R']) == 0 {
			offset = a.readFrame(in, offset).place.end()
		}
		a.checkFooter(in, offset, parameters)
		in.finish()

		for _, f := range a.frames['B'] {
			a.decodeBlock(f)
		}
		for _, f := range a.frames['P'] {
			a.decodePage(f)
		}
		checkCatalog(a.entries(), int64(len(a.stream)))
		a.checkMirrors()
		a.checkTables()
		a.checkRoot()
		a.checkChecksums()
		a.checkListOfParts()
	})
}

func (a *decodedArchive) readHeader(in *cursor) (parameters []byte) {
	covered := in.take(20)
	require(string(covered[:8]) == headerMagic, "the header has its magic")
	require(in.u64() == xxh3.HashSeed(covered, 0), "the header's checksum holds")

	parameters = covered[8:]
	fields := &cursor{rest: parameters}
	requireKnown(fields.u16() == 1, "version")
	requireKnown(fields.u16() == 0, "required flag")
	fields.u32() // the optional flags
	a.blockSize = fields.u32()
	require(4096 <= a.blockSize && a.blockSize <= 16<<20, "the block size is from 4 KiB to 16 MiB")
	return parameters
}

func (a *decodedArchive) checkFooter(in *cursor, offset int64, parameters []byte) {
	covered := in.take(20)
	require(in.u64() == xxh3.HashSeed(covered, uint64(offset)), "the footer's checksum holds")
	require(string(in.take(8)) == footerMagic, "the footer has its magic")
	require(littleEndian(covered[:8]) == uint64(a.frames['R'][0].place.start), "the footer locates the root")
	require(bytes.Equal(covered[8:], parameters), "the header and footer have the same parameters")
}

func (a *decodedArchive) readFrame(in *cursor, offset int64) frame {
	f := in.frame(offset, a.blockSize)
	require(f.number == len(a.frames[f.kind]), "the frames of a type count from 0")
	a.frames[f.kind] = append(a.frames[f.kind], f)
	return f
}

func (c *cursor) frame(offset, blockSize int64) frame {
	covered := c.take(32)
	require(uint32(c.u32()) == uint32(xxh3.HashSeed(covered, uint64(offset))), "a frame's checksum holds")

	fields := &cursor{rest: covered}
	require(string(fields.take(3)) == frameMagic, "a frame has its magic")
	f := frame{kind: byte(fields.u8())}
	f.payload = c.take(int(fields.u32()))
	f.place = span{offset, int64(frameHeaderSize + len(f.payload))}
	f.rawSize = int(fields.u32())
	require(fields.u32() == blockSize, "a frame has the archive's block size")
	f.number = int(fields.u64())
	require(fields.u64() == xxh3.HashSeed(f.payload, 0), "a payload's checksum holds")

	checkFrameSizes(f)
	return f
}

func checkFrameSizes(f frame) {
	size := len(f.payload)
	switch f.kind {
	case 'B':
		require(f.rawSize > 0 && size <= 2*f.rawSize+25, "a block is within its limits")
	case 'P', 'M':
		require(f.rawSize <= maxPageSize && size <= f.rawSize+9, "a page is within its limits")
	case 'T':
		require(size <= maxTableSize, "a table is within its limit")
		require(f.rawSize == size, "the index's raw size is its payload's")
	case 'R':
		require(size <= maxRootSize, "the root is within its limit")
		require(f.rawSize == size, "the index's raw size is its payload's")
	default:
		requireKnown('a' <= f.kind && f.kind <= 'z', "frame type")
		require(size <= maxRootSize, "an optional frame is within its limit")
	}
}

func (a *decodedArchive) decodeBlock(f frame) {
	place := span{int64(len(a.stream)), int64(f.rawSize)}
	require(place.start == int64(f.number)*a.blockSize, "only the last block is short")
	require(place.length <= a.blockSize, "no block is longer than the block size")

	in := &cursor{rest: f.payload}
	gaps := in.ranges(place.start, place.end())
	a.stream = append(a.stream, newBlockDecoder().block(in.rest, f.rawSize, uint64(f.number))...)
	a.methods = append(a.methods, in.rest[0])

	for _, gap := range gaps {
		require(len(bytes.Trim(a.stream[gap.start:gap.end()], "\x00")) == 0, "a gap holds zeros")
		if last := len(a.gaps) - 1; last >= 0 && a.gaps[last].end() == gap.start {
			a.gaps[last].length += gap.length
		} else {
			a.gaps = append(a.gaps, gap)
		}
	}
}

func (a *decodedArchive) decodePage(f frame) {
	entries := catalogPage(newBlockDecoder().block(f.payload, f.rawSize, uint64(f.number)))
	for _, e := range entries {
		if e.hasOwnContent() {
			require(e.content.end() <= int64(len(a.stream)), "content is within the data stream")
			first := a.frames['B'][e.content.start/a.blockSize]
			require(f.place.start < first.place.start, "a page comes before its entries' own content")
		}
	}
	a.pages = append(a.pages, entries)
}

func (a *decodedArchive) checkMirrors() {
	require(len(a.frames['M']) == len(a.frames['P']), "every page has a mirror")
	for i, page := range a.frames['P'] {
		mirror := a.frames['M'][i]
		require(page.place.start < mirror.place.start, "a page comes before its mirror")
		require(mirror.rawSize == page.rawSize && bytes.Equal(mirror.payload, page.payload), "a mirror is as its page")
	}
}

func places(frames []frame) (spans []span) {
	for _, f := range frames {
		spans = append(spans, f.place)
	}
	return spans
}

func (a *decodedArchive) checkTables() {
	blocks := a.frames['B']
	require(len(a.frames['T']) == (len(blocks)+blocksInTable-1)/blocksInTable, "there is a table for each 4,096 blocks")
	for _, table := range a.frames['T'] {
		first := table.number * blocksInTable
		end := min(first+blocksInTable, len(blocks))
		require(blocks[end-1].place.start < table.place.start, "a table follows its blocks")
		in := &cursor{rest: table.payload}
		require(slices.Equal(in.ranges(0, maxLength), places(blocks[first:end])), "a table locates its blocks")
		require(bytes.Equal(in.rest, a.methods[first:end]), "a table has its blocks' methods")
	}
}

func (a *decodedArchive) checkRoot() {
	in := &cursor{rest: a.frames['R'][0].payload, shortest: true}
	states := func(value int64) bool { return in.num() == uint64(value) }

	fileBytes, hardLinks := a.totals()
	require(states(int64(len(a.stream))), "the root has the length of the data stream")
	require(states(fileBytes), "the root has the sum of the files' sizes")
	require(states(hardLinks), "the root has the number of hard links")
	require(states(int64(len(a.pages))), "the root has the number of pages")
	for i, entries := range a.pages {
		page, mirror := a.frames['P'][i].place, a.frames['M'][i].place
		require(states(page.start) && states(mirror.start) && states(page.length), "the root locates each page")
		require(states(int64(len(entries))), "the root counts each page's entries")
		least, greatest := nameRange(entries)
		require(in.text(maxNameSize) == least && in.nameLike(least) == greatest, "the root has each page's range of names")
	}
	require(slices.Equal(in.ranges(0, maxLength), places(a.frames['T'])), "the root locates the tables")
	require(slices.Equal(in.ranges(0, maxLength), a.gaps), "the root has the blocks' gaps")
	in.finish()
}

func (a *decodedArchive) totals() (fileBytes, hardLinks int64) {
	for _, e := range a.entries() {
		fileBytes = min(fileBytes+e.size, maxLength)
		if e.hardLink {
			hardLinks++
		}
	}
	return fileBytes, hardLinks
}

func (a *decodedArchive) entries() []entry { return slices.Concat(a.pages...) }

// currentEntries leaves out each entry that a later one of its name supersedes.
func (a *decodedArchive) currentEntries() (current []entry) {
	entries := a.entries()
	latest := map[string]int{}
	for i, e := range entries {
		latest[e.name] = i
	}
	for i, e := range entries {
		if latest[e.name] == i {
			current = append(current, e)
		}
	}
	return current
}

func (a *decodedArchive) incomplete(e entry) bool {
	return e.incomplete || slices.ContainsFunc(a.gaps, e.content.overlaps)
}

// An extent is a part of a file that is not a hole.
type extent struct {
	start int64 // in the file
	data  []byte
}

func (e entry) extents(data []byte) (extents []extent) {
	content := &cursor{rest: data}
	var start int64
	for _, hole := range append(slices.Clone(e.holes), span{start: e.size}) {
		if length := hole.start - start; length > 0 {
			extents = append(extents, extent{start, content.take(int(length))})
		}
		start = hole.end()
	}
	return extents
}
