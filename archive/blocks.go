package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"sync"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/block"
)

// BlockInfo describes a block.
type BlockInfo struct {
	Frame  Range // where it is in the archive, or in the part that lends it
	Size   int   // decoded
	Method block.Method
}

// BlockInfo describes block n, counting from 0. For one of the archive's own it reads the index alone.
// If there is no such block, the error wraps [io/fs.ErrNotExist].
func (r *Reader) BlockInfo(n int64) (BlockInfo, error) {
	if n >= r.archive.Blocks() {
		frame, err := r.blockFrame(n)
		if err != nil {
			return BlockInfo{}, err
		}
		return BlockInfo{Frame: Range(frame.Extent()), Size: frame.RawSize, Method: block.MethodOf(frame.Payload)}, nil
	}
	row, err := r.archive.Row(n)
	if err != nil {
		return BlockInfo{}, err
	}
	return BlockInfo{Frame: Range(row.Frame), Size: r.archive.SizeOfBlock(n), Method: row.Method}, nil
}

// ReadBlock returns the decoded bytes of block n, reading no other block. If part of them is
// padding for an incomplete file, they come with an error that wraps [ErrIncomplete].
// A part's blocks have the numbers of a [BlockMap], and can be read if some entry borrows from them.
func (r *Reader) ReadBlock(n int64) ([]byte, error) {
	place, err := r.placeOf(n)
	if err != nil {
		return nil, err
	}
	b, err := r.archive.Block(place)
	if err != nil {
		return nil, err
	}
	if len(b.Gaps) > 0 {
		return b.Data, fmt.Errorf("a file in block %d %w", n, ErrIncomplete)
	}
	return b.Data, nil
}

// InspectBlock describes how block n is encoded, with the tables that it stores.
func (r *Reader) InspectBlock(n int64) ([]block.Section, error) {
	frame, err := r.blockFrame(n)
	if err != nil {
		return nil, err
	}
	return frame.InspectBlock()
}

func (r *Reader) blockFrame(n int64) (format.Frame, error) {
	place, err := r.placeOf(n)
	if err != nil {
		return format.Frame{}, err
	}
	if place.Part == nil {
		return r.archive.BlockFrame(nil, n)
	}
	return r.archive.Parts().Frame(&place)
}

// A BlockMap numbers an archive's blocks: first its own, and then all of each part's in turn.
type BlockMap struct {
	blockSize int64
	first     map[Part]int64
	count     int64
}

// NewBlockMap takes an archive's totals, and its parts in the order of [Reader.Parts].
func NewBlockMap(info Info, parts []Part) *BlockMap {
	m := &BlockMap{blockSize: int64(info.BlockSize), first: map[Part]int64{}, count: info.Blocks}
	for _, part := range parts {
		if part.Blocks > format.MaxOffset-m.count {
			break // no real files are that large
		}
		m.first[part] = m.count
		m.count += part.Blocks
	}
	return m
}

// Count returns how many numbers are taken.
func (m *BlockMap) Count() int64 { return m.count }

// Of yields the numbers of the blocks that hold an entry's content, in the order of that content.
// A number comes again if the content returns to its block. Parts that m lacks are left out.
func (m *BlockMap) Of(e *Entry) iter.Seq[int64] {
	return func(yield func(int64) bool) {
		content := e.content()
		previous := int64(-1)
		for run := range content.Runs() {
			base, known := int64(0), true
			if run.Loan != nil {
				base, known = m.first[Part(*run.Loan.Part)]
			}
			size := run.BlockSize(m.blockSize)
			last := base + (run.Start+run.Length-1)/size
			for n := base + run.Start/size; known && n <= last; n++ {
				if n != previous && !yield(n) {
					return
				}
				previous = n
			}
		}
	}
}

// borrowedBlocks has the places of the blocks that entries borrow. Only the whole catalog has them,
// so it is read when one is first asked for.
type borrowedBlocks struct {
	mutex  sync.Mutex
	places map[int64]format.Place
	count  int64
	damage error // of a page, which may have had more
}

// placeOf turns a block's number into its place.
func (r *Reader) placeOf(n int64) (format.Place, error) {
	if n < r.archive.Blocks() {
		return format.Place{Number: n}, nil
	}
	b := &r.borrowed
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.places == nil {
		if err := b.load(r); err != nil {
			return format.Place{}, err
		}
	}
	place, ok := b.places[n]
	switch {
	case ok:
		return place, nil
	case n >= b.count:
		return place, fmt.Errorf("block %d: %w", n, fs.ErrNotExist)
	}
	return place, cmp.Or(b.damage, error(unborrowedError(n)))
}

type unborrowedError int64

func (e unborrowedError) Error() string {
	return fmt.Sprintf("block %d is in a part, and no entry borrows from it", int64(e))
}

func (unborrowedError) Unwrap() error { return fs.ErrNotExist }

func (b *borrowedBlocks) load(r *Reader) error {
	parts, err := r.Parts()
	if err != nil {
		return err
	}
	numbers := NewBlockMap(r.Info(), parts)
	b.count = numbers.count
	places := map[int64]format.Place{}
	if len(parts) == 0 {
		b.places = places
		return nil
	}
	for e, err := range r.Entries(context.Background()) {
		if errors.Is(err, ErrDamaged) {
			b.damage = err
			continue
		}
		if err != nil {
			return err
		}
		for _, loan := range e.loans {
			first, listed := numbers.first[Part(*loan.Part)]
			if !listed {
				continue
			}
			for place := range loan.Places() {
				places[first+place.Number] = place
			}
		}
	}
	b.places = places
	return nil
}
