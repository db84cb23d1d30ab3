package block

import "github.com/huffar/huffar/block/internal/calls"

// A callFilter holds what the encoder needs for machine code.
type callFilter struct {
	finder    calls.Finder
	converter calls.Converter
	converted []byte
}

// appendCalls appends src by the method Calls, if it has code that gains by that.
func (e *Encoder) appendCalls(dst, src []byte) (extended []byte, ok bool) {
	if e.calls == nil {
		e.calls = new(callFilter)
	}
	f := e.calls
	ranges := f.finder.Find(src, e.Kernel)
	if len(ranges) == 0 {
		return dst, false
	}
	f.converted = append(f.converted[:0], src...)
	f.converter.Absolute(f.converted, ranges, e.Kernel)
	e.lz.Search(f.converted, e.recipe.search, e.Kernel)
	return e.lz.Append(calls.AppendRanges(dst, ranges), &e.huff), true
}

func (d *Decoder) decodeCalls(dst, body []byte) (int, error) {
	ranges, listed, err := calls.ParseRanges(d.ranges[:0], body, len(dst))
	d.ranges = ranges
	if err != nil {
		return 0, err
	}
	used, err := d.decodeSection(dst, body[listed:], Repeats)
	if err != nil {
		return 0, err
	}
	d.calls.Relative(dst, ranges, d.Kernel)
	return listed + used, nil
}

func (s *Section) inspectCalls(body []byte) error {
	_, listed, err := calls.ParseRanges(nil, body, s.Size)
	if err != nil {
		return err
	}
	inner := Section{Method: Repeats, Size: s.Size}
	err = inner.inspect(body[listed:])
	s.EncodedSize = listed + inner.EncodedSize
	s.Streams = inner.Streams
	return err
}
