package archive

import (
	"context"
	"iter"
)

// A Source has entries and their content: a [*Reader], a selection from one, or a [*StreamReader].
type Source interface {
	// Entries yields the entries. After an error that wraps [ErrDamaged], more may follow.
	Entries(ctx context.Context) iter.Seq2[*Entry, error]
	// Info returns the totals of the whole archive.
	Info() Info
	// Seekable reports whether entries and content can be read in any order, and again.
	Seekable() bool

	// geometry returns the block size, and how many blocks it pays to ask for ahead.
	geometry() (blockSize, ahead int)
	// request starts to fetch a block. A stream can only go forwards.
	request(number int64, into *blockRequest) error
}

// A blockRequest is a block's frame, or the way to read it.
type blockRequest struct {
	number int64
	reader *Reader // if not nil, a worker reads the frame from where
	where  Range
	frame  frame
	buffer []byte
	err    error // the block is lost
}

// Seekable returns true.
func (r *Reader) Seekable() bool { return true }

func (r *Reader) geometry() (blockSize, ahead int) {
	if _, ok := r.source.(Prefetcher); ok {
		return r.blockSize, min(prefetchBytes/r.blockSize, 1024)
	}
	return r.blockSize, 0
}

func (r *Reader) request(number int64, into *blockRequest) error {
	info, err := r.BlockInfo(number)
	into.reader, into.where = r, info.Frame
	r.prefetch(info.Frame)
	return err
}
