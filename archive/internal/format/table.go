package format

import (
	"errors"

	"github.com/huffar/huffar/block"
)

// A Row of a table locates a block (docs/format.md, "Index"). In a rebuilt index, one that is lost is empty.
type Row struct {
	Frame  Range
	Method block.Method
}

// AppendTable appends a table's payload.
func AppendTable(b []byte, rows []Row) []byte {
	frames := make([]Range, len(rows))
	for i, row := range rows {
		frames[i] = row.Frame
	}
	b = appendRanges(b, frames, 0)
	for _, row := range rows {
		b = append(b, byte(row.Method))
	}
	return b
}

// ParseTable reads a table's frame. Every block that it locates lies before it.
func (f *Frame) ParseTable() ([]Row, error) {
	if err := f.CheckPayload(); err != nil {
		return nil, err
	}
	r := fields{rest: f.Payload}
	frames := r.ranges(TableBlocks, 0, f.Offset)
	methods := r.rest
	if len(methods) != len(frames) {
		r.fail(errShortRecord)
	}
	if r.err != nil {
		return nil, f.Damaged(r.err)
	}
	rows := make([]Row, len(frames))
	for i, frame := range frames {
		size := frame.Length - FrameHeaderSize
		if size < 0 || size > int64(maxBlockPayload(f.BlockSize)) {
			return nil, f.Damaged(errors.New("a block's size is out of range"))
		}
		rows[i] = Row{frame, block.Method(methods[i])}
	}
	return rows, nil
}
