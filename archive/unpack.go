package archive

import (
	"context"
	"io"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/unpack"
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
	engine *unpack.Unpacker
}

// NewUnpacker starts an Unpacker for entries of source.
func NewUnpacker(ctx context.Context, source Source, options UnpackOptions) *Unpacker {
	workers := workersOrDefault(options.Workers)
	return &Unpacker{unpack.New(ctx, source.blocks(), unpack.Options{Workers: workers, InOrder: options.InOrder})}
}

// Add has receive called with each piece of e that lies in the given part of the file; holes
// give none. If there is no such piece, it is called once with an empty one.
// The entries of a [StreamReader] must be added in order, and have no Origin, unless they borrow all their content.
func (u *Unpacker) Add(e *Entry, part Range, receive func(Piece) error) error {
	within, err := unpack.Clamp(e.Name, e.Size, format.Range(part))
	if err != nil {
		return err
	}
	content := e.content()
	return u.engine.Add(&content, within, func(p unpack.Piece) error {
		return receive(Piece{Range: Range(p.Range), Data: p.Data, Err: p.Err, Worker: p.Worker})
	})
}

// Do has f called as a receiver would be, in its turn, with the worker's index.
func (u *Unpacker) Do(f func(worker int) error) error { return u.engine.Do(f) }

// Copy has the given part of e written to w, with zeros for holes. It needs InOrder.
// A piece that is lost stops the Unpacker.
func (u *Unpacker) Copy(w io.Writer, e *Entry, part Range) error {
	content := e.content()
	return u.engine.Copy(w, e.Name, &content, format.Range(part))
}

// Flush returns when all that was added has been delivered.
func (u *Unpacker) Flush() error { return u.engine.Flush() }

// Close delivers all that was added, unless the Unpacker has stopped, and ends its goroutines.
func (u *Unpacker) Close() error { return u.engine.Close() }
