package unpack

import (
	"bytes"
	"cmp"
	"maps"
	"slices"

	"github.com/huffar/huffar/archive/internal/format"
)

// A small piece that lies behind the block being read, as a duplicate's does, would cost a whole
// block's decoding. So it opens a window: deliveries wait, and the small pieces of all of them are
// then gathered with one decoding of each block. Reading that only goes forwards opens none.

// A window closes at either of these limits, or as soon as it has paid for itself.
const (
	maxGatheredBytes    = 32 << 20
	maxWindowDeliveries = 128 << 10
	// windowPayoff is how many bytes it must deliver for each that it decodes in vain.
	windowPayoff = 4
)

// course follows where in the data stream the pieces lie.
type course struct {
	front  int64        // the block that reading in sequence has reached
	streak format.Range // the latest pieces that follow each other without a break
}

// strays takes the next piece, and reports whether it lies off the course.
func (c *course) strays(piece format.Range, blockSize int64) bool {
	if piece.Offset != c.streak.End() {
		c.streak = format.Range{Offset: piece.Offset}
	}
	c.streak.Length += piece.Length
	number := piece.Offset / blockSize
	if number < c.front && c.streak.Length < blockSize {
		return true
	}
	c.front = number // a long streak is a new course, even one that lies behind
	return false
}

// A window holds deliveries back, in order. The zero value is closed.
type window struct {
	waiting       []delivery
	waitingBytes  int64
	gathered      map[format.Range]*gatheredPiece // by its place in the data stream
	gatheredBytes int64
	blocks        map[int64]bool // those that hold the gathered pieces
}

// A gatheredPiece is a copy of part of a block, which all deliveries of that part share.
type gatheredPiece struct {
	queued bool // if not, its deliveries read the block themselves
	data   []byte
	err    error
}

func (g *gatheredPiece) receive(p Piece) error {
	g.data = bytes.Clone(p.Data)
	g.err = p.Err
	return nil
}

// want returns the piece that will hold the given part of the data stream.
func (w *window) want(piece format.Range, blockSize int64) *gatheredPiece {
	if w.gathered == nil {
		w.gathered, w.blocks = map[format.Range]*gatheredPiece{}, map[int64]bool{}
	}
	if w.gathered[piece] == nil {
		w.gathered[piece] = new(gatheredPiece)
		w.gatheredBytes += piece.Length
		w.blocks[piece.Offset/blockSize] = true
	}
	return w.gathered[piece]
}

func (w *window) shouldClose(blockSize int64) bool {
	// The block that gathering interrupts is decoded once more.
	inVain := int64(len(w.blocks)+1)*blockSize - w.gatheredBytes
	return w.waitingBytes >= windowPayoff*inVain ||
		w.gatheredBytes >= maxGatheredBytes ||
		len(w.waiting) >= maxWindowDeliveries
}

// schedule queues a delivery, or lets it wait in the window.
func (u *Unpacker) schedule(d delivery) error {
	piece := format.Range{Offset: d.start, Length: d.part.Length}
	if piece.Length > 0 && u.seekable && u.course.strays(piece, u.blockSize) {
		d.gathered = u.window.want(piece, u.blockSize)
	}
	if u.window.gathered == nil {
		return u.queue(d)
	}
	u.window.waiting = append(u.window.waiting, d)
	u.window.waitingBytes += piece.Length
	if u.window.shouldClose(u.blockSize) {
		return u.closeWindow()
	}
	return u.pool.Err()
}

// closeWindow queues the gathering, and then the deliveries that waited for it.
func (u *Unpacker) closeWindow() error {
	w := u.window
	if w.gathered == nil {
		return nil
	}
	u.window = window{}
	byOffset := func(a, b format.Range) int { return cmp.Compare(a.Offset, b.Offset) }
	for _, piece := range slices.SortedFunc(maps.Keys(w.gathered), byOffset) {
		g := w.gathered[piece]
		err := u.queue(delivery{receive: g.receive, part: format.Range{Length: piece.Length}, start: piece.Offset})
		g.queued = err == nil // the error comes again below, in its turn
	}
	if !u.inOrder {
		// No order makes the deliveries follow the gathering.
		u.submit()
		if err := u.pool.Drain(); err != nil {
			return err
		}
	}
	for _, d := range w.waiting {
		if d.gathered != nil && !d.gathered.queued {
			d.gathered = nil
		}
		if err := u.queue(d); err != nil {
			return err
		}
	}
	return nil
}
