// Package unpack is the engine of archive.Unpacker, which has the contract. It gives each block to one
// worker, and the pieces of files in it to their receivers.
package unpack

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
	"github.com/huffar/huffar/block"
)

// A Piece is archive.Piece.
type Piece struct {
	format.Range
	Data   []byte
	Err    error
	Worker int
}

// Options configure an [Unpacker]. Workers must be set.
type Options struct {
	Workers int
	InOrder bool
}

// An Unpacker decodes the content of many files in parallel.
type Unpacker struct {
	source               frames.BlockSource
	blockSize            int64
	seekable             bool
	delayed              bool // it pays to ask for blocks ahead
	inOrder              bool
	pool                 *block.Pool[job]
	workers              []*worker
	job                  *job // being filled
	course               course
	window               window
	advisor, partAdvisor frames.Advisor
}

// A job's deliveries are bounded, for memory, and so that workers share a block of tiny files.
const parallelDeliveries, orderedDeliveries = 256, 8192

var noPlace = format.Place{Number: frames.NoBlock}

type job struct {
	place      format.Place // of its block, or noPlace if no delivery has content
	request    frames.Request
	deliveries []delivery
	result     result // in order only
}

type delivery struct {
	receive func(Piece) error
	part    format.Range // of the file
	start   int64        // in the data stream
	loan    *format.Loan // nil if that is the archive's own
	// gathered, if not nil, has the content, so that no block is needed.
	gathered *gatheredPiece
}

// blockOf returns the block that a delivery's content is in, and the size of the blocks there.
func (u *Unpacker) blockOf(d *delivery) (format.Place, int64) {
	run := format.Run{Loan: d.loan}
	size := run.BlockSize(u.blockSize)
	return run.Place(d.start / size), size
}

// A result is the block with the given key, or why it is lost.
type result struct {
	block format.Block
	key   format.BlockKey
	err   error
}

type worker struct {
	scratch frames.Scratch
	// Own and borrowed content may take turns, so each keeps its last block.
	own, borrowed result
}

// New starts an Unpacker. The caller must call Close.
func New(ctx context.Context, source frames.BlockSource, options Options) *Unpacker {
	geometry := source.Geometry()
	u := &Unpacker{
		source:    source,
		blockSize: int64(geometry.BlockSize),
		seekable:  geometry.Seekable,
		delayed:   geometry.Ahead > 0,
		inOrder:   options.InOrder,
		workers:   make([]*worker, options.Workers),
	}
	pool := block.PoolOptions[job]{Workers: options.Workers, Jobs: 6 * options.Workers, Work: u.work}
	switch {
	case options.InOrder:
		pool.Jobs = 2*options.Workers + 2
		pool.Finish = func(j *job) error { return j.deliver(&j.result, 0) }
	case geometry.Seekable:
		// A job of small files takes many times as long as a block of a large one, and the others
		// must not run dry behind it. Such jobs hold no data unless the source is a stream.
		pool.Jobs = 48 * options.Workers
	}
	pool.Jobs = max(pool.Jobs, geometry.Ahead)
	u.pool = block.NewPool(ctx, pool)
	return u
}

// Add has receive called with each piece of the content that lies in the given part of the file,
// which lies within it. If there is no such piece, it is called once with an empty one.
func (u *Unpacker) Add(c *format.Content, part format.Range, receive func(Piece) error) error {
	pieces := 0
	for run := range c.Runs() {
		end := min(run.End(), part.End())
		blockSize := run.BlockSize(u.blockSize)
		for at := max(run.Offset, part.Offset); at < end; pieces++ {
			position := run.Start + at - run.Offset
			piece := format.Range{Offset: at, Length: min(end-at, blockSize-position%blockSize)}
			if err := u.schedule(delivery{receive: receive, part: piece, start: position, loan: run.Loan}); err != nil {
				return err
			}
			at = piece.End()
		}
	}
	if pieces == 0 {
		return u.schedule(delivery{receive: receive})
	}
	return nil
}

// Clamp cuts off what lies past the end of a file.
func Clamp(name string, size int64, part format.Range) (format.Range, error) {
	if part.Offset < 0 || part.Length < 0 {
		return part, named(name, fmt.Errorf("%w: a range is negative", fs.ErrInvalid))
	}
	offset := min(part.Offset, size)
	return format.Range{Offset: offset, Length: min(part.Length, size-offset)}, nil
}

func named(name string, err error) error {
	if name == "" {
		return err
	}
	return fmt.Errorf("%s: %w", name, err)
}

// Do has f called as a receiver would be, in its turn, with the worker's index.
func (u *Unpacker) Do(f func(worker int) error) error {
	return u.schedule(delivery{receive: func(p Piece) error { return f(p.Worker) }})
}

func (u *Unpacker) queue(d delivery) error {
	place := noPlace
	if d.part.Length > 0 && d.gathered == nil {
		place, _ = u.blockOf(&d)
	}
	if u.job != nil && !u.hasRoom(u.job, &place) {
		u.submit()
	}
	if u.job == nil {
		j, err := u.pool.Next()
		if err != nil {
			return err
		}
		j.place = noPlace
		j.request.Reset()
		j.deliveries = j.deliveries[:0]
		u.job = j
	}
	if place != noPlace && u.job.place == noPlace {
		if err := u.request(&place); err != nil {
			return err
		}
		u.job.place = place
	}
	u.job.deliveries = append(u.job.deliveries, d)
	return nil
}

func (u *Unpacker) request(place *format.Place) error {
	if place.Part == nil {
		return u.source.Request(place.Number, &u.job.request)
	}
	if u.delayed {
		u.source.Parts().Prefetch(place)
	}
	return nil
}

// hasRoom reports whether a job can take a delivery from the given block.
func (u *Unpacker) hasRoom(j *job, place *format.Place) bool {
	if *place != noPlace && j.place != noPlace && j.place.Key() != place.Key() {
		return false
	}
	if u.inOrder {
		return len(j.deliveries) < orderedDeliveries
	}
	return len(j.deliveries) < parallelDeliveries
}

func (u *Unpacker) submit() {
	if u.job != nil {
		u.pool.Submit()
		u.job = nil
	}
}

func (u *Unpacker) work(index int, j *job) error {
	if u.workers[index] == nil {
		none := result{key: noPlace.Key()}
		u.workers[index] = &worker{own: none, borrowed: none}
	}
	w := u.workers[index]
	r := &w.own
	switch {
	case u.inOrder:
		r = &j.result
	case j.place.Part != nil:
		r = &w.borrowed
	}
	if j.place != noPlace && (u.inOrder || r.key != j.place.Key()) {
		r.key = j.place.Key()
		if j.place.Part == nil {
			r.err = j.request.Decode(j.place.Number, &w.scratch, &u.advisor, &r.block)
		} else {
			r.err = u.source.Parts().Decode(&j.place, &w.scratch, &u.partAdvisor, &r.block)
		}
		if r.err != nil && !format.IsLoss(r.err) {
			return r.err
		}
	}
	if u.inOrder {
		return nil
	}
	return j.deliver(r, index)
}

func (j *job) deliver(r *result, worker int) error {
	defer clear(j.deliveries) // an idle job must not keep gathered pieces alive
	for _, d := range j.deliveries {
		piece := Piece{Range: d.part, Worker: worker}
		switch {
		case d.gathered != nil:
			piece.Data, piece.Err = d.gathered.data, d.gathered.err
		case d.part.Length == 0:
		case r.err != nil:
			piece.Err = r.err
		default:
			piece.Data, piece.Err = r.block.Slice(format.Range{Offset: d.start, Length: d.part.Length})
		}
		if err := d.receive(piece); err != nil {
			return err
		}
	}
	return nil
}

// Flush returns when all that was added has been delivered.
func (u *Unpacker) Flush() error {
	err := u.closeWindow()
	u.submit()
	return cmp.Or(u.pool.Drain(), err)
}

// Close delivers all that was added, unless the Unpacker has stopped, and ends its goroutines.
func (u *Unpacker) Close() error {
	err := u.closeWindow()
	u.submit()
	return cmp.Or(u.pool.Close(), err)
}
