package disk

import "github.com/huffar/huffar/archive"

const (
	// writesPerFile may be in flight. Many file systems take them one at a time, and then more
	// would only keep hands from other files, and delay a cancel.
	writesPerFile = 8
	largestWrite  = 1 << mostBufferBits
)

// receive takes a piece from the worker that decoded it. That worker writes it, while it is in its
// cache, unless calls wait.
func (o *output) receive(p archive.Piece) error {
	if o.backlog.bypasses(&o.entry.parent.lane) {
		return o.write(o.workers[p.Worker], p)
	}
	return inBufferSizes(p, o.handOff)
}

// inBufferSizes gives take a piece in parts that each fit a buffer.
func inBufferSizes(p archive.Piece, take func(archive.Piece) error) error {
	for len(p.Data) > largestWrite {
		head := archive.Range{Offset: p.Offset, Length: largestWrite}
		if err := take(archive.Piece{Range: head, Data: p.Data[:largestWrite]}); err != nil {
			return err
		}
		p.Range = archive.Range{Offset: head.End(), Length: p.Length - largestWrite}
		p.Data = p.Data[largestWrite:]
	}
	return take(p)
}

// roomFor returns how much of backlogBytes a piece takes while it waits for the crew.
func (b budget) roomFor(p archive.Piece, isWhole bool) int64 {
	bytes := stepBytes + max(int64(len(p.Data)), 1<<leastBufferBits)
	if isWhole {
		return bytes
	}
	// Its file may be open while it waits, so the room must also bound the number of such pieces.
	return max(bytes, backlogBytes/int64(b.files))
}

// handOff leaves a copy of a piece to the crew.
func (o *output) handOff(p archive.Piece) error {
	whole := o.isWhole(p)
	var held *buffer
	write, err := o.backlog.reserve(o.budget.roomFor(p, whole), func(w *worker) error {
		defer held.release()
		return o.write(w, p)
	})
	if err != nil {
		return err
	}
	held = takeBuffer(len(p.Data))
	copy(held.data, p.Data)
	p.Data = held.data

	if whole {
		o.backlog.join(&o.entry.parent.lane, write)
		return nil
	}
	o.backlog.join(&o.entry.parent.lane, func(w *worker) error {
		o.begin(w, p)
		if o.writes == nil {
			o.writes = &lane{moreTurns: writesPerFile - 1}
		}
		o.backlog.join(o.writes, write)
		return nil
	})
	return nil
}
