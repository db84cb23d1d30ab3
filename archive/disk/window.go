package disk

import "sync"

const (
	// windowBytes bounds what is read ahead of the ordered stage while calls wait.
	windowBytes = 32 << 20
	// Reading further ahead than this for each hand gains nothing.
	readForAHand = 1 << 20
	// An item counts as the most that it can be until it is read. So does one that holds a descriptor.
	unreadWeight = smallFile
	leastWeight  = 4 << 10
	mostBatches  = windowBytes / leastWeight
)

// A window counts the batches between the walk and the last stage.
type window struct {
	mutex sync.Mutex
	moved sync.Cond
	load
}

// load is what a window holds.
type load struct {
	batches int
	bytes   int // with the most that unread items may take
	read    int // of those, the bytes of batches that are read
}

// hasRoom reports whether the walk may add a batch.
func (f *feed) hasRoom(l load) bool {
	workers := f.budget.workers
	hands := f.crew.Size()
	switch {
	case l.batches <= hands:
		return true
	case !f.crew.Waiting():
		return l.batches < 3*workers+2 && l.read < workers*readForAHand
	}
	return l.batches < mostBatches && l.bytes < windowBytes && l.read < hands*readForAHand
}

// enter waits for room.
func (w *window) enter(b *batch, hasRoom func(load) bool) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	for !hasRoom(w.load) {
		w.moved.Wait()
	}
	b.weight = len(b.items) * unreadWeight
	w.batches++
	w.bytes += b.weight
}

// reweigh gives back what a batch turned out not to need.
func (w *window) reweigh(b *batch) {
	weight := 0
	b.read = 0
	for i := range b.items {
		it := &b.items[i]
		size := leastWeight
		if it.buffer != nil {
			size = cap(it.buffer.data)
		}
		b.read += size
		if it.isOpen {
			size = unreadWeight
		}
		weight += size
	}
	w.change(load{bytes: weight - b.weight, read: b.read})
	b.weight = weight
}

func (w *window) leave(b *batch) { w.change(load{batches: -1, bytes: -b.weight, read: -b.read}) }

func (w *window) change(by load) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.batches += by.batches
	w.bytes += by.bytes
	w.read += by.read
	w.moved.Signal()
}
