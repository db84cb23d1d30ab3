package format

import (
	"iter"
	"sort"
)

// A Range is a run of bytes.
type Range struct {
	Offset, Length int64
}

// End returns the offset just past r.
func (r Range) End() int64 { return r.Offset + r.Length }

// Overlaps reports whether r shares a byte with any of ranges, which are in order.
func (r Range) Overlaps(ranges []Range) bool {
	later := RangesAfter(ranges, r.Offset)
	return r.Length > 0 && len(later) > 0 && later[0].Offset < r.End()
}

// RangesAfter returns those of ranges, which are in order, that end after offset.
func RangesAfter(ranges []Range, offset int64) []Range {
	first := sort.Search(len(ranges), func(i int) bool { return ranges[i].End() > offset })
	return ranges[first:]
}

// AppendRange adds r to ranges in order, joining it to the last if they touch.
func AppendRange(ranges []Range, r Range) []Range {
	last := len(ranges) - 1
	if last >= 0 && ranges[last].End() == r.Offset {
		ranges[last].Length += r.Length
		return ranges
	}
	return append(ranges, r)
}

// AnyRange is a Range, or its exported twin in package archive.
type AnyRange interface {
	~struct{ Offset, Length int64 }
}

// ConvertRanges copies a list. It returns nil for an empty one.
func ConvertRanges[To, From AnyRange](list []From) []To {
	if len(list) == 0 {
		return nil
	}
	converted := make([]To, len(list))
	for i, r := range list {
		converted[i] = To(r)
	}
	return converted
}

// Between yields the parts of the first size bytes that lie outside gaps, which are in order.
func Between[R AnyRange](size int64, gaps []R) iter.Seq[R] {
	return func(yield func(R) bool) {
		at := int64(0)
		for _, r := range gaps {
			gap := Range(r)
			if gap.Offset > at && !yield(R(Range{at, gap.Offset - at})) {
				return
			}
			at = gap.End()
		}
		if at < size {
			yield(R(Range{at, size - at}))
		}
	}
}

// TotalLength adds up the lengths of ranges.
func TotalLength[R AnyRange](ranges []R) int64 {
	total := int64(0)
	for _, r := range ranges {
		total += Range(r).Length
	}
	return total
}
