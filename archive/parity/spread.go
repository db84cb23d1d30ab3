package parity

import (
	"cmp"
	"sync"
	"sync/atomic"
)

// spread runs count tasks, and returns the error of the first that has one.
//
// The caller works too, and waits for the tasks, not for its helpers. So when the cores are busy making an archive,
// it does the work alone and loses no time.
func spread(workers, count int, task func(int) error) error {
	errs := make([]error, count)
	var next atomic.Int64
	var pending sync.WaitGroup
	pending.Add(count)
	work := func() {
		for i := next.Add(1) - 1; i < int64(count); i = next.Add(1) - 1 {
			errs[i] = task(int(i))
			pending.Done()
		}
	}
	for range min(workers, count) - 1 {
		go work()
	}
	work()
	pending.Wait()
	return cmp.Or(errs...)
}
