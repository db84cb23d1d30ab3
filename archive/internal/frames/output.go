package frames

import (
	"bufio"
	"fmt"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/block"
)

// mirrorBatch bytes of pages are held back before their mirrors are written. That keeps the two
// copies of a page far apart, and the mirrors together, where a listing reads them in one go.
const mirrorBatch = 2 << 20

// An Output places frames, in order, and builds the index. It remembers its first error.
type Output struct {
	w          *bufio.Writer
	parameters format.Parameters
	offset     int64
	root       format.Root
	table      []format.Row
	sums       []byte // the frame that follows the table; nil if there is to be none

	held        []Encoded // blocks that wait for their page
	heldBytes   []byte    // their frames, end to end, which is far less than the buffers that they came in
	mirrors     []Encoded
	mirrorBytes int
}

// An Encoded frame is sealed, and lacks only its place.
type Encoded struct {
	format.Frame
	Bytes  []byte       // room for the header, then the payload; an Output does not keep them
	Method block.Method // of a block
}

// NewOutput writes the header. With sums, each table is followed by its blocks' checksums.
func NewOutput(w io.Writer, parameters format.Parameters, sums bool) *Output {
	o := &Output{w: bufio.NewWriterSize(w, 32<<10), parameters: parameters}
	o.put(parameters.Header())
	if sums {
		o.sums = make([]byte, format.FrameHeaderSize)
	}
	return o
}

// Err returns the first error of the underlying writer.
func (o *Output) Err() error {
	_, err := o.w.Write(nil)
	return err
}

func (o *Output) put(b []byte) {
	if len(b) > o.w.Size() {
		_ = o.w.Flush() // so that b goes out in one call, uncopied
	}
	_, _ = o.w.Write(b)
	o.offset += int64(len(b))
}

func (o *Output) putFrame(e Encoded) format.Range {
	e.Offset = o.offset
	e.BlockSize = o.parameters.BlockSize
	e.PutHeader(e.Bytes)
	o.put(e.Bytes)
	return e.Extent()
}

// putPlain writes a frame that is not compressed. encoded starts with room for the header.
func (o *Output) putPlain(kind format.Kind, number int, encoded []byte) format.Range {
	e := Encoded{Frame: format.Frame{Kind: kind, Number: int64(number)}, Bytes: encoded}
	e.Seal(encoded)
	e.RawSize = e.Size
	return o.putFrame(e)
}

// Block places a block, or if it must wait for its page, holds it until then.
func (o *Output) Block(e Encoded, gaps []format.Range, waits bool) {
	for _, gap := range gaps {
		o.root.Gaps = format.AppendRange(o.root.Gaps, gap)
	}
	if !waits {
		o.putBlock(e)
		return
	}
	if len(o.heldBytes)+len(e.Bytes) > cap(o.heldBytes) {
		o.heldBytes = slices.Grow(o.heldBytes, max(len(e.Bytes), cap(o.heldBytes))) // append would take many steps
	}
	o.heldBytes = append(o.heldBytes, e.Bytes...)
	e.Bytes = nil
	o.held = append(o.held, e)
}

// Page places a page, its stamps if they have any bytes, and then the blocks that waited for it.
func (o *Output) Page(e Encoded, bounds format.PageBounds, stamps Encoded) {
	o.root.Pages = append(o.root.Pages, format.PageRef{PageBounds: bounds, Page: o.putFrame(e)})
	if len(stamps.Bytes) > 0 {
		o.putFrame(stamps)
	}
	rest := o.heldBytes
	for _, held := range o.held {
		size := format.FrameHeaderSize + held.Size
		held.Bytes = rest[:size]
		rest = rest[size:]
		o.putBlock(held)
	}
	o.held = o.held[:0]
	o.heldBytes = o.heldBytes[:0]

	if o.mirrorBytes >= mirrorBatch {
		o.putMirrors()
	}
	e.Kind = format.KindMirror
	e.Bytes = slices.Clone(e.Bytes)
	o.mirrors = append(o.mirrors, e)
	o.mirrorBytes += len(e.Bytes)
}

func (o *Output) putMirrors() {
	for _, mirror := range o.mirrors {
		o.root.Pages[mirror.Number].Mirror = o.putFrame(mirror)
	}
	o.mirrors = nil
	o.mirrorBytes = 0
}

func (o *Output) putBlock(e Encoded) {
	o.table = append(o.table, format.Row{Frame: o.putFrame(e), Method: e.Method})
	if o.sums != nil {
		o.sums = format.AppendSum(o.sums, e.Sum)
	}
	if len(o.table) == format.TableBlocks {
		o.putTable()
	}
}

func (o *Output) putTable() {
	if len(o.table) == 0 {
		return
	}
	encoded := format.AppendTable(make([]byte, format.FrameHeaderSize), o.table)
	o.root.Tables = append(o.root.Tables, o.putPlain(format.KindTable, len(o.root.Tables), encoded))
	o.table = o.table[:0]
	if o.sums != nil {
		o.putPlain(format.KindSums, len(o.root.Tables)-1, o.sums)
		o.sums = o.sums[:format.FrameHeaderSize]
	}
}

// Finish writes the rest of the index, with the given totals, and the footer.
func (o *Output) Finish(totals *format.Root, parts *format.PartList, shard format.Shard) error {
	o.putMirrors()
	o.putTable()
	if len(parts.Parts) > 0 {
		o.putPlain(format.KindParts, 0, parts.Append(make([]byte, format.FrameHeaderSize)))
	}
	if shard.Count > 0 {
		o.putPlain(format.KindShard, 0, shard.Append(make([]byte, format.FrameHeaderSize)))
	}
	o.root.DataBytes = totals.DataBytes
	o.root.FileBytes = totals.FileBytes
	o.root.HardLinks = totals.HardLinks
	encoded := o.root.Append(make([]byte, format.FrameHeaderSize))
	if len(encoded)-format.FrameHeaderSize > format.MaxRootSize {
		return fmt.Errorf("so much %w at once: the index would be over 1 GiB", format.ErrInvalid)
	}
	root := o.putPlain(format.KindRoot, 0, encoded)
	o.put(o.parameters.Footer(root.Offset, o.offset))
	return o.w.Flush()
}
