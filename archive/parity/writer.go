package parity

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/zeebo/xxh3"
)

const outputSize = 256 << 10

var errClosed = errors.New("the parity writer is closed")

// A Writer takes the bytes of a file, and writes its parity. It keeps no goroutine between calls, so one that is
// not wanted any more can just be dropped. Its first error is returned by every later call.
type Writer struct {
	out   io.Writer
	coder *coder
	err   error

	batch  []byte // not yet coded
	coded  int64
	ending [8]byte

	// A full stripe is held until the next is full too. If the file ends first, the two become one,
	// so that the file's end is never left with little parity.
	held, open tally

	stripes  int64 // written
	previous uint64
}

// A tally is what is kept of a stripe's bytes.
type tally struct {
	size  int
	table []byte
	sums  [][][]byte // by lane and level
}

// NewWriter returns a Writer that writes a parity file to out, from start to end.
func NewWriter(out io.Writer, options Options) (*Writer, error) {
	s, err := options.shape()
	if err != nil {
		return nil, err
	}
	workers, err := workerCount(options.Workers)
	if err != nil {
		return nil, err
	}
	return &Writer{out: out, coder: newCoder(s, workers)}, nil
}

// Protect reads source to its end, and writes the same parity file as a [Writer].
func Protect(ctx context.Context, out io.Writer, source io.Reader, options Options) error {
	w, err := NewWriter(out, options)
	if err != nil {
		return err
	}
	for w.err == nil {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		n, err := source.Read(w.room())
		w.took(n)
		if err == io.EOF {
			break
		}
		if err != nil {
			return err
		}
	}
	return w.Close()
}

// Write takes the next bytes of the protected file.
func (w *Writer) Write(b []byte) (int, error) {
	done := 0
	for done < len(b) && w.err == nil {
		n := copy(w.room(), b[done:])
		w.took(n)
		done += n
	}
	return done, w.err
}

// Close writes the rest of the parity file. It does not close the underlying writer.
func (w *Writer) Close() error {
	if errors.Is(w.err, errClosed) {
		return nil
	}
	err := w.err
	if err == nil {
		err = w.finish()
	}
	*w = Writer{err: err}
	if err == nil {
		w.err = errClosed
	}
	return err
}

// room returns the free part of the batch, which ends with the stripe at the latest.
func (w *Writer) room() []byte {
	if w.batch == nil {
		w.batch = make([]byte, 0, w.coder.batchSize())
		preferHugePages(w.batch[:cap(w.batch)])
	}
	return w.batch[len(w.batch):min(cap(w.batch), w.coder.stripeSize()-w.open.size)]
}

// took notes that n bytes were put in the room.
func (w *Writer) took(n int) {
	w.batch = w.batch[:len(w.batch)+n]
	if len(w.room()) > 0 {
		return
	}
	w.err = w.codeBatch()
	if w.err != nil || w.open.size < w.coder.stripeSize() {
		return
	}
	if w.held.size > 0 {
		w.err = w.writeSection(&w.held, false)
		w.held.reset()
	}
	w.held, w.open = w.open, w.held
}

func (w *Writer) codeBatch() error {
	data := w.batch
	if len(data) == 0 {
		return nil
	}
	s := w.coder.shape
	if w.open.sums == nil {
		w.open.sums = newSums(s)
		w.open.table = make([]byte, 0, s.columns()*s.lanes*hashSize)
	}
	for slice := range slices.Chunk(data, s.slice) {
		w.open.table = binary.LittleEndian.AppendUint64(w.open.table, xxh3.Hash(slice))
	}
	w.ending = endingAfter(w.ending, data)
	firstRow := w.coded / int64(s.rowSize())
	w.coded += int64(len(data))
	w.open.size += len(data)
	w.batch = data[:0]
	return w.coder.add(w.open.sums, firstRow, s.padded(data))
}

func (w *Writer) finish() error {
	if w.coded == 0 {
		w.coder = newCoder(w.coder.fitted(len(w.batch)), w.coder.workers)
	}
	if err := w.codeBatch(); err != nil {
		return err
	}
	if w.held.size == 0 {
		return w.writeSection(&w.open, true)
	}
	w.held.size += w.open.size
	w.held.table = append(w.held.table, w.open.table...)
	for lane, sums := range w.open.sums {
		addSlices(w.held.sums[lane], sums)
	}
	return w.writeSection(&w.held, true)
}

func (w *Writer) writeSection(t *tally, last bool) error {
	s := stripe{shape: w.coder.shape, number: w.stripes, size: t.size, last: last, previous: w.previous}
	s.id = xxh3.HashSeed(t.table, s.previous)
	if last {
		s.ending = w.ending
	}
	w.stripes++
	w.previous = s.id

	groups := s.groups()
	for lane := groups; lane < len(t.sums); lane++ {
		addSlices(t.sums[lane%groups], t.sums[lane])
	}
	start := s.sectionStart()
	slots := s.slots()
	output := make([]byte, 0, min(s.sectionSize(), outputSize+packetOverhead+maxSlice))
	for i, slot := range slots {
		var payload []byte
		if slot.table {
			payload = t.table[slot.index*hashSize:][:slot.size]
		} else {
			payload = t.sums[slot.index%groups][slot.index/groups]
		}
		output = s.appendPacket(output, start+int64(slot.offset), payload)
		if len(output) < outputSize && i < len(slots)-1 {
			continue
		}
		n, err := w.out.Write(output)
		if err != nil {
			return err
		}
		if n < len(output) {
			return io.ErrShortWrite
		}
		output = output[:0]
	}
	return nil
}

func newSums(s shape) [][][]byte {
	memory := make([]byte, s.depth()*s.rowSize())
	preferHugePages(memory)
	// A new page that is read before it is written faults twice.
	for i := 0; i < len(memory); i += sectorSize {
		memory[i] = 0
	}
	all := slices.Collect(slices.Chunk(memory, s.slice))
	return slices.Collect(slices.Chunk(all, s.depth()))
}

func (t *tally) reset() {
	t.size = 0
	t.table = t.table[:0]
	for _, lane := range t.sums {
		for _, sum := range lane {
			clear(sum)
		}
	}
}

// padded returns data with zeros up to the end of a row.
func (s shape) padded(data []byte) []byte {
	size := divideUp(len(data), s.rowSize()) * s.rowSize()
	return append(data, make([]byte, size-len(data))...)
}

// endingAfter returns the last bytes of a file that ended so before it grew by data.
func endingAfter(ending [8]byte, data []byte) [8]byte {
	joined := append(ending[:], data[max(0, len(data)-len(ending)):]...)
	return [8]byte(joined[len(joined)-len(ending):])
}
