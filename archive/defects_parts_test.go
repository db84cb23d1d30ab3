package archive_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// This file breaks the rules of "Parts" and "Optional frames" in docs/format.md.

const (
	flagLoans      = 2048
	flagIncomplete = 4096

	// The forged part is two blocks of x, with no catalog. The last five of its bytes are a gap.
	partGap         = forgedDataSize - 5
	firstFrameSize  = frameHeaderSize + 10 + forgedBlockSize
	secondFrameSize = frameHeaderSize + 12 + forgedDataSize - forgedBlockSize
	partSize        = 5000
)

func partBlocks() []forgedFrame {
	last := blockFrame(1, forgedDataSize-forgedBlockSize)
	content := []byte("xxxxxxxxxxxxxxx\x00\x00\x00\x00\x00")
	last.payload = append(spans([]span{{partGap - forgedBlockSize, 5}}), stored(1, content)...)
	return []forgedFrame{blockFrame(0, forgedBlockSize), last}
}

func forgedShelf() *shelf {
	return shelfWith("p", forged(func(p *plan) { p.frames = append(partBlocks(), p.frames[theTable:]...) }))
}

func signed(value int64) []byte { return binary.AppendVarint(nil, value) }

func described(name string, size, blocks, blockSize uint64) []byte {
	return slices.Concat(text(name), nums(size, blocks, blockSize), le.AppendUint64(nil, 1))
}

func soundPart() []byte { return described("p", partSize, 2, forgedBlockSize) }

// frameAt describes a frame that has the checksum of one of the part's blocks.
func frameAt(distance int64, size uint64, block int) []byte {
	return slices.Concat(signed(distance), nums(size), le.AppendUint64(nil, xxh3.Hash(partBlocks()[block].payload)))
}

func firstFrame() []byte { return frameAt(headerSize, firstFrameSize, 0) }

func secondFrame() []byte { return frameAt(0, secondFrameSize, 1) }

// loanOf spells a loan. description is nil for a part that the page knows.
func loanOf(skip, length, part uint64, description []byte, start int64, frames ...[]byte) []byte {
	source := slices.Concat(signed(start), nums(uint64(len(frames))), slices.Concat(frames...))
	return slices.Concat(nums(skip, length, part), description, source)
}

// firstLoan borrows the part's first ten bytes.
func firstLoan() []byte { return loanOf(0, 10, 0, soundPart(), 0, firstFrame()) }

// sampleLoansPage has every form of a loan.
func sampleLoansPage() []byte {
	return pageOf(
		record(flagLoans, "a", nums(10, 1), firstLoan()),
		record(flagLoans|flagOrigin, "b", nums(10, 1), loanOf(0, 10, 0, nil, -10), fullName("a"), nums(0)),
		record(flagLoans|flagHoles, "c", nums(50), spans([]span{{5, 20}}),
			nums(2), loanOf(2, 12, 0, nil, 4080, secondFrame()), loanOf(1, 3, 0, nil, 0)),
	)
}

func listOf(descriptions ...[]byte) forgedFrame {
	return forgedFrame{kind: 'p', payload: pageOf(descriptions...)}
}

// borrowing gives a plan the page, and lists the sound part.
func borrowing(page []byte) func(*plan) {
	return func(p *plan) {
		p.setPage(page)
		p.insert(theRoot, listOf(soundPart()))
	}
}

// listing replaces the list that change, which is borrowing, adds.
func listing(change func(*plan), descriptions ...[]byte) func(*plan) {
	return func(p *plan) {
		change(p)
		p.frames[len(p.frames)-2] = listOf(descriptions...)
	}
}

func inLoans(size uint64, loans ...[]byte) func(*plan) {
	return borrowing(pageOf(record(flagLoans, "a", nums(size), pageOf(loans...))))
}

func inPart(description []byte) func(*plan) {
	return inLoans(10, loanOf(0, 10, 0, description, 0, firstFrame()))
}

func inBorrowedFrame(frame []byte) func(*plan) {
	return inLoans(10, loanOf(0, 10, 0, soundPart(), 0, frame))
}

// afterSoundLoan has a second entry, "b", borrow ten bytes.
func afterSoundLoan(flags uint64, fields ...[]byte) func(*plan) {
	return borrowing(pageOf(
		record(flagLoans, "a", nums(10, 1), firstLoan()),
		record(flagLoans|flags, "b", nums(10, 1), slices.Concat(fields...)),
	))
}

func checksumsFrame(number uint64, blocks ...forgedFrame) forgedFrame {
	f := forgedFrame{kind: 'c', number: number}
	for _, b := range blocks {
		f.payload = le.AppendUint64(f.payload, xxh3.Hash(b.payload))
	}
	return f
}

func labelFrame(fields ...uint64) forgedFrame {
	return forgedFrame{kind: 'l', payload: append([]byte("a plan's 16 byte"), nums(fields...)...)}
}

func withOptionalFrames(p *plan) {
	p.insert(theRoot, labelFrame(3, 2))
	p.insert(theRoot, checksumsFrame(0, p.frames[firstBlock], p.frames[lastBlock]))
	p.insert(firstBlock, pageFrame('s', 0, nums(1, 2, 4)))
}

type borrower interface {
	archive.Source
	SetParts(archive.PartFinder)
}

// readWithParts is way.read, beside the forged part.
func (w way) readWithParts(t *testing.T, data []byte, parts *shelf) error {
	t.Helper()
	var source borrower
	var err error
	switch w {
	case byVerify:
		_, err = archive.Verify(t.Context(), bytes.NewReader(data), archive.ReadOptions{Workers: 1, Parts: parts})
		return err
	case asStream:
		source, err = archive.NewStreamReader(bytes.NewReader(data))
	default:
		source, err = archive.NewReader(bytes.NewReader(data), int64(len(data)))
	}
	if err != nil {
		return err
	}
	source.SetParts(parts)
	_, err = unpack(t, source)
	return err
}

func TestForgedLoansWithoutADefectAreSound(t *testing.T) {
	for name, change := range map[string]func(*plan){
		"one loan":             inLoans(10, firstLoan()),
		"two entries":          afterSoundLoan(0, loanOf(0, 10, 0, nil, 0)),
		"every form":           borrowing(sampleLoansPage()),
		"every optional frame": withOptionalFrames,
	} {
		for _, w := range []way{byIndex, asStream, byVerify} {
			if err := w.readWithParts(t, forged(change), forgedShelf()); err != nil {
				t.Errorf("%s: %s gave %v", name, wayNames[w], err)
			}
		}
	}
}

func TestDefectsOfLoans(t *testing.T) {
	const (
		badPart     = "a part's name or sizes"
		outside     = "a loan is empty, or lies outside its part"
		wrongBlocks = "wrong number of blocks"
		badFrame    = "a borrowed block lies outside its part"
		pastData    = "past the end of the data"
		unlike      = "not like its origin"
	)
	part := soundPart()
	renamed := described("q", partSize, 2, forgedBlockSize)
	wide := described("p", partSize, 2, 2*forgedBlockSize)
	inChecksums := func(f forgedFrame) func(*plan) { return func(p *plan) { p.insert(theRoot, f) } }
	whole := blockFrame(0, forgedBlockSize)
	short := blockFrame(1, forgedDataSize-forgedBlockSize)

	for _, d := range []defect{
		{"no name", everyWay, badPart, inPart(described("", partSize, 2, 4096))},
		{"a name that climbs", everyWay, badPart, inPart(described("../p", partSize, 2, 4096))},
		{"an absolute name", everyWay, badPart, inPart(described("/p", partSize, 2, 4096))},
		{"a name with NUL", everyWay, badPart, inPart(described("p\x00", partSize, 2, 4096))},
		{"a long name", everyWay, "a part's name", inPart(described(strings.Repeat("p", 65536), partSize, 2, 4096))},
		{"a part too large", everyWay, "a part's size", inPart(described("p", greatestOffset+1, 2, 4096))},
		{"more blocks than fit", everyWay, "a part's blocks", inPart(described("p", partSize, partSize/36+1, 4096))},
		{"a stream too long", everyWay, badPart, inPart(described("p", greatestOffset, 1<<50, 4096))},
		{"small blocks", everyWay, badPart, inPart(described("p", partSize, 2, 4095))},
		{"large blocks", everyWay, "a part's block size", inPart(described("p", partSize, 2, 16<<20+1))},

		{"no loans", everyWay, "is empty", inLoans(10)},
		{"an empty loan", everyWay, outside, inLoans(10, loanOf(0, 0, 0, part, 0, firstFrame()))},
		{"a skip past the content", everyWay, "a loan's offset", inLoans(10, loanOf(11, 1, 0, part, 0, firstFrame()))},
		{"a loan past the content", everyWay, "a loan's length", inLoans(9, firstLoan())},
		{"a loan of a hole", everyWay, "a loan's length",
			borrowing(pageOf(record(flagLoans|flagHoles, "a", nums(10), spans([]span{{0, 1}}), nums(1), firstLoan())))},
		{"a directory that borrows", everyWay, "a loan's length",
			borrowing(pageOf(record(typeDirectory|flagLoans, "a", nums(1), firstLoan())))},
		{"an unknown part", everyWay, "a part's number", inLoans(10, loanOf(0, 10, 1, part, 0, firstFrame()))},
		{"a start before the part", everyWay, outside, inLoans(10, loanOf(0, 10, 0, part, -1, firstFrame()))},
		{"an end after the part", everyWay, outside, inLoans(10, loanOf(0, 10, 0, part, 8183, firstFrame()))},
		{"a start that wraps", everyWay, outside, afterSoundLoan(0, loanOf(0, 10, 0, nil, 1<<63-1))},
		{"a block too many", everyWay, wrongBlocks, inLoans(10, loanOf(0, 10, 0, part, 0, firstFrame(), secondFrame()))},
		{"the first of all left out", everyWay, wrongBlocks, inLoans(10, loanOf(0, 10, 0, part, 0))},
		{"another block left out", everyWay, wrongBlocks, afterSoundLoan(0, loanOf(0, 10, 0, nil, 4086))},
		{"two blocks left out", everyWay, wrongBlocks, afterSoundLoan(0, loanOf(0, 10, 0, nil, 4080))},
		{"a frame in the header", everyWay, badFrame, inBorrowedFrame(frameAt(headerSize-1, firstFrameSize, 0))},
		{"a frame past the end", everyWay, badFrame, inBorrowedFrame(frameAt(partSize-99, 100, 0))},
		{"a frame without payload", everyWay, badFrame, inBorrowedFrame(frameAt(headerSize, frameHeaderSize, 0))},
		{"a frame too large", everyWay, "a block's size", inBorrowedFrame(frameAt(headerSize, 36+2*4096+26, 0))},
		{"incomplete without loans", everyWay, "contradict", inEntry(flagIncomplete, nums(0))},
		{"a skip with all borrowed", everyWay, "contradict", afterSoundLoan(flagSkip, loanOf(0, 10, 0, nil, 0), nums(0))},
		{"a copy with other loans", byVerify, unlike,
			afterSoundLoan(flagOrigin, loanOf(0, 10, 0, nil, 0), fullName("a"), nums(0))},

		{"another checksum", everyWay, "part p", inBorrowedFrame(frameAt(headerSize, firstFrameSize, 1))},
		{"another offset", everyWay, "part p", inBorrowedFrame(frameAt(headerSize+1, firstFrameSize, 0))},
		{"another size", everyWay, "part p", inBorrowedFrame(frameAt(headerSize, firstFrameSize+1, 0))},
		{"another number", everyWay, "part p", inLoans(10, loanOf(0, 10, 0, part, 4096, firstFrame()))},
		{"another block size", everyWay, "part p", listing(inPart(wide), wide)},
		{"bytes past the last block", everyWay, pastData,
			afterSoundLoan(0, loanOf(0, 10, 0, nil, forgedDataSize-10, secondFrame()))},
		{"bytes past a block that was read", everyWay, pastData,
			inLoans(20, loanOf(0, 10, 0, part, 4090, firstFrame(), secondFrame()), loanOf(0, 10, 0, nil, 16))},
		{"a second place for a block", everyWay, "part p",
			afterSoundLoan(0, loanOf(0, 10, 0, nil, 0, frameAt(-100, 100, 0)))},
		{"a second name for a part", everyWay, "part q",
			listing(afterSoundLoan(0, loanOf(0, 10, 1, renamed, 0, firstFrame())), part, renamed)},

		{"no list of parts", byVerify, disagrees, inEntry(flagLoans, nums(10, 1), firstLoan())},
		{"a list of other parts", byVerify, disagrees, listing(inPart(part), renamed)},
		{"a part listed twice", byVerify, disagrees, listing(inPart(part), part, part)},
		{"a list without loans", byVerify, disagrees, borrowing(samplePage())},
		{"checksums out of order", byVerify, disagrees, inChecksums(checksumsFrame(0, short, whole))},
		{"too few checksums", byVerify, disagrees, inChecksums(checksumsFrame(0, whole))},
		{"checksums of no table", byVerify, "", inChecksums(checksumsFrame(1<<48, whole, short))},
	} {
		t.Run(d.name, func(t *testing.T) {
			data := forged(d.change)
			for _, w := range []way{byIndex, asStream, byVerify} {
				err := w.readWithParts(t, data, forgedShelf())
				if d.ways&w != 0 && (!errors.Is(err, archive.ErrDamaged) || !strings.Contains(err.Error(), d.cause)) {
					t.Errorf("%s gave %.300v, want damage with %q", wayNames[w], err, d.cause)
				}
			}
		})
	}
}

func TestABorrowedGapIsNeverGivenOutAsContent(t *testing.T) {
	data := forged(afterSoundLoan(0, loanOf(0, 10, 0, nil, forgedDataSize-20, secondFrame())))
	for _, w := range []way{byIndex, asStream} {
		if w.readWithParts(t, data, forgedShelf()) == nil {
			t.Errorf("%s gave no error", wayNames[w])
		}
	}
	if _, err := fs.ReadFile(forgedShelf().reader(t, data), "b"); err == nil {
		t.Error("the file system gave no error")
	}
	report, err := archive.Verify(t.Context(), bytes.NewReader(data), archive.ReadOptions{Parts: forgedShelf()})
	if err == nil && len(report.Incomplete) == 0 {
		t.Error("Verify found nothing")
	}
}

func TestClaimsOfLoansAreRefusedBeforeAllocating(t *testing.T) {
	vast := described("p", 1<<50, 1<<40, forgedBlockSize)
	for name, change := range map[string]func(*plan){
		"loans":                  inEntry(flagLoans, nums(1<<40, 1<<20)),
		"blocks that are absent": inEntry(flagLoans, nums(1<<32, 1, 0, 1<<32, 0), vast, nums(0, 1<<20)),
		"blocks over the limit":  inEntry(flagLoans, nums(1<<40, 1, 0, 1<<40, 0), vast, nums(0, 1<<28)),
		"blocks not described":   inLoans(1<<32, loanOf(0, 1<<32, 0, vast, 0, firstFrame())),
		"a part's name":          inEntry(flagLoans, nums(10, 1, 0, 10, 0, 1<<28)),
	} {
		data, parts := forged(change), forgedShelf()
		for _, w := range []way{byIndex, asStream, byVerify} {
			var err error
			allocated := allocatedBy(func() { err = w.readWithParts(t, data, parts) })
			if !errors.Is(err, archive.ErrDamaged) || allocated > refusalBudget {
				t.Errorf("%s: %s gave %v, after allocating %d bytes", name, wayNames[w], err, allocated)
			}
		}
	}
}

func TestAPageTouchesALimitedNumberOfBlocks(t *testing.T) {
	const limit = 1_114_112
	again := loanOf(0, 1, 0, nil, -1)
	for count, sound := range map[uint64]bool{limit: true, limit + 1: false} {
		// The last loan touches two blocks, so that the number of loans is within the limit.
		last := loanOf(0, 2, 0, nil, forgedBlockSize-11, secondFrame())
		loans := slices.Concat(firstLoan(), bytes.Repeat(again, int(count-3)), last)
		data := forged(borrowing(pageOf(record(flagLoans, "a", nums(1<<30, count-1), loans))))
		stream, err := archive.NewStreamReader(bytes.NewReader(data))
		Check(t, err)
		for _, err = range stream.Entries(t.Context()) {
			break
		}
		if (err == nil) != sound {
			t.Errorf("%d blocks gave %v", count, err)
		}
	}
}

func TestDefectiveOptionalFramesSpoilOnlyThemselves(t *testing.T) {
	for name, f := range map[string]forgedFrame{
		"a shard past the last": labelFrame(3, 3),
		"no shards":             labelFrame(0, 0),
		"too many shards":       labelFrame(1<<31, 0),
		"a spare byte":          labelFrame(3, 2, 0),
		"a short label":         {kind: 'l', payload: []byte("short")},
		"a vast label":          {kind: 'l', size: 1 << 28},
		"a vast list":           {kind: 'p', payload: nums(1 << 24)},
	} {
		r := Open(t, forged(func(p *plan) { p.insert(theRoot, f) }))
		var labelErr, listErr error
		allocated := allocatedBy(func() {
			_, labelErr = r.Shard()
			_, listErr = r.Parts()
		})
		if err := errors.Join(labelErr, listErr); !errors.Is(err, archive.ErrDamaged) || allocated > refusalBudget {
			t.Errorf("%s: got %v, after allocating %d bytes", name, err, allocated)
		}
		_, err := fs.ReadFile(r, "a")
		Check(t, err)
	}

	for name, f := range map[string]forgedFrame{
		"sound":           pageFrame('s', 0, nums(1, 2, 4)),
		"an unknown flag": pageFrame('s', 0, nums(9, 2, 4)),
		"a short stamp":   pageFrame('s', 0, nums(5, 2, 4)),
		"a spare stamp":   pageFrame('s', 0, nums(1, 2, 4, 0)),
		"another page's":  pageFrame('s', 1, nums(1, 2, 4)),
		"a vast raw size": {kind: 's', rawSize: 1 << 24, payload: stored(0, nums(1, 2, 4))},
	} {
		r := Open(t, forged(func(p *plan) { p.insert(firstBlock, f) }))
		e, err := r.Lookup("a")
		Check(t, err)
		var got, want archive.Stamp
		if name == "sound" {
			want = archive.Stamp{Inode: 1, ChangeTime: 2}
		}
		allocated := allocatedBy(func() { got = r.StampOf(e) })
		if got != want || allocated > refusalBudget {
			t.Errorf("%s: got %+v, after allocating %d bytes", name, got, allocated)
		}
	}
}
