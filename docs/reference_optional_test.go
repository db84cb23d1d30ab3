package docs_test

import (
	"math"
	"slices"

	"github.com/zeebo/xxh3"
)

const (
	stampStatus = 1 << iota
	stampHint
	stampLink
	firstUnknownStampFlag
)

type stamp struct {
	inode      uint64
	changeTime int64
	hint       uint32
	link       [16]byte
}

type label struct {
	plan          [16]byte
	shards, shard int
}

// following returns the optional frame of a type that starts at offset, if there is one.
func (a *decodedArchive) following(kind byte, offset int64) (f frame, found bool) {
	i := slices.IndexFunc(a.frames[kind], func(f frame) bool { return f.place.start == offset })
	if i < 0 {
		return frame{}, false
	}
	return a.frames[kind][i], true
}

// stamps returns one for each entry, which is zero if its page has none.
func (a *decodedArchive) stamps() (stamps []stamp) {
	for i, page := range a.frames['P'] {
		f, found := a.following('s', page.place.end())
		if !found {
			stamps = append(stamps, make([]stamp, len(a.pages[i]))...)
			continue
		}
		require(f.number == page.number, "stamps have their page's number")
		require(f.rawSize <= 41*len(a.pages[i]), "stamps take at most 41 bytes each")
		in := &cursor{rest: newBlockDecoder().block(f.payload, f.rawSize, uint64(f.number))}
		var last stamp
		for range a.pages[i] {
			stamps = append(stamps, in.stamp(&last))
		}
		in.finish()
	}
	return stamps
}

func (c *cursor) stamp(last *stamp) (s stamp) {
	flags := c.num()
	require(flags < firstUnknownStampFlag, "a stamp has only known flags")
	if flags&stampStatus != 0 {
		last.inode += uint64(c.signed())
		last.changeTime += c.signed()
		s = *last
	}
	if flags&stampHint != 0 {
		s.hint = uint32(c.u32())
	}
	if flags&stampLink != 0 {
		s.link = [16]byte(c.take(16))
	}
	return s
}

func (a *decodedArchive) checkChecksums() {
	for _, f := range a.frames['c'] {
		require(f.number < len(a.frames['T']), "checksums have a table")
		require(f.place.start == a.frames['T'][f.number].place.end(), "checksums directly follow their table")
		blocks := a.frames['B'][f.number*blocksInTable:]
		in := &cursor{rest: f.payload}
		for _, b := range blocks[:min(len(blocks), blocksInTable)] {
			require(in.u64() == xxh3.HashSeed(b.payload, 0), "the checksums are those of the table's blocks")
		}
		in.finish()
	}
}

// endOfIndex is where the tables, mirrors and checksums end.
func (a *decodedArchive) endOfIndex() int64 {
	end := int64(headerSize)
	for _, f := range slices.Concat(a.frames['M'], a.frames['T'], a.frames['c']) {
		end = max(end, f.place.end())
	}
	return end
}

func (a *decodedArchive) checkListOfParts() {
	parts := a.parts()
	require(len(a.frames['p']) == min(len(parts), 1), "an archive lists its parts if and only if it borrows")
	for _, f := range a.frames['p'] {
		require(f.place.start >= a.endOfIndex(), "the list of parts follows the index")
		in := &cursor{rest: f.payload}
		require(in.num() == uint64(len(parts)), "the list counts the parts")
		for _, p := range parts {
			require(in.part() == p, "the list has the parts in the order of first use")
		}
		in.finish()
	}
}

// label is zero if the archive has none.
func (a *decodedArchive) label() (l label) {
	if len(a.frames['l']) == 0 {
		return label{}
	}
	f := a.frames['l'][0]
	require(f.place.start >= a.endOfIndex(), "the label follows the index")
	in := &cursor{rest: f.payload}
	l.plan = [16]byte(in.take(16))
	l.shards = in.count(math.MaxInt32)
	l.shard = in.count(math.MaxInt32)
	require(l.shard < l.shards, "a shard is one of its plan's")
	in.finish()
	return l
}
