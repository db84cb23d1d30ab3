package format

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/huffar/huffar/block"
)

// A block's frame holds its gaps, and then an encoded block (docs/format.md, "Frames").

// A Block is decoded bytes of the data stream.
type Block struct {
	Number int64
	Start  int64 // in the data stream
	Data   []byte
	// Gaps are ranges of the data stream that are padding for a file that could not be read.
	Gaps   []Range
	Method block.Method
}

// AppendGaps starts the payload of the block that begins at start in the data stream.
func AppendGaps(b []byte, gaps []Range, start int64) []byte { return appendRanges(b, gaps, start) }

func (f *Frame) start() int64 { return f.Number * int64(f.BlockSize) }

func (f *Frame) splitBlock() (gaps []Range, encoded []byte, err error) {
	if err := f.CheckPayload(); err != nil {
		return nil, nil, err
	}
	r := fields{rest: f.Payload}
	gaps = r.ranges(f.RawSize, f.start(), f.start()+int64(f.RawSize))
	if len(r.rest) == 0 {
		r.fail(errShortRecord)
	}
	if r.err != nil {
		return nil, nil, f.Damaged(r.err)
	}
	return gaps, r.rest, nil
}

// DecodeBlock decodes a block's frame into b, reusing its buffer.
func (f *Frame) DecodeBlock(decoder *block.Decoder, b *Block) error {
	gaps, encoded, err := f.splitBlock()
	if err != nil {
		return err
	}
	*b = Block{
		Number: f.Number,
		Start:  f.start(),
		Data:   Resize(b.Data, f.RawSize),
		Gaps:   gaps,
		Method: block.MethodOf(encoded),
	}
	if err := decoder.Decode(b.Data, encoded, uint64(f.Number)); err != nil {
		return f.Damaged(unknownIsNewer(err))
	}
	for _, gap := range gaps {
		padding := b.Data[gap.Offset-b.Start:][:gap.Length]
		if bytes.Count(padding, []byte{0}) != len(padding) {
			return f.Damaged(errors.New("a gap is not zeros"))
		}
	}
	return nil
}

// InspectBlock describes how a block's frame is encoded.
func (f *Frame) InspectBlock() ([]block.Section, error) {
	_, encoded, err := f.splitBlock()
	if err != nil {
		return nil, err
	}
	sections, err := block.Inspect(encoded, f.RawSize)
	if err != nil {
		return nil, f.Damaged(unknownIsNewer(err))
	}
	return sections, nil
}

// Slice returns a part of the data stream that starts in b.
func (b *Block) Slice(part Range) ([]byte, error) {
	from := part.Offset - b.Start
	switch {
	case from+part.Length > int64(len(b.Data)):
		return nil, KindBlock.Damaged(b.Number, ErrBeyondData)
	case part.Overlaps(b.Gaps):
		return nil, fmt.Errorf("it %w", ErrIncomplete)
	}
	return b.Data[from : from+part.Length], nil
}

// Resize returns a slice of the given length with unspecified contents, reusing b if it can.
// A buffer that must grow gets room to spare, as it is likely to again.
func Resize(b []byte, size int) []byte {
	switch {
	case size <= cap(b):
		return b[:size]
	case cap(b) == 0:
		return make([]byte, size)
	}
	return make([]byte, size, size+size/2)
}
