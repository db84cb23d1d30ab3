// The reference_*_test.go files are a decoder that follows format.md and shares no code with the
// product. It prefers the plainest reading of each rule to speed. The other files compare the two.
package docs_test

import (
	"errors"
	"fmt"
)

var (
	errCorrupt = errors.New("corrupt")
	errNewer   = errors.New("written by a newer huffar")
)

// A refusal unwinds the decoder, so that each rule of the format can be one line.
type refusal struct{ err error }

// require refuses the input as corrupt unless it keeps the rule.
func require(kept bool, rule string) {
	if !kept {
		panic(refusal{fmt.Errorf("%w: breaks the rule that %s", errCorrupt, rule)})
	}
}

// requireKnown refuses the input as newer unless the thing is known.
func requireKnown(known bool, thing string) {
	if !known {
		panic(refusal{fmt.Errorf("%w: unknown %s", errNewer, thing)})
	}
}

// verdict runs decode and returns its refusal, if any. Any other panic is a bug, and goes on.
func verdict(decode func()) (err error) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case refusal:
			err = r.err
		default:
			panic(r)
		}
	}()
	decode()
	return nil
}

// maxLength limits a file and the data stream. Two such numbers add up without overflow.
const maxLength = 1<<62 - 1

type span struct{ start, length int64 }

func (s span) end() int64 { return s.start + s.length }

func (s span) overlaps(other span) bool {
	return max(s.start, other.start) < min(s.end(), other.end())
}

// A cursor holds the bytes that are yet to be read.
type cursor struct {
	rest     []byte
	shortest bool // refuses a num or a name that could be spelled in fewer bytes
}

func (c *cursor) take(n int) []byte {
	require(n <= len(c.rest), "a record lies within its space")
	taken := c.rest[:n:n]
	c.rest = c.rest[n:]
	return taken
}

func (c *cursor) finish() {
	require(len(c.rest) == 0, "a record fills its space exactly")
}

func littleEndian(b []byte) (value uint64) {
	for i, digit := range b {
		value |= uint64(digit) << (8 * i)
	}
	return value
}

func (c *cursor) u8() int     { return int(littleEndian(c.take(1))) }
func (c *cursor) u16() int    { return int(littleEndian(c.take(2))) }
func (c *cursor) u24() int    { return int(littleEndian(c.take(3))) }
func (c *cursor) u32() int64  { return int64(littleEndian(c.take(4))) }
func (c *cursor) u64() uint64 { return littleEndian(c.take(8)) }

func (c *cursor) num() (value uint64) {
	for shift := 0; ; shift += 7 {
		group := c.u8()
		require(shift < 63 || group <= 1, "a num has at most 10 bytes and 64 bits")
		value |= uint64(group&0x7f) << shift
		if group&0x80 == 0 {
			require(!c.shortest || shift == 0 || group != 0, "a num has its shortest spelling")
			return value
		}
	}
}

func (c *cursor) numUpTo(limit int64) int64 {
	value := c.num()
	require(value <= uint64(limit), "a number is within its limit")
	return int64(value)
}

func (c *cursor) count(limit int) int { return int(c.numUpTo(int64(limit))) }

func (c *cursor) signed() int64 {
	value := c.num()
	if value%2 == 0 {
		return int64(value / 2)
	}
	return -int64(value/2) - 1
}

func (c *cursor) text(limit int) string { return string(c.take(c.count(limit))) }

func (c *cursor) nameLike(model string) string {
	shared := c.count(len(model))
	suffix := c.text(maxNameSize - shared)
	couldShareMore := shared < len(model) && suffix != "" && suffix[0] == model[shared]
	require(!c.shortest || !couldShareMore, "a name shares all that it can")
	return model[:shared] + suffix
}

// ranges reads ranges from start, which must all end by limit.
func (c *cursor) ranges(start, limit int64) (spans []span) {
	for range c.num() {
		start += c.numUpTo(limit - start)
		length := c.numUpTo(limit - start)
		require(length > 0, "a range is not empty")
		spans = append(spans, span{start, length})
		start += length
	}
	return spans
}

// A bitReader takes bytes from a cursor as their bits are needed, so padding is skipped by dropping it.
type bitReader struct {
	source  *cursor
	current int
	unread  int // bits of current
}

func (r *bitReader) advance() {
	if r.unread == 0 {
		r.current, r.unread = r.source.u8(), 8
	}
	r.unread--
}

func (r *bitReader) highestFirst(count int) (value int) {
	for range count {
		r.advance()
		value = value<<1 | r.current>>r.unread&1
	}
	return value
}

func (r *bitReader) lowestFirst(count int) (value int) {
	for i := range count {
		r.advance()
		value |= r.current >> (7 - r.unread) & 1 << i
	}
	return value
}
