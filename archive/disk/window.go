package disk

import "sync"

const (
	// windowBytes bounds what is read ahead of the ordered stage while calls wait.
	windowBytes = 32 << 20
	// An item counts as the most that it can be until it is read. So does a large one, which may
	// hold a descriptor.
	unreadWeight = smallFile
	leastWeight  = 4 << 10
	mostBatches  = windowBytes / leastWeight
)

// A window counts the batches between the walk and the last stage.
type window struct {
	mutex          sync.Mutex
	moved          sync.Cond
	batches, bytes int
}

// enter waits for room.
func (w *window) enter(b *batch, mayGrow func(batches, bytes int) bool) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	for w.batches > 0 && !mayGrow(w.batches, w.bytes) {
		w.moved.Wait()
	}
	b.weight = len(b.items) * unreadWeight
	w.batches++
	w.bytes += b.weight
}

// reweigh gives back what a batch turned out not to need.
func (w *window) reweigh(b *batch) {
	weight := 0
	for i := range b.items {
		switch it := &b.items[i]; {
		case it.extent == large:
			weight += unreadWeight
		case it.buffer != nil:
			weight += cap(it.buffer.data)
		default:
			weight += leastWeight
		}
	}
	w.change(0, weight-b.weight)
	b.weight = weight
}

func (w *window) leave(b *batch) { w.change(-1, -b.weight) }

func (w *window) change(batches, bytes int) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.batches += batches
	w.bytes += bytes
	w.moved.Signal()
}
