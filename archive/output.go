package archive

import (
	"bufio"
	"fmt"
	"io"
	"slices"

	"github.com/zeebo/xxh3"
)

// mirrorBatch bytes of pages are held back before their mirrors are written. That keeps the two
// copies of a page far apart, and the mirrors together, where a listing reads them in one go.
const mirrorBatch = 2 << 20

// output is the Writer's last, ordered stage: it places frames and builds the index.
// Its bufio.Writer remembers the first error.
type output struct {
	w          *bufio.Writer
	parameters parameters
	offset     int64
	index      index
	table      []blockRef

	held        []encodedFrame // blocks that wait for their page
	heldBytes   []byte         // their frames, end to end, which is far less than their jobs' buffers
	mirrors     []encodedFrame
	mirrorBytes int
}

type encodedFrame struct {
	frame   frame
	encoded []byte
	row     blockRef
}

func newOutput(w io.Writer, blockSize int) *output {
	o := &output{w: bufio.NewWriterSize(w, 32<<10), parameters: parameters{version: formatVersion, blockSize: blockSize}}
	o.put(appendHeader(nil, o.parameters))
	return o
}

func (o *output) put(b []byte) {
	if len(b) > o.w.Size() {
		_ = o.w.Flush() // so that b goes out in one call, uncopied
	}
	_, _ = o.w.Write(b)
	o.offset += int64(len(b))
}

func (o *output) err() error {
	_, err := o.w.Write(nil)
	return err
}

func (o *output) putFrame(f frame, encoded []byte) Range {
	f.offset, f.blockSize = o.offset, o.parameters.blockSize
	f.putHeader(encoded)
	o.put(encoded)
	return f.extent()
}

// putPlain writes a frame that is not compressed. encoded starts with room for the header.
func (o *output) putPlain(kind frameKind, number int, encoded []byte) Range {
	payload := encoded[frameHeaderSize:]
	return o.putFrame(frame{kind: kind, number: int64(number), size: len(payload), rawSize: len(payload), sum: xxh3.Hash(payload)}, encoded)
}

func (o *output) write(job *writeJob) error {
	f := encodedFrame{job.frame, job.encoded, blockRef{method: job.method}}
	if f.frame.kind == kindPage {
		o.writePage(f, job.page)
		return o.err()
	}
	for _, gap := range job.content.gaps {
		o.index.gaps = appendRange(o.index.gaps, gap)
	}
	if !job.held {
		o.writeBlock(f)
		return o.err()
	}
	if len(o.heldBytes)+len(f.encoded) > cap(o.heldBytes) {
		o.heldBytes = slices.Grow(o.heldBytes, max(len(f.encoded), cap(o.heldBytes))) // append would grow in many steps
	}
	o.heldBytes = append(o.heldBytes, f.encoded...)
	f.encoded = nil
	o.held = append(o.held, f)
	return nil
}

func (o *output) writePage(f encodedFrame, ref pageRef) {
	ref.copies[0] = o.putFrame(f.frame, f.encoded)
	o.index.pages = append(o.index.pages, ref)
	rest := o.heldBytes
	for _, held := range o.held {
		size := frameHeaderSize + held.frame.size
		held.encoded, rest = rest[:size], rest[size:]
		o.writeBlock(held)
	}
	o.held = o.held[:0]
	o.heldBytes = o.heldBytes[:0]
	if o.mirrorBytes >= mirrorBatch {
		o.writeMirrors()
	}
	f.frame.kind, f.encoded = kindMirror, slices.Clone(f.encoded)
	o.mirrors, o.mirrorBytes = append(o.mirrors, f), o.mirrorBytes+len(f.encoded)
}

func (o *output) writeMirrors() {
	for _, m := range o.mirrors {
		o.index.pages[m.frame.number].copies[1] = o.putFrame(m.frame, m.encoded)
	}
	o.mirrors, o.mirrorBytes = nil, 0
}

func (o *output) writeBlock(f encodedFrame) {
	f.row.frame = o.putFrame(f.frame, f.encoded)
	if o.table = append(o.table, f.row); len(o.table) == tableBlocks {
		o.writeTable()
	}
}

func (o *output) writeTable() {
	if len(o.table) > 0 {
		encoded := appendTable(make([]byte, frameHeaderSize), o.table)
		o.index.tables, o.table = append(o.index.tables, o.putPlain(kindTable, len(o.index.tables), encoded)), o.table[:0]
	}
}

func (o *output) finish(dataBytes int64, totals *index) error {
	o.writeMirrors()
	o.writeTable()
	o.index.dataBytes, o.index.fileBytes, o.index.hardLinks = dataBytes, totals.fileBytes, totals.hardLinks
	encoded := o.index.append(make([]byte, frameHeaderSize))
	if len(encoded)-frameHeaderSize > maxRootSize {
		return fmt.Errorf("so much %w at once: the index would be over 1 GiB", ErrInvalid)
	}
	root := o.putPlain(kindRoot, 0, encoded)
	o.put(appendFooter(nil, o.parameters, root.Offset, o.offset))
	return o.w.Flush()
}
