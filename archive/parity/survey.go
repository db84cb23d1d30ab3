package parity

import (
	"bytes"
	"context"
	"encoding/binary"
	"iter"
	"slices"
	"sync"

	"github.com/zeebo/xxh3"
	"golang.org/x/sync/errgroup"
)

// The batches being read and those fetched ahead must fit in the 40 MiB that a remote file keeps.
const (
	maxReaders   = 4
	batchesAhead = 2
)

// A state is what was found in the place of a slice.
type state uint8

const (
	matching  state = iota
	unchecked       // its hash is lost
	blank           // one byte over and over, or nothing at all
	partial         // some of it is unreadable or cut off
	changed
)

func (s state) damaged() bool { return s >= blank }

// batches yields a stripe in the pieces in which it is read, and has the next ones fetched.
func (m *medium) batches(s stripe) iter.Seq[Range] {
	size := int64(s.batchSize())
	end := s.start() + int64(s.size)
	at := func(offset int64) Range { return Range{offset, min(size, end-offset)} }
	return func(yield func(Range) bool) {
		ahead := s.start()
		for offset := s.start(); offset < end; offset += size {
			for ; ahead < end && ahead <= offset+batchesAhead*size; ahead += size {
				m.prefetch(at(ahead))
			}
			if !yield(at(offset)) {
				return
			}
		}
	}
}

// survey reads a stripe, and returns the state of each slice.
func (c *checker) survey(ctx context.Context, s *section) ([]state, error) {
	states := make([]state, s.slices())
	var reporting sync.Mutex
	readers, reading := errgroup.WithContext(ctx)
	for batch := range c.source.batches(s.stripe) {
		if reading.Err() != nil {
			break
		}
		buffer := resized(<-c.buffers, int(batch.Length))
		readers.Go(func() error {
			defer func() { c.buffers <- buffer }()
			if err := c.source.read(buffer, batch.Offset); err != nil {
				return err
			}
			slice := int(batch.Offset-s.start()) / s.slice
			for data := range slices.Chunk(buffer, s.slice) {
				states[slice] = c.examine(s, slice, data)
				slice++
			}
			reporting.Lock()
			defer reporting.Unlock()
			c.report(c.source.present(batch))
			return nil
		})
	}
	if err := readers.Wait(); err != nil {
		return nil, err
	}
	s.confirmGuesses(states)
	return states, context.Cause(ctx)
}

// examine returns a slice's state. Where the table has lost a hash, it puts in that of the data as a guess.
func (c *checker) examine(s *section, slice int, data []byte) state {
	whole := c.source.gave(s.extent(slice))
	switch {
	case whole && !s.knows(slice):
		binary.LittleEndian.PutUint64(s.table[slice*hashSize:], xxh3.Hash(data))
		return unchecked
	case whole && xxh3.Hash(data) == s.hash(slice):
		return matching
	case isBlank(data):
		return blank
	case !whole:
		return partial
	}
	return changed
}

// confirmGuesses counts the unchecked slices as matching if their hashes complete the table.
func (s *section) confirmGuesses(states []state) {
	if !slices.Contains(states, unchecked) || xxh3.HashSeed(s.table, s.previous) != s.id {
		return
	}
	for slice := range states {
		if states[slice] == unchecked {
			states[slice] = matching
		}
	}
}

func isBlank(data []byte) bool { return len(data) == 0 || bytes.Equal(data[1:], data[:len(data)-1]) }
