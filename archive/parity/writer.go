package parity

import (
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

// Write takes the next bytes of the protected file.
func (w *Writer) Write(b []byte) (int, error) {
	done := 0
	for done < len(b) && w.err == nil {
		n := copy(w.room(), b[done:])
		w.batch = w.batch[:len(w.batch)+n]
		if len(w.room()) == 0 {
			w.flush()
		}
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
		w.batch = newBuffer(w.coder.batchSize())[:0]
	}
	return w.batch[len(w.batch):min(cap(w.batch), w.coder.stripeSize()-w.open.size)]
}

// flush codes a batch of whole rows, and writes a section if one is due.
func (w *Writer) flush() {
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
		w.open.sums = w.coder.newSums()
		w.open.table = make([]byte, 0, s.columns()*s.lanes*hashSize)
	}
	w.open.table = w.coder.appendHashes(w.open.table, data)
	w.ending = endingAfter(w.ending, data)
	firstRow := w.coded / int64(s.rowSize())
	w.coded += int64(len(data))
	w.open.size += len(data)
	w.batch = data[:0]
	return w.coder.add(w.open.sums, firstRow, s.padded(data))
}

func (w *Writer) finish() error {
	if w.coded == 0 && len(w.batch) < w.coder.batchSize() {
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
	_ = spread(w.coder.workers, len(w.open.sums), func(lane int) error {
		addSlices(w.held.sums[lane], w.open.sums[lane])
		return nil
	})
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

// appendHashes appends the hash of each slice of data.
func (c *coder) appendHashes(table, data []byte) []byte {
	first := len(table)
	table = append(table, make([]byte, divideUp(len(data), c.slice)*hashSize)...)
	rows := slices.Collect(slices.Chunk(data, c.rowSize()))
	_ = spread(c.workers, len(rows), func(row int) error {
		at := first + row*c.lanes*hashSize
		for slice := range slices.Chunk(rows[row], c.slice) {
			binary.LittleEndian.PutUint64(table[at:], xxh3.Hash(slice))
			at += hashSize
		}
		return nil
	})
	return table
}

func (c *coder) newSums() [][][]byte {
	s := c.shape
	memory := newBuffer(s.depth() * s.rowSize())
	// A new page that is read before it is written faults twice.
	rows := slices.Collect(slices.Chunk(memory, s.rowSize()))
	_ = spread(c.workers, len(rows), func(row int) error {
		for i := 0; i < len(rows[row]); i += sectorSize {
			rows[row][i] = 0
		}
		return nil
	})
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
