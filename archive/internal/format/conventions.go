package format

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/huffar/huffar/archive/internal/tree"
)

// This file has the terms of docs/format.md, "Conventions".

var le = binary.LittleEndian

var errShortRecord = errors.New("a record ends early")

// fields reads the variable-length records of the index and the catalog. It remembers its first
// error and returns zeros from then on, so that a parser checks once.
type fields struct {
	rest []byte
	err  error
}

func (f *fields) fail(err error) {
	if f.err == nil {
		f.rest = nil
		f.err = err
	}
}

// number reads an unsigned number that may not be over limit.
func (f *fields) number(what string, limit int64) int64 {
	value, n := binary.Uvarint(f.rest)
	switch {
	case n <= 0:
		f.fail(errShortRecord)
	case limit < 0 || value > uint64(limit):
		f.fail(fmt.Errorf("%s is %d, over the limit of %d", what, value, limit))
	default:
		f.rest = f.rest[n:]
		return int64(value)
	}
	return 0
}

func (f *fields) uint32(what string) uint32 { return uint32(f.number(what, math.MaxUint32)) }

// fixed reads n bytes.
func (f *fields) fixed(n int) []byte {
	if len(f.rest) < n {
		f.fail(errShortRecord)
		return make([]byte, n)
	}
	b := f.rest[:n]
	f.rest = f.rest[n:]
	return b
}

func (f *fields) uint64() uint64 { return le.Uint64(f.fixed(8)) }

func (f *fields) signed() int64 {
	value, n := binary.Varint(f.rest)
	if n <= 0 {
		f.fail(errShortRecord)
		return 0
	}
	f.rest = f.rest[n:]
	return value
}

// count reads the number of items that follow, each of at least itemSize bytes.
// It is safe to allocate for.
func (f *fields) count(what string, limit, itemSize int) int {
	n := int(f.number(what, int64(limit)))
	if n > len(f.rest)/itemSize {
		f.fail(errShortRecord)
		return 0
	}
	return n
}

func (f *fields) bytes(what string, limit int) []byte {
	n := f.count(what, limit, 1)
	b := f.rest[:n]
	f.rest = f.rest[n:]
	return b
}

func (f *fields) text(what string, limit int) string { return string(f.bytes(what, limit)) }

// name reads a name that is stored as a change to another.
func (f *fields) name(like string) string {
	shared := int(f.number("a name's shared prefix", int64(len(like))))
	return like[:shared] + string(f.bytes("a name's length", MaxNameSize-shared))
}

// ranges reads an ordered list of ranges between start and end.
func (f *fields) ranges(limit int, start, end int64) []Range {
	var list []Range
	for range f.count("the number of ranges", limit, 2) {
		offset := start + f.number("a range's start", end-start)
		r := Range{offset, f.number("a range's length", end-offset)}
		if r.Length == 0 {
			f.fail(errors.New("a range is empty"))
			return nil
		}
		list = append(list, r)
		start = r.End()
	}
	return list
}

// finish returns the first error, or one if bytes are left.
func (f *fields) finish() error {
	if len(f.rest) > 0 {
		f.fail(errors.New("bytes follow the last record"))
	}
	return f.err
}

func appendNumber[T ~int | ~int64 | ~uint32](b []byte, value T) []byte {
	return binary.AppendUvarint(b, uint64(value))
}

func appendText(b []byte, s string) []byte {
	b = appendNumber(b, len(s))
	return append(b, s...)
}

func appendName(b []byte, name, like string) []byte {
	shared := tree.SharedPrefix(name, like)
	b = appendNumber(b, shared)
	return appendText(b, name[shared:])
}

func appendRanges(b []byte, list []Range, start int64) []byte {
	b = appendNumber(b, len(list))
	for _, r := range list {
		b = appendNumber(b, r.Offset-start)
		b = appendNumber(b, r.Length)
		start = r.End()
	}
	return b
}
