package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// A way of reading an archive. They combine as a set.
type way int

const (
	byIndex way = 1 << iota
	asStream
	byVerify
	asData

	fromFront = asStream | byVerify
	everyWay  = byIndex | fromFront
)

var wayNames = map[way]string{byIndex: "Reader", asStream: "StreamReader", byVerify: "Verify", asData: "CopyData"}

// read takes all that there is, and returns the first error.
func (w way) read(t *testing.T, data []byte) error {
	t.Helper()
	options := archive.ReadOptions{Workers: 1}
	switch w {
	case byVerify:
		_, err := archive.Verify(t.Context(), bytes.NewReader(data), options)
		return err
	case asData:
		return archive.CopyData(t.Context(), io.Discard, bytes.NewReader(data), options)
	case asStream:
		s, err := archive.NewStreamReader(bytes.NewReader(data))
		if err != nil {
			return err
		}
		_, err = unpack(t, s)
		return err
	}
	r, err := archive.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return err
	}
	_, err = unpack(t, r)
	return err
}

// A defect breaks one rule of docs/format.md. Verify must call it damage, no reader may panic,
// and each of the given ways must give the cause.
type defect struct {
	name   string
	ways   way
	cause  string
	change func(*plan)
}

func checkDefects(t *testing.T, defects []defect) {
	t.Helper()
	for _, d := range defects {
		t.Run(d.name, func(t *testing.T) {
			data := forged(d.change)
			for w, name := range wayNames {
				err := w.read(t, data)
				named := d.ways&w != 0
				if (named || w == byVerify) && !errors.Is(err, archive.ErrDamaged) {
					t.Errorf("%s gave %.300v, want damage", name, err)
				} else if named && !strings.Contains(err.Error(), d.cause) {
					t.Errorf("%s gave %.300v, want %q", name, err, d.cause)
				}
			}
		})
	}
}

func inRoot(change func(*forgedRoot)) func(*plan)   { return func(p *plan) { p.root = change } }
func inTable(change func(*forgedTable)) func(*plan) { return func(p *plan) { p.table = change } }
func inPage(page []byte) func(*plan)                { return func(p *plan) { p.setPage(page) } }

func inEntry(flags uint64, fields ...[]byte) func(*plan) {
	return inPage(pageOf(record(flags, "a", fields...)))
}

func inParameters(change func(*forgedParameters)) func(*plan) {
	return func(p *plan) {
		change(&p.header)
		change(&p.footer)
	}
}

func inBothCopies(change func(*forgedFrame)) func(*plan) {
	return func(p *plan) {
		change(&p.frames[thePage])
		change(&p.frames[theMirror])
	}
}

func inFrame(place int, change func(*forgedFrame)) func(*plan) {
	return func(p *plan) { change(&p.frames[place]) }
}

func setFrame(place int, f forgedFrame) func(*plan) { return func(p *plan) { p.frames[place] = f } }

func spoilSum(f *forgedFrame) { f.wrongSum = true }

const (
	misplaced   = "another frame stands in its place"
	outOfLimits = "outside the limits"
	endsEarly   = "a record ends early"
	disagrees   = "does not agree"
)

func TestWhatIsForgedWithoutADefectIsSound(t *testing.T) {
	for name, change := range map[string]func(*plan){
		"one file":          func(*plan) {},
		"every field":       inPage(samplePage()),
		"an optional flag":  inParameters(func(p *forgedParameters) { p.optional = 1 }),
		"an optional frame": func(p *plan) { p.insert(lastBlock, forgedFrame{kind: 'x', payload: []byte("more")}) },
	} {
		for _, w := range []way{byIndex, asStream, byVerify} {
			if err := w.read(t, forged(change)); err != nil {
				t.Errorf("%s: %s gave %v", name, wayNames[w], err)
			}
		}
	}
	Check(t, asData.read(t, forged((*plan).dropCatalog)))
}

func TestDefectsOfTheHeaderAndFooter(t *testing.T) {
	rootAt := func(offset uint64) func(*plan) {
		return func(p *plan) { p.rootOffset = func(uint64) uint64 { return offset } }
	}
	checkDefects(t, []defect{
		{"another magic", fromFront, "the header", func(p *plan) { p.magic = "\x89HFB\r\n\x1a\n" }},
		{"version 0", everyWay, "version 0", inParameters(func(p *forgedParameters) { p.version = 0 })},
		{"small blocks", everyWay, outOfLimits, inParameters(func(p *forgedParameters) { p.blockSize = 4095 })},
		{"large blocks", everyWay, outOfLimits, inParameters(func(p *forgedParameters) { p.blockSize = 16<<20 + 1 })},
		{"a root in the header", everyWay, "outside the file", rootAt(27)},
		{"a root past the end", everyWay, "outside the file", rootAt(1 << 40)},
		{"a root elsewhere", fromFront, disagrees, rootAt(headerSize)},
		{"other flags in the footer", fromFront, disagrees, func(p *plan) { p.footer.optional = 1 }},
		{"another block size in the footer", byIndex, misplaced, func(p *plan) { p.footer.blockSize *= 2 }},
	})
}

func TestAFooterIsCheckedAgainstTheFramesWhenTheHeaderIsLost(t *testing.T) {
	data := forged(func(p *plan) { p.header.version, p.footer.blockSize = 0, 8192 })
	report, _ := archive.Verify(t.Context(), bytes.NewReader(data), archive.ReadOptions{})
	if len(report.Damage) != 2 || !strings.Contains(report.Damage[1].Err.Error(), disagrees) {
		t.Errorf("got %v", report.Damage)
	}
}

func TestDamageThatNoPlanDescribes(t *testing.T) {
	sound := soundPlan().forge()
	footer := archive.Range{Offset: int64(len(sound) - footerSize), Length: footerSize}
	otherMagic := bytes.Clone(sound)
	otherMagic[headerSize]++
	for cause, data := range map[string][]byte{
		"the footer is damaged": zeroed(sound, footer),
		"a frame's header":      reseal(otherMagic),
		"both copies are lost":  forged(inBothCopies(spoilSum)),
	} {
		report, err := archive.Verify(t.Context(), bytes.NewReader(data), archive.ReadOptions{})
		if !errors.Is(err, archive.ErrDamaged) || !strings.Contains(fmt.Sprint(report.Damage), cause) {
			t.Errorf("got %v and %v, want %q", err, report.Damage, cause)
		}
	}
}

func TestDefectsOfAFrame(t *testing.T) {
	padded := func(f *forgedFrame) { f.payload = append(f.payload, make([]byte, 100)...) }
	checkDefects(t, []defect{
		{"a block size of 1", byIndex | byVerify, "a block size of 1 ",
			inFrame(lastBlock, func(f *forgedFrame) { f.blockSize = 1 })},
		{"another block size", byIndex | byVerify, misplaced,
			inFrame(lastBlock, func(f *forgedFrame) { f.blockSize = 8192 })},
		{"another block size, in a scan", byVerify, "the range from byte",
			inFrame(lastBlock, func(f *forgedFrame) { f.blockSize = 8192 })},
		{"a block's payload too long", byIndex | byVerify, outOfLimits, inFrame(lastBlock, padded)},
		{"a page's payload too long", everyWay, outOfLimits, inBothCopies(padded)},
		{"an overfull block", byVerify, outOfLimits, setFrame(lastBlock, blockFrame(1, forgedBlockSize+1))},
		{"an empty block", byVerify, outOfLimits, setFrame(lastBlock, blockFrame(1, 0))},
		{"a negative number", byIndex | byVerify, outOfLimits, setFrame(lastBlock, blockFrame(1<<63, 20))},
		{"a number without room", byIndex | byVerify, outOfLimits, setFrame(lastBlock, blockFrame(1000, 20))},
		{"a table's raw size", byIndex | byVerify, outOfLimits,
			inFrame(theTable, func(f *forgedFrame) { f.rawSize = 1 })},
		{"an optional frame in a block's place", byIndex, misplaced, func(p *plan) {
			p.insert(lastBlock, blockFrame(1, 20))
			p.frames[lastBlock].kind = 'x'
			p.table = func(table *forgedTable) { table.blocks[1].offset -= table.blocks[1].length }
			p.root = func(r *forgedRoot) { r.dataBytes = forgedDataSize }
		}},
		{"a block with another number", byIndex, misplaced, setFrame(lastBlock, blockFrame(0, 20))},
		{"a size that the index contradicts", byIndex, misplaced,
			inFrame(lastBlock, func(f *forgedFrame) { f.size = uint32(len(f.payload) - 1) })},
		{"a raw size that the index contradicts", byIndex, misplaced, func(p *plan) {
			p.frames[lastBlock] = blockFrame(1, 21)
			p.root = func(r *forgedRoot) { r.dataBytes = forgedDataSize }
		}},
		{"a block's checksum", everyWay, "checksum mismatch", inFrame(lastBlock, spoilSum)},
		{"a page's checksum", everyWay, "checksum mismatch", inBothCopies(spoilSum)},
		{"a mirror's checksum", fromFront, "checksum mismatch", inFrame(theMirror, spoilSum)},
		{"a table's checksum", everyWay, "checksum mismatch", inFrame(theTable, spoilSum)},
		{"the root's checksum", everyWay, "checksum mismatch", inFrame(theRoot, spoilSum)},
		{"an optional frame's checksum", fromFront, "checksum mismatch",
			func(p *plan) { p.insert(theTable, forgedFrame{kind: 'x', wrongSum: true}) }},
	})
}

func TestDefectsOfABlock(t *testing.T) {
	checkDefects(t, []defect{
		{"no encoded block", everyWay, endsEarly, inFrame(lastBlock, func(f *forgedFrame) { f.payload = nums(0) })},
		{"other decoded bytes", everyWay, "checksum", inFrame(lastBlock, func(f *forgedFrame) { f.payload[15]++ })},
		{"a gap that is not zeros", everyWay, "not zeros", setFrame(lastBlock, blockFrame(1, 20, span{3, 1}))},
		{"an empty gap", everyWay, "a range is empty", setFrame(lastBlock, blockFrame(1, 20, span{3, 0}))},
		{"a gap after the block", everyWay, "a range's start", setFrame(lastBlock, blockFrame(1, 20, span{21, 1}))},
		{"a gap that leaves the block", everyWay, "a range's length",
			setFrame(lastBlock, blockFrame(1, 20, span{3, 18}))},
		{"more gaps than bytes", everyWay, "number of ranges",
			inFrame(lastBlock, func(f *forgedFrame) { f.payload[0] = 21 })},
	})
}

func TestDefectsInTheOrderOfFrames(t *testing.T) {
	const order = "the order of the frames"
	fifoPage := pageOf(record(typeFIFO, "b"))
	otherPage := pageOf(record(typeFile, "b", nums(forgedDataSize)))
	checkDefects(t, []defect{
		{"a block twice", fromFront, misplaced, func(p *plan) { p.insert(lastBlock, p.frames[firstBlock]) }},
		{"a block left out", fromFront, "its frame is missing", func(p *plan) { p.remove(firstBlock) }},
		{"the last block left out", asStream, "its frame is missing", func(p *plan) { p.remove(lastBlock) }},
		{"a block after a short one", byVerify, order, func(p *plan) { p.insert(theMirror, blockFrame(2, 20)) }},
		{"a page after its content", byVerify, order,
			func(p *plan) { p.frames[thePage], p.frames[firstBlock] = p.frames[firstBlock], p.frames[thePage] }},
		{"a mirror before its page", byVerify, order,
			func(p *plan) { p.frames[thePage].kind, p.frames[theMirror].kind = 'M', 'P' }},
		{"a page twice", asStream, "catalog page 1", func(p *plan) { p.insert(thePage, p.frames[thePage]) }},
		{"a page left out", asStream, "catalog page 0", func(p *plan) {
			p.frames[thePage].kind = 'x'
			p.root = func(r *forgedRoot) { r.pages, r.page, r.pageSize = 1, headerSize, frameHeaderSize }
		}},
		{"a page after a gap in the numbers", byVerify, order,
			func(p *plan) { p.insert(theMirror, pageFrame('P', 2, fifoPage)) }},
		{"content that two pages own", byVerify, order,
			func(p *plan) { p.insert(firstBlock, pageFrame('P', 1, otherPage)) }},
		{"a mirror twice", byVerify, order, func(p *plan) { p.insert(theMirror, p.frames[theMirror]) }},
		{"a mirror unlike its page", byVerify, order, setFrame(theMirror, pageFrame('M', 0, otherPage))},
		{"a table with another number", byIndex | byVerify, misplaced,
			inFrame(theTable, func(f *forgedFrame) { f.number = 1 })},
		{"a table past the blocks", byVerify, order,
			func(p *plan) { p.insert(theRoot, forgedFrame{kind: 'T', number: 1}) }},
		{"a root with a number", byVerify, disagrees, inFrame(theRoot, func(f *forgedFrame) { f.number = 1 })},
		{"a stream with a short block inside", asData, "block 0 is damaged (a file's content", func(p *plan) {
			p.frames[firstBlock] = blockFrame(0, 20)
			p.dropCatalog()
		}},
		{"a stream without its last block", asData | byVerify, "", func(p *plan) {
			p.remove(lastBlock)
			p.frames = slices.DeleteFunc(p.frames, func(f forgedFrame) bool { return f.kind == 'P' || f.kind == 'M' })
			p.root = func(r *forgedRoot) { r.dataBytes = forgedDataSize }
		}},
	})
}

func TestDefectsOfTheIndex(t *testing.T) {
	const over = greatestOffset + 1
	checkDefects(t, []defect{
		{"too much data", everyWay, "the data's size is", inRoot(func(r *forgedRoot) { r.dataBytes = over })},
		{"too large files", everyWay, "the files' size", inRoot(func(r *forgedRoot) { r.fileBytes = over })},
		{"too many hard links", everyWay, "hard links", inRoot(func(r *forgedRoot) { r.hardLinks = over })},
		{"a wrong total", byVerify, disagrees, inRoot(func(r *forgedRoot) { r.fileBytes++ })},
		{"more pages than fit", everyWay, "the number of pages", inRoot(func(r *forgedRoot) { r.pages = 1000 })},
		{"a page past the root", everyWay, "a page's offset", inRoot(func(r *forgedRoot) { r.page = 1 << 20 })},
		{"a mirror past the root", everyWay, "a page's offset", inRoot(func(r *forgedRoot) { r.mirror = 1 << 20 })},
		{"a page too long", everyWay, "a page's size is", inRoot(func(r *forgedRoot) { r.pageSize = 1000 })},
		{"a page too short", everyWay, "size or bounds", inRoot(func(r *forgedRoot) { r.pageSize = 35 })},
		{"too many entries", everyWay, "a page's entries", inRoot(func(r *forgedRoot) { r.entries = 1<<16 + 1 })},
		{"a least name too long", everyWay, "a name's length",
			inRoot(func(r *forgedRoot) { r.least, r.greatest = strings.Repeat("a", 1<<16), "b" })},
		{"bounds in reverse", everyWay, "size or bounds", inRoot(func(r *forgedRoot) { r.least = "b" })},
		{"another number of entries", byIndex, misplaced, inRoot(func(r *forgedRoot) { r.entries = 2 })},
		{"another least name", byIndex, misplaced, inRoot(func(r *forgedRoot) { r.least = "A" })},
		{"another greatest name", byIndex, misplaced, inRoot(func(r *forgedRoot) { r.greatest = "b" })},
		{"more blocks than fit", everyWay, "does not fit", inRoot(func(r *forgedRoot) { r.dataBytes = 1 << 24 })},
		{"no table", everyWay, "does not fit", inRoot(func(r *forgedRoot) { r.tables = nil })},
		{"a table past the root", everyWay, "a range's start",
			inRoot(func(r *forgedRoot) { r.tables[0].offset = 1 << 20 })},
		{"a table too short", everyWay, "a table's size", inRoot(func(r *forgedRoot) { r.tables[0].length = 35 })},
		{"a table too long", everyWay, "a table's size", func(p *plan) {
			p.insert(theRoot, forgedFrame{kind: 'x', payload: make([]byte, 70_000)})
			p.root = func(r *forgedRoot) { r.tables[0].length = frameHeaderSize + 64<<10 + 1 }
		}},
		{"a gap past the data", everyWay, "a range's length",
			inRoot(func(r *forgedRoot) { r.gaps = []span{{forgedDataSize, 1}} })},
		{"bytes after the root", everyWay, "bytes follow", inRoot(func(r *forgedRoot) { r.extra = []byte{0} })},

		{"a block past its table", byIndex | byVerify, "a range's length",
			inTable(func(t *forgedTable) { t.blocks[1].length = 1000 })},
		{"a block too short", byIndex | byVerify, "a block's size",
			inTable(func(t *forgedTable) { t.blocks[1].length = 35 })},
		{"a block too long", byIndex | byVerify, "a block's size", func(p *plan) {
			p.insert(theTable, forgedFrame{kind: 'x', payload: make([]byte, 9000)})
			p.table = func(t *forgedTable) { t.blocks[1].length = 9000 }
		}},
		{"a method left out", byIndex | byVerify, endsEarly,
			inTable(func(t *forgedTable) { t.methods = t.methods[:1] })},
		{"another method", byVerify, misplaced, inTable(func(t *forgedTable) { t.methods[0] = 1 })},
		{"a row left out", byIndex | byVerify, misplaced,
			inTable(func(t *forgedTable) { t.blocks, t.methods = t.blocks[:1], t.methods[:1] })},
		{"too many rows", byIndex | byVerify, "number of ranges", inTable(func(t *forgedTable) {
			t.blocks = nil
			for i := range uint64(4097) {
				t.blocks = append(t.blocks, span{i, 1})
			}
		})},
	})
}

func TestDefectsOfAPage(t *testing.T) {
	// Each of these names is the one before, in five bytes.
	longNames := [][]byte{record(typeFIFO, strings.Repeat("n", archive.MaxNameSize))}
	longNames = append(longNames, slices.Repeat([][]byte{nums(typeFIFO, archive.MaxNameSize, 0)}, 256)...)
	origin := record(typeFile, "a", nums(4))
	copyAt := func(size, offset uint64) []byte {
		return record(flagOrigin, "b", nums(size), fullName("a"), nums(offset))
	}
	checkDefects(t, []defect{
		{"no entries", everyWay, "a page is empty", inPage(pageOf())},
		{"too many entries", everyWay, "the number of entries",
			inPage(pageOf(slices.Repeat([][]byte{record(typeFIFO, "a")}, 1<<16+1)...))},
		{"too many bytes of names", everyWay, "a page's names", inPage(pageOf(longNames...))},
		{"bytes after the entries", everyWay, "bytes follow", inPage(append(pageOf(origin), 0))},
		{"content past the data", everyWay, "past the end", inEntry(typeFile, nums(forgedDataSize+1))},
		{"content past the last block", byIndex, "catalog page 0", inEntry(typeFile, nums(1<<20))},
		{"a copy of nothing", byVerify, "not like its origin", inPage(pageOf(copyAt(4, 0)))},
		{"a copy of another size", byVerify, "not like its origin", inPage(pageOf(origin, copyAt(3, 0)))},
		{"a copy of other bytes", byVerify, "not like its origin", inPage(pageOf(origin, copyAt(4, 1)))},
	})
}

func TestDefectsOfAnEntry(t *testing.T) {
	const (
		unclean   = "not a clean relative path"
		badOrigin = "an origin that it cannot have"
		link      = flagOrigin | flagHardLink
	)
	named := func(name string) func(*plan) { return inPage(pageOf(record(typeFIFO, name))) }
	owner := func(fields ...[]byte) func(*plan) { return inEntry(typeFIFO|flagOwner, fields...) }
	xattrs := func(fields ...[]byte) func(*plan) { return inEntry(typeFIFO|flagXattrs, fields...) }
	long := strings.Repeat("n", archive.MaxNameSize+1)
	checkDefects(t, []defect{
		{"no name", everyWay, unclean, named("")},
		{"an absolute name", everyWay, unclean, named("/a")},
		{"a name that goes up", everyWay, unclean, named("a/../../b")},
		{"a name with a dot", everyWay, unclean, named("a/./b")},
		{"a name with NUL", everyWay, unclean, named("a\x00")},
		{"a name too long", everyWay, "a name's length", named(long)},
		{"a prefix of nothing", everyWay, "shared prefix", inPage(pageOf(nums(typeFIFO, 1, 0)))},
		{"no size", everyWay, endsEarly, inEntry(typeFile)},
		{"a size of eleven bytes", everyWay, endsEarly, inEntry(typeFile, bytes.Repeat([]byte{0x80}, 10), nums(1))},
		{"a size too large", everyWay, "a file's size", inEntry(typeFile, nums(greatestOffset+1))},
		{"a mode too large", everyWay, "a mode", inEntry(typeFIFO|flagMode, nums(0o10000))},
		{"no time", everyWay, endsEarly, inEntry(typeFIFO | flagTime)},
		{"negative nanoseconds", everyWay, "a time", inEntry(typeFIFO|flagTime, nums(0, 1))},
		{"a second of nanoseconds", everyWay, "a time", inEntry(typeFIFO|flagTime, nums(0, 2e9))},
		{"an owner's marker of 2", everyWay, "marker", owner(nums(2))},
		{"a user's id too large", everyWay, "a user's id", owner(nums(1, 1<<32, 0, 0, 0))},
		{"a group's id too large", everyWay, "a group's id", owner(nums(1, 0, 1<<32, 0, 0))},
		{"a user's name too long", everyWay, "a user's name", owner(nums(1, 0, 0), text(long[:256]), text(""))},
		{"a group's name too long", everyWay, "a group's name", owner(nums(1, 0, 0), text(""), text(long[:256]))},
		{"a major number too large", everyWay, "a device's number", inEntry(typeDevice, nums(1<<32, 0))},
		{"a minor number too large", everyWay, "a device's number", inEntry(typeDevice, nums(0, 1<<32))},
		{"no target", everyWay, "needs a target", inEntry(typeSymlink, text(""))},
		{"a target with NUL", everyWay, "without NUL", inEntry(typeSymlink, text("a\x00"))},
		{"a target too long", everyWay, "a link's length", inEntry(typeSymlink, text(long))},
		{"too many holes", everyWay, "number of ranges", inEntry(flagHoles, nums(1<<50, archive.MaxHoles+1))},
		{"a hole past the end", everyWay, "a range's length", inEntry(flagHoles, nums(9), spans([]span{{5, 5}}))},
		{"holes that touch", everyWay, "its holes", inEntry(flagHoles, nums(9), spans([]span{{1, 1}, {2, 1}}))},
		{"too many attributes", everyWay, "number of attributes", xattrs(nums(1<<16 + 1))},
		{"an attribute without a name", everyWay, "invalid name", xattrs(nums(1), text(""), text("v"))},
		{"an attribute's name too long", everyWay, "an attribute's name", xattrs(nums(1), text(long), text(""))},
		{"an attribute too large", everyWay, "an attribute's size", xattrs(nums(1), text("k"), nums(4<<20+1))},
		{"an origin that goes up", everyWay, badOrigin, inEntry(link, nums(0), fullName("../b"), nums(0))},
		{"a hard link to a directory", everyWay, badOrigin, inEntry(typeDirectory|link, fullName("b"), nums(0))},
		{"a copy of a FIFO", everyWay, badOrigin, inEntry(typeFIFO|flagOrigin, fullName("b"), nums(0))},
		{"an origin and a skip", everyWay, badOrigin, inEntry(link|flagSkip, nums(0), fullName("b"), nums(0))},
		{"an origin too far", everyWay, "a stream offset", inEntry(link, nums(1), fullName("b"), nums(greatestOffset))},
		{"a hard link without an origin", everyWay, "contradict", inEntry(flagHardLink, nums(0))},
		{"a skip without content", everyWay, "contradict", inEntry(flagSkip, nums(0))},
		{"a skip too far", everyWay, "a stream offset", inEntry(flagSkip, nums(1, 1<<63-1))},
		{"content that ends too far", everyWay, "out of range", inEntry(flagSkip, nums(1, greatestOffset))},
	})
}

func TestWhatIsUnknownIsCalledNewer(t *testing.T) {
	for name, change := range map[string]func(*plan){
		"a version":       inParameters(func(p *forgedParameters) { p.version = 0xffff }),
		"a required flag": inParameters(func(p *forgedParameters) { p.required = 1 << 15 }),
		"a frame type":    inFrame(theTable, func(f *forgedFrame) { f.kind = 'Z' }),
		"a method":        inFrame(lastBlock, func(f *forgedFrame) { f.payload[1] = 77 }),
		"an entry type":   inEntry(7),
		"an entry flag":   inEntry(1<<40, nums(0)),
	} {
		ways := []way{byIndex, asStream, byVerify}
		if name == "a frame type" {
			ways = ways[1:] // the index does not locate it
		}
		for _, w := range ways {
			err := w.read(t, forged(change))
			if !errors.Is(err, archive.ErrNewer) || errors.Is(err, archive.ErrDamaged) {
				t.Errorf("%s: %s gave %v", name, wayNames[w], err)
			}
		}
	}
}

// Repair must not drop as damage what a newer huffar could read.
func TestRepairRefusesWhatIsNewer(t *testing.T) {
	for name, change := range map[string]func(*plan){
		"a method": inFrame(lastBlock, func(f *forgedFrame) { f.payload[1] = 77 }),
		"an entry type, in a mirror alone": func(p *plan) {
			p.setPage(pageOf(record(7, "a")))
			p.frames[thePage].wrongSum = true
		},
	} {
		data := forged(change)
		options := archive.RepairOptions{}
		_, err := archive.Repair(t.Context(), io.Discard, bytes.NewReader(data), int64(len(data)), options)
		if !errors.Is(err, archive.ErrNewer) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func allocatedBy(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

// Believing any of these claims would cost 2 MiB or more.
const refusalBudget = 1 << 20

func TestClaimsAreRefusedBeforeAllocating(t *testing.T) {
	for name, change := range map[string]func(*plan){
		"the block size":          inParameters(func(p *forgedParameters) { p.blockSize = 1 << 28 }),
		"a block's payload":       inFrame(lastBlock, func(f *forgedFrame) { f.size = 1 << 28 }),
		"a block's raw size":      inFrame(lastBlock, func(f *forgedFrame) { f.rawSize = 1 << 28 }),
		"a page's payload":        inBothCopies(func(f *forgedFrame) { f.size = 1 << 28 }),
		"a page's raw size":       inBothCopies(func(f *forgedFrame) { f.rawSize = 16<<20 + 1 }),
		"a page's number":         inBothCopies(func(f *forgedFrame) { f.number = 1 << 20 }),
		"a table's payload":       inFrame(theTable, func(f *forgedFrame) { f.size, f.rawSize = 1<<28, 1<<28 }),
		"the root's payload":      inFrame(theRoot, func(f *forgedFrame) { f.size, f.rawSize = 1<<30+1, 1<<30+1 }),
		"the root's pages":        inRoot(func(r *forgedRoot) { r.pages = 1 << 24 }),
		"the root's data":         inRoot(func(r *forgedRoot) { r.dataBytes = 1 << 32 }),
		"a page in the root":      inRoot(func(r *forgedRoot) { r.pageSize = 1 << 23 }),
		"a table in the root":     inRoot(func(r *forgedRoot) { r.tables[0].length = 1 << 28 }),
		"a block in the table":    inTable(func(t *forgedTable) { t.blocks[1].length = 1 << 28 }),
		"entries over the limit":  inPage(nums(1 << 20)),
		"entries that are absent": inPage(nums(60_000)),
		"a name":                  inPage(nums(1, typeFile, 0, 1<<28)),
		"holes":                   inEntry(flagHoles, nums(1<<50, 500_000)),
		"attributes":              inEntry(flagXattrs, nums(0, 1<<16)),
		"an attribute's value":    inEntry(flagXattrs, nums(0, 1), text("k"), nums(4<<20)),
	} {
		data := forged(change)
		for _, w := range []way{byIndex, asStream, byVerify} {
			if w == asStream && name == "a block in the table" {
				continue // a stream has no use for the tables
			}
			var err error
			allocated := allocatedBy(func() { err = w.read(t, data) })
			if !errors.Is(err, archive.ErrDamaged) || allocated > refusalBudget {
				t.Errorf("%s: %s gave %v, after allocating %d bytes", name, wayNames[w], err, allocated)
			}
		}
	}
}

// onlyFooter is a file of zeros that ends with a footer.
type onlyFooter struct {
	footer []byte
	offset int64
}

func (f onlyFooter) ReadAt(b []byte, offset int64) (int, error) {
	clear(b)
	if offset == f.offset {
		copy(b, f.footer)
	}
	return len(b), nil
}

func TestARootOverItsLimitIsNotRead(t *testing.T) {
	const offset = headerSize + frameHeaderSize + 1<<30 + 1
	file := onlyFooter{forgedFooter(headerSize, soundPlan().footer, offset), offset}
	var err error
	allocated := allocatedBy(func() { _, err = archive.NewReader(file, offset+footerSize) })
	if !errors.Is(err, archive.ErrDamaged) || allocated > refusalBudget {
		t.Errorf("got %v, after allocating %d bytes", err, allocated)
	}
}
