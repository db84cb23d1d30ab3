package unpack

import (
	"bytes"
	"cmp"
	"maps"
	"slices"

	"github.com/huffar/huffar/archive/internal/format"
)

// A small piece that lies behind the block being read, as a duplicate's does, or in another part,
// would cost a whole block's decoding.
// So it opens a window: deliveries wait, and the small pieces of all of them are
// then gathered with one decoding of each block. Reading that only goes forwards opens none.

// A window closes at either of these limits, or as soon as it has paid for itself.
const (
	maxGatheredBytes    = 32 << 20
	maxWindowDeliveries = 128 << 10
	// windowPayoff is how many bytes it must deliver for each that it decodes in vain.
	windowPayoff = 4
)

// course follows where in the data streams the pieces lie.
type course struct {
	begun bool
	front format.BlockKey // the block that reading in sequence has reached
	// The streak is the latest pieces that follow each other.
	streakStream           uint64
	streakEnd, streakBytes int64
}

// strays takes the next piece, and reports whether it lies off the course.
func (c *course) strays(piece format.Range, block format.BlockKey, blockSize int64) bool {
	elsewhere := c.begun && block.Stream != c.front.Stream
	gap := piece.Offset - c.streakEnd
	// In a part, a file that is not borrowed any more leaves a gap.
	follows := gap == 0 || elsewhere && gap > 0 && gap < blockSize
	if block.Stream != c.streakStream || !follows {
		c.streakBytes = 0
	}
	c.streakStream = block.Stream
	c.streakEnd = piece.End()
	c.streakBytes += piece.Length
	if (elsewhere || block.Number < c.front.Number) && c.streakBytes < blockSize {
		return true
	}
	c.begun = true
	c.front = block // a long streak is a new course, even one that lies behind
	return false
}

// A pieceKey is a part of a block.
type pieceKey struct {
	block        format.BlockKey
	format.Range // of the block's data stream
}

// A window holds deliveries back, in order. The zero value is closed.
type window struct {
	waiting       []delivery
	waitingBytes  int64
	gathered      map[pieceKey]*gatheredPiece
	gatheredBytes int64
	blocks        map[format.BlockKey]bool // those that hold the gathered pieces
	blockBytes    int64
}

// A gatheredPiece is a copy of part of a block, which all deliveries of that part share.
type gatheredPiece struct {
	loan   *format.Loan
	queued bool // if not, its deliveries read the block themselves
	data   []byte
	err    error
}

func (g *gatheredPiece) receive(p Piece) error {
	g.data = bytes.Clone(p.Data)
	g.err = p.Err
	return nil
}

// want returns the piece that will hold the given part of a block.
func (w *window) want(key pieceKey, loan *format.Loan, blockSize int64) *gatheredPiece {
	if w.gathered == nil {
		w.gathered = map[pieceKey]*gatheredPiece{}
		w.blocks = map[format.BlockKey]bool{}
	}
	if w.gathered[key] == nil {
		w.gathered[key] = &gatheredPiece{loan: loan}
		w.gatheredBytes += key.Length
	}
	if !w.blocks[key.block] {
		w.blocks[key.block] = true
		w.blockBytes += blockSize
	}
	return w.gathered[key]
}

func (w *window) shouldClose(blockSize int64) bool {
	// The block that gathering interrupts is decoded once more.
	inVain := w.blockBytes + blockSize - w.gatheredBytes
	return w.waitingBytes >= windowPayoff*inVain ||
		w.gatheredBytes >= maxGatheredBytes ||
		len(w.waiting) >= maxWindowDeliveries
}

// schedule queues a delivery, or lets it wait in the window.
func (u *Unpacker) schedule(d delivery) error {
	piece := format.Range{Offset: d.start, Length: d.part.Length}
	if piece.Length > 0 && u.seekable {
		place, blockSize := u.blockOf(&d)
		if u.course.strays(piece, place.Key(), blockSize) {
			d.gathered = u.window.want(pieceKey{place.Key(), piece}, d.loan, blockSize)
		}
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
	byPlace := func(a, b pieceKey) int {
		return cmp.Or(cmp.Compare(a.block.Stream, b.block.Stream), cmp.Compare(a.Offset, b.Offset))
	}
	for _, piece := range slices.SortedFunc(maps.Keys(w.gathered), byPlace) {
		g := w.gathered[piece]
		whole := format.Range{Length: piece.Length}
		err := u.queue(delivery{receive: g.receive, part: whole, start: piece.Offset, loan: g.loan})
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
