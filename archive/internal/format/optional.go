package format

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/huffar/huffar/block"
)

// These kinds are in docs/format.md, "Optional frames".
const (
	KindStamps Kind = 's' // directly follows its page
	KindSums   Kind = 'c' // directly follows its table
	KindParts  Kind = 'p' // this and the next lie between the other frames and the root
	KindShard  Kind = 'l'
)

// A Stamp is archive.Stamp.
type Stamp struct {
	Inode      uint64
	ChangeTime int64
	Hint       uint32
	Link       [16]byte
}

// A stamp starts with these flags.
const (
	hasIdentity = 1
	hasHint     = 2
	hasLink     = 4

	maxStampSize = 1 + 2*binary.MaxVarintLen64 + 4 + 16
)

// AppendStamps appends the raw content of a frame of stamps.
func AppendStamps(b []byte, stamps []Stamp) []byte {
	var previous Stamp
	for _, stamp := range stamps {
		flagsAt := len(b)
		b = append(b, 0)
		if stamp.Inode != 0 || stamp.ChangeTime != 0 {
			b[flagsAt] |= hasIdentity
			b = binary.AppendVarint(b, int64(stamp.Inode-previous.Inode))
			b = binary.AppendVarint(b, stamp.ChangeTime-previous.ChangeTime)
			previous = stamp
		}
		if stamp.Hint != 0 {
			b[flagsAt] |= hasHint
			b = le.AppendUint32(b, stamp.Hint)
		}
		if stamp.Link != [16]byte{} {
			b[flagsAt] |= hasLink
			b = append(b, stamp.Link[:]...)
		}
	}
	return b
}

// DecodeStamps decodes the stamps of a page that has so many entries.
func (f *Frame) DecodeStamps(decoder *block.Decoder, count int) ([]Stamp, error) {
	if err := f.CheckPayload(); err != nil {
		return nil, err
	}
	if f.RawSize > count*maxStampSize {
		return nil, f.Damaged(errors.New("there are more stamps than entries"))
	}
	r := fields{rest: make([]byte, f.RawSize)}
	if err := decoder.Decode(r.rest, f.Payload, uint64(f.Number)); err != nil {
		return nil, f.Damaged(err)
	}
	stamps := make([]Stamp, count)
	var previous Stamp
	for i := range stamps {
		stamp := &stamps[i]
		flags := r.number("a stamp's flags", hasIdentity|hasHint|hasLink)
		if flags&hasIdentity != 0 {
			stamp.Inode = previous.Inode + uint64(r.signed())
			stamp.ChangeTime = previous.ChangeTime + r.signed()
			previous = *stamp
		}
		if flags&hasHint != 0 {
			stamp.Hint = le.Uint32(r.fixed(4))
		}
		if flags&hasLink != 0 {
			stamp.Link = [16]byte(r.fixed(16))
		}
	}
	if err := r.finish(); err != nil {
		return nil, f.Damaged(err)
	}
	return stamps, nil
}

// AppendSum adds a block's checksum to the payload of a frame of sums.
func AppendSum(b []byte, sum uint64) []byte { return le.AppendUint64(b, sum) }

// ParseSums reads the checksums of a table that has so many blocks.
func (f *Frame) ParseSums(count int) ([]uint64, error) {
	return parseOptional(f, func(r *fields) []uint64 {
		sums := make([]uint64, count)
		for i := range sums {
			sums[i] = r.uint64()
		}
		return sums
	})
}

// A PartList has each part that records borrow from, in the order of first use.
type PartList struct {
	Parts []Part
	seen  map[Part]bool
	last  *Part
}

// Note adds the parts of a record.
func (l *PartList) Note(r *Record) {
	for i := range r.Loans {
		part := r.Loans[i].Part
		if part == l.last || l.seen[*part] {
			l.last = part
			continue
		}
		if l.seen == nil {
			l.seen = map[Part]bool{}
		}
		l.seen[*part] = true
		l.Parts = append(l.Parts, *part)
	}
}

// Append appends the payload of a frame of parts.
func (l *PartList) Append(b []byte) []byte {
	b = appendNumber(b, len(l.Parts))
	for i := range l.Parts {
		b = appendPart(b, &l.Parts[i])
	}
	return b
}

// ParseParts reads a frame of parts.
func (f *Frame) ParseParts() ([]Part, error) {
	return parseOptional(f, func(r *fields) (parts []Part) {
		const minPartSize = 14
		count := r.count("the number of parts", math.MaxInt32, minPartSize)
		for len(parts) < count && r.err == nil {
			parts = append(parts, *r.part())
		}
		return parts
	})
}

// A Shard is archive.Shard.
type Shard struct {
	Plan         [16]byte
	Index, Count int
}

// Valid reports whether a frame can hold the label.
func (s Shard) Valid() bool { return 0 <= s.Index && s.Index < s.Count && s.Count <= math.MaxInt32 }

// Append appends the payload of a shard's label.
func (s Shard) Append(b []byte) []byte {
	b = append(b, s.Plan[:]...)
	b = appendNumber(b, s.Count)
	return appendNumber(b, s.Index)
}

// ParseShard reads a shard's label.
func (f *Frame) ParseShard() (Shard, error) {
	return parseOptional(f, func(r *fields) (s Shard) {
		s.Plan = [16]byte(r.fixed(16))
		s.Count = int(r.number("the number of shards", math.MaxInt32))
		s.Index = int(r.number("a shard's number", int64(s.Count-1)))
		return s
	})
}

// parseOptional has parse read all of a payload that is not compressed.
func parseOptional[T any](f *Frame, parse func(*fields) T) (result T, err error) {
	if err := f.CheckPayload(); err != nil {
		return result, err
	}
	r := fields{rest: f.Payload}
	parsed := parse(&r)
	if err := r.finish(); err != nil {
		return result, f.Damaged(err)
	}
	return parsed, nil
}
