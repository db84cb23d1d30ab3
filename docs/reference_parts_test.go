package docs_test

import (
	"errors"
	"fmt"
	"slices"

	"github.com/zeebo/xxh3"
)

const (
	maxTouchedBlocks   = 1_114_112
	maxDescribedBlocks = 1_048_576
)

var errPart = errors.New("an error of a part")

type part struct {
	name                    string
	size, blocks, blockSize int64
	id                      uint64
}

type borrowedBlock struct {
	number   int64
	place    span // of its frame, in the part
	checksum uint64
}

type loan struct {
	content span // counted without holes
	part    part
	start   int64 // in the part's data stream
	blocks  []borrowedBlock
}

func (l loan) source() span { return span{l.start, l.content.length} }

func sameLoan(a, b loan) bool {
	sameChecksum := func(a, b borrowedBlock) bool { return a.checksum == b.checksum }
	return a.content == b.content && a.start == b.start && slices.EqualFunc(a.blocks, b.blocks, sameChecksum)
}

// A knownPart is what a page keeps of a part that it has described.
type knownPart struct {
	part
	end  int64
	last borrowedBlock // zero until a block is described
}

func (c *cursor) part() (p part) {
	p.name = c.text(maxNameSize)
	checkName(p.name)
	p.size = c.numUpTo(maxLength)
	p.blocks = c.numUpTo(p.size / frameHeaderSize)
	p.blockSize = c.numUpTo(16 << 20)
	require(p.blockSize >= 4096, "a part's block size is at least 4 KiB")
	require(p.blocks <= maxLength/p.blockSize, "a part's blocks are within the longest data stream")
	p.id = c.u64()
	return p
}

// offsetFrom reads a signed distance from base, which must lead to somewhere from least to most.
func (c *cursor) offsetFrom(base, least, most int64) int64 {
	distance := c.signed()
	require(least-base <= distance && distance <= most-base, "an offset is within the part")
	return base + distance
}

func (p *pageReader) loans(contentSize int64) (loans []loan) {
	var end int64
	for range p.num() {
		var l loan
		l.content.start = end + p.numUpTo(contentSize-end)
		l.content.length = p.numUpTo(contentSize - l.content.start)
		require(l.content.length > 0, "a loan is not empty")
		end = l.content.end()

		place := p.count(len(p.parts))
		if place == len(p.parts) {
			p.parts = append(p.parts, &knownPart{part: p.part()})
		}
		known := p.parts[place]
		l.part = known.part
		l.start = p.offsetFrom(known.end, 0, known.blocks*known.blockSize-l.content.length)
		l.blocks = p.borrowedBlocks(known, l.source())
		known.end = l.source().end()
		loans = append(loans, l)
	}
	require(len(loans) > 0, "an entry with flag 2048 has a loan")
	return loans
}

func (p *pageReader) borrowedBlocks(known *knownPart, source span) (blocks []borrowedBlock) {
	first := source.start / known.blockSize
	touched := (source.end()-1)/known.blockSize - first + 1
	p.touchedBlocks += touched
	require(p.touchedBlocks <= maxTouchedBlocks, "a page's loans touch at most 1,114,112 blocks")

	described := p.numUpTo(maxDescribedBlocks)
	if described != touched {
		require(described == touched-1, "only a loan's first block is left out")
		require(known.end > 0 && known.last.number == first, "a block that is left out was described last")
		blocks = append(blocks, known.last)
	}
	for number := first + touched - described; number < first+touched; number++ {
		b := borrowedBlock{number: number}
		b.place.start = p.offsetFrom(known.last.place.end(), headerSize, known.size)
		b.place.length = p.numUpTo(known.size - b.place.start)
		payloadSize := b.place.length - frameHeaderSize
		require(0 < payloadSize && payloadSize <= 2*known.blockSize+25, "a borrowed frame is within its limits")
		b.checksum = p.u64()
		known.last = b
		blocks = append(blocks, b)
	}
	return blocks
}

// parts lists those that the entries borrow from, in the order of first use.
func (a *decodedArchive) parts() (parts []part) {
	for _, e := range a.entries() {
		for _, l := range e.loans {
			if !slices.Contains(parts, l.part) {
				parts = append(parts, l.part)
			}
		}
	}
	return parts
}

// A shelf holds parts by name.
type shelf map[string][]byte

// content returns all of an entry's bytes outside its holes. Any error is errPart.
func (a *decodedArchive) content(e entry, parts shelf) (content []byte, err error) {
	own := &cursor{rest: a.stream[e.content.start:e.content.end()]}
	for _, l := range e.loans {
		content = append(content, own.take(int(l.content.start)-len(content))...)
		err := verdict(func() {
			for _, b := range l.blocks {
				data, gaps := readBorrowedBlock(parts[l.part.name], l.part.blockSize, b)
				require(e.incomplete || !slices.ContainsFunc(gaps, l.source().overlaps), "a whole file borrows no gap")
				blockStart := b.number * l.part.blockSize
				from := max(l.start-blockStart, 0)
				to := min(l.source().end()-blockStart, l.part.blockSize)
				require(to <= int64(len(data)), "a borrowed block has the bytes")
				content = append(content, data[from:to]...)
			}
		})
		if err != nil {
			return nil, fmt.Errorf("%w, %s: %w", errPart, l.part.name, err)
		}
	}
	return append(content, own.rest...), nil
}

// touchesGap goes by the blocks, of the archive and of its parts, and not by flag 4096.
func (a *decodedArchive) touchesGap(e entry, parts shelf) bool {
	for _, l := range e.loans {
		for _, b := range l.blocks {
			_, gaps := readBorrowedBlock(parts[l.part.name], l.part.blockSize, b)
			if slices.ContainsFunc(gaps, l.source().overlaps) {
				return true
			}
		}
	}
	return slices.ContainsFunc(a.gaps, e.content.overlaps)
}

// readBorrowedBlock looks at no byte of the file but the frame's.
func readBorrowedBlock(file []byte, blockSize int64, b borrowedBlock) (data []byte, gaps []span) {
	require(b.place.end() <= int64(len(file)), "the part holds the frame")
	in := &cursor{rest: file[b.place.start:b.place.end()]}
	f := in.frame(b.place.start, blockSize)
	in.finish()
	require(f.kind == 'B' && int64(f.number) == b.number, "the frame is that of the borrowed block")
	require(xxh3.HashSeed(f.payload, 0) == b.checksum, "the frame has the loan's checksum")
	require(int64(f.rawSize) <= blockSize, "no block is longer than the block size")

	payload := &cursor{rest: f.payload}
	start := b.number * blockSize
	gaps = payload.ranges(start, start+int64(f.rawSize))
	return newBlockDecoder().block(payload.rest, f.rawSize, uint64(b.number)), gaps
}
