package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/huffar/huffar/block"
)

// A Piece is a part of a file's content that lies in one block.
type Piece struct {
	Range // in the file
	// Data is valid until the receiver returns. It is nil if Err is not.
	Data []byte
	// Err wraps [ErrDamaged], [ErrTruncated] or [ErrIncomplete], and concerns this piece alone.
	Err error
	// Worker is the index of the calling worker, for state that each keeps. It is 0 in order.
	Worker int
}

// UnpackOptions configure an [Unpacker].
type UnpackOptions struct {
	// Workers decode in parallel; the default is GOMAXPROCS.
	Workers int
	// InOrder delivers all pieces in order, on one goroutine. Otherwise each worker delivers
	// what it has decoded, so that the pieces of one file may arrive at the same time.
	InOrder bool
}

// An Unpacker decodes the content of many entries in parallel. Entries that are added one after
// another and share a block have it decoded once, and small ones that lie scattered, as duplicates
// do, are gathered in batches. One goroutine calls the methods, and must end with Close.
// An error from a receiver stops the Unpacker, and its methods return it.
type Unpacker struct {
	source    Source
	blockSize int64
	inOrder   bool
	pool      *block.Pool[unpackJob]
	workers   []*unpackWorker
	job       *unpackJob // being filled
	course    course
	window    window
	advisor   advisor
}

// A job's deliveries are bounded, for memory, and so that workers share a block of tiny files.
const parallelDeliveries, orderedDeliveries = 256, 8192

type unpackJob struct {
	request    blockRequest // its number is noBlock if no delivery has content
	deliveries []delivery
	result     unpacked // in order only
}

const noBlock = -1

type delivery struct {
	receive func(Piece) error
	part    Range // of the file
	start   int64 // in the data stream
	// gathered, if not nil, has the content, so that no block is needed.
	gathered *gatheredPiece
}

type unpacked struct {
	decodedBlock
	number int64
	err    error
}

type unpackWorker struct {
	decoder
	last unpacked
}

// NewUnpacker starts an Unpacker for entries of source.
func NewUnpacker(ctx context.Context, source Source, options UnpackOptions) *Unpacker {
	blockSize, ahead := source.geometry()
	workers := workersOrDefault(options.Workers)
	u := &Unpacker{source: source, blockSize: int64(blockSize), inOrder: options.InOrder, workers: make([]*unpackWorker, workers)}
	pool := block.PoolOptions[unpackJob]{Workers: workers, Jobs: 6 * workers, Work: u.work}
	switch {
	case options.InOrder:
		pool.Jobs, pool.Finish = 2*workers+2, func(job *unpackJob) error { return u.deliver(job, &job.result, 0) }
	case source.Seekable():
		// A job of small files takes many times as long as a block of a large one, and the others
		// must not run dry behind it. Such jobs hold no data unless the source is a stream.
		pool.Jobs = 48 * workers
	}
	pool.Jobs = max(pool.Jobs, ahead)
	u.pool = block.NewPool(ctx, pool)
	return u
}

// Add has receive called with each piece of e that lies in the given part of the file; holes
// give none. If there is no such piece, it is called once with an empty one.
// The entries of a [StreamReader] must be added in order, and have no Origin.
func (u *Unpacker) Add(e *Entry, part Range, receive func(Piece) error) error {
	part, err := e.clamp(part)
	if err != nil {
		return err
	}
	start, pieces := e.start, 0
	for extent := range e.Extents() {
		for at, end := max(extent.Offset, part.Offset), min(extent.End(), part.End()); at < end; pieces++ {
			position := start + at - extent.Offset
			n := min(end-at, u.blockSize-position%u.blockSize)
			if err := u.schedule(delivery{receive: receive, part: Range{at, n}, start: position}); err != nil {
				return err
			}
			at += n
		}
		start += extent.Length
	}
	if pieces == 0 {
		return u.schedule(delivery{receive: receive})
	}
	return nil
}

// clamp cuts off what lies past the end of the file.
func (e *Entry) clamp(part Range) (Range, error) {
	if part.Offset < 0 || part.Length < 0 {
		return part, nameError(e, fmt.Errorf("%w: a range is negative", fs.ErrInvalid))
	}
	offset := min(part.Offset, e.Size)
	return Range{offset, min(part.Length, e.Size-offset)}, nil
}

// Do has f called as a receiver would be, in its turn, with the worker's index.
func (u *Unpacker) Do(f func(worker int) error) error {
	return u.schedule(delivery{receive: func(p Piece) error { return f(p.Worker) }})
}

// Copy has the given part of e written to w, with zeros for holes. It needs InOrder.
// A piece that is lost stops the Unpacker.
func (u *Unpacker) Copy(w io.Writer, e *Entry, part Range) error {
	if !u.inOrder {
		return errors.New("archive: Copy needs an Unpacker that is in order")
	}
	part, err := e.clamp(part)
	if err != nil {
		return err
	}
	written := part.Offset
	zerosTo := func(offset int64) (err error) {
		for n := 0; written < offset && err == nil; written += int64(n) {
			n, err = w.Write(zeros[:min(offset-written, int64(len(zeros)))])
		}
		return err
	}
	err = u.Add(e, part, func(p Piece) error {
		if p.Err != nil {
			return nameError(e, p.Err)
		}
		if err := zerosTo(p.Offset); err != nil || p.Length == 0 {
			return err
		}
		written = p.End()
		_, err := w.Write(p.Data)
		return err
	})
	if err != nil || len(e.Holes) == 0 {
		return err
	}
	return u.Do(func(int) error { return zerosTo(part.End()) })
}

var zeros [128 << 10]byte

func nameError(e *Entry, err error) error {
	if e.Name == "" {
		return err
	}
	return fmt.Errorf("%s: %w", e.Name, err)
}

func (u *Unpacker) queue(d delivery) error {
	number := int64(noBlock)
	if d.part.Length > 0 && d.gathered == nil {
		number = d.start / u.blockSize
	}
	if job := u.job; job != nil {
		other := number != noBlock && job.request.number != noBlock && job.request.number != number
		if other || len(job.deliveries) >= orderedDeliveries || !u.inOrder && len(job.deliveries) >= parallelDeliveries {
			u.submit()
		}
	}
	if u.job == nil {
		job, err := u.pool.Next()
		if err != nil {
			return err
		}
		job.request, job.deliveries = blockRequest{number: noBlock, buffer: job.request.buffer}, job.deliveries[:0]
		u.job = job
	}
	if number != noBlock && u.job.request.number == noBlock {
		if err := u.source.request(number, &u.job.request); err != nil {
			return err
		}
		u.job.request.number = number
	}
	u.job.deliveries = append(u.job.deliveries, d)
	return nil
}

func (u *Unpacker) submit() {
	if u.job != nil {
		u.pool.Submit()
		u.job = nil
	}
}

func (u *Unpacker) work(index int, job *unpackJob) error {
	if u.workers[index] == nil {
		u.workers[index] = &unpackWorker{last: unpacked{number: noBlock}}
	}
	worker, request := u.workers[index], &job.request
	result := &worker.last
	if u.inOrder {
		result = &job.result
	}
	if request.number != noBlock && (u.inOrder || result.number != request.number) {
		f, err := request.frame, request.err
		if request.reader != nil {
			f, err = u.advisor.read(request, &worker.frame)
		}
		if err == nil {
			err = f.decodeBlock(&worker.Decoder, &result.decodedBlock)
		}
		result.number, result.err = request.number, err
		if err != nil && !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrTruncated) {
			return err
		}
	}
	if u.inOrder {
		return nil
	}
	return u.deliver(job, result, index)
}

func (u *Unpacker) deliver(job *unpackJob, result *unpacked, worker int) error {
	defer clear(job.deliveries) // an idle job must not keep gathered pieces alive
	for _, d := range job.deliveries {
		piece := Piece{Range: d.part, Worker: worker}
		if d.gathered != nil {
			piece.Data, piece.Err = d.gathered.data, d.gathered.err
		} else if d.part.Length > 0 {
			if piece.Err = result.err; piece.Err == nil {
				piece.Data, piece.Err = result.slice(result.number, u.blockSize, Range{d.start, d.part.Length})
			}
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
