package parity

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"math"
	"sort"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// maxKept bytes of healed slices are kept. A stripe has half as many at most.
const maxKept = 2 * maxSums

// A healedFile is the source, with healed slices laid over it.
type healedFile struct {
	healer
	end     int64
	wounds  []wound
	patches []patch // in order

	healing sync.Mutex // one stripe at a time, which bounds memory

	mutex sync.Mutex
	cures *simplelru.LRU[int, cure] // by wound
	kept  int
	limit int
}

// A patch is a run of damaged slices in one stripe.
type patch struct {
	Range
	wound int // or -1, if they are lost
}

func newHealedFile(h healer) *healedFile {
	cures, _ := simplelru.NewLRU[int, cure](math.MaxInt, nil) // it fails only for a size below 1
	return &healedFile{healer: h, cures: cures, limit: maxKept}
}

// learn notes what the check found in the next stripe.
func (f *healedFile) learn(w wound, healed cure) {
	for _, slice := range w.erased {
		next := patch{Range: w.extent(int(slice)), wound: -1}
		if healed[int(slice)] != nil {
			next.wound = len(f.wounds)
		}
		last := len(f.patches) - 1
		if last >= 0 && f.patches[last].wound == next.wound && f.patches[last].end() == next.Offset {
			f.patches[last].Length += next.Length
		} else {
			f.patches = append(f.patches, next)
		}
	}
	if len(healed) > 0 {
		f.keep(len(f.wounds), healed)
		f.wounds = append(f.wounds, w)
	}
}

// ReadAt implements [io.ReaderAt].
func (f *healedFile) ReadAt(b []byte, offset int64) (int, error) {
	if offset < 0 {
		return 0, fs.ErrInvalid
	}
	if offset >= f.end {
		return 0, io.EOF
	}
	wanted := Range{offset, min(int64(len(b)), f.end-offset)}
	// One read for all, however many patches lie in it.
	if err := f.source.read(b[:wanted.Length], offset); err != nil {
		return 0, err
	}
	first := sort.Search(len(f.patches), func(i int) bool { return f.patches[i].end() > offset })
	for _, p := range f.patches[first:] {
		if p.Offset >= wanted.end() {
			break
		}
		start := max(p.Offset, wanted.Offset)
		end := min(p.end(), wanted.end())
		if err := f.checkStillReadable(offset, start); err != nil {
			return 0, err
		}
		if err := f.apply(p, b[start-wanted.Offset:end-wanted.Offset], start); err != nil {
			return 0, err
		}
		offset = end
	}
	if err := f.checkStillReadable(offset, wanted.end()); err != nil {
		return 0, err
	}
	if wanted.Length < int64(len(b)) {
		return int(wanted.Length), io.EOF
	}
	return len(b), nil
}

// checkStillReadable keeps the zeros for a sector that failed after the check from passing as its bytes.
func (f *healedFile) checkStillReadable(start, end int64) error {
	if f.source.unreadable(Range{start, end - start}) {
		return fmt.Errorf("a sector between bytes %d and %d has become unreadable since the check", start, end)
	}
	return nil
}

// apply fills b with a patch's bytes from this offset on.
func (f *healedFile) apply(p patch, b []byte, offset int64) error {
	if p.wound < 0 {
		return nil
	}
	healed, err := f.cure(p.wound)
	if err != nil {
		return err
	}
	s := f.wounds[p.wound].stripe
	for at := int(offset - s.start()); len(b) > 0; {
		data := healed[at/s.slice]
		if data == nil {
			return fmt.Errorf("byte %d heals no longer: a file has changed since the check", s.start()+int64(at))
		}
		n := copy(b, data[at%s.slice:])
		b = b[n:]
		at += n
	}
	return nil
}

// cure returns a stripe's healed slices, and heals it again if they were not kept.
func (f *healedFile) cure(index int) (cure, error) {
	healed, kept := f.find(index)
	if kept {
		return healed, nil
	}
	f.healing.Lock()
	defer f.healing.Unlock()
	healed, kept = f.find(index)
	if kept {
		return healed, nil
	}
	var buffer []byte
	s, err := f.parity.readSection(f.wounds[index].stripe, &buffer)
	if err != nil {
		return nil, err
	}
	healed, _, err = f.heal(context.Background(), s, f.wounds[index])
	if err != nil {
		return nil, err
	}
	f.keep(index, healed)
	return healed, nil
}

func (f *healedFile) find(index int) (cure, bool) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return f.cures.Get(index)
}

func (f *healedFile) keep(index int, healed cure) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.cures.Add(index, healed)
	f.kept += len(healed) * f.coder.slice
	for f.kept > f.limit && f.cures.Len() > 1 {
		_, oldest, _ := f.cures.RemoveOldest()
		f.kept -= len(oldest) * f.coder.slice
	}
}

type prefetchingFile struct{ *healedFile }

// Prefetch passes a range on to the source.
func (f prefetchingFile) Prefetch(offset, length int64) { f.source.prefetch(Range{offset, length}) }
