package disk

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/huffar/huffar/archive/disk/internal/crew"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
	"github.com/huffar/huffar/archive/internal/report"
)

// A feed walks trees, has a crew look at the items in batches, and gives the batches out in order.
// How many calls are in flight, and how items fall into batches, has no effect on what comes out.
type feed struct {
	ctx      context.Context
	stop     context.CancelCauseFunc
	options  *CreateOptions
	started  time.Time // before any file was looked at
	base     *base     // nil if there is none
	budget   budget
	crew     *crew.Crew[reader]
	window   window
	spare    sync.Pool    // of *batch
	leftOpen atomic.Int64 // files that items hold

	events  *report.Reporter // hears of files of rules that cannot be used; by default it tells no one
	ignorer *ignorer         // nil without GitIgnore
	refused refusals
	enters  func(dir string) bool // if set, the walk goes below only these directories
}

// A reader is what each goroutine that calls the file system keeps.
type reader struct {
	*feed
	cursor fsys.Cursor
	// blindTo is 1 more than the last device that could not say what is in memory.
	blindTo    uint64
	keepsCtime map[uint64]bool // by device
}

type batch struct {
	items        []item
	weight, read int           // its share of the window
	ready        chan struct{} // gets a value when a step of the crew's is done
}

// batchItems go to one hand at a time, unless calls wait.
const batchItems = 16

// newFeed returns a feed that the caller must close.
func newFeed(ctx context.Context, options *CreateOptions) *feed {
	f := &feed{options: options, started: time.Now(), budget: newBudget(options.Workers, options.Calls)}
	f.ctx, f.stop = context.WithCancelCause(ctx)
	f.events = new(report.Reporter)
	f.window.moved.L = &f.window.mutex
	f.crew = crew.New(crew.Options[reader]{
		Least:   f.budget.workers,
		Most:    f.budget.calls,
		Fixed:   options.Calls,
		Hire:    func() *reader { return f.newReader(f.budget.callDepth) },
		Dismiss: func(r *reader) { r.cursor.Close() },
	})
	return f
}

func (f *feed) newReader(depth int) *reader {
	cursor := fsys.Cursor{Depth: depth, Follow: f.options.Dereference}
	return &reader{feed: f, cursor: cursor, keepsCtime: map[uint64]bool{}}
}

func (f *feed) close() {
	f.stop(nil)
	f.crew.Close()
}

// call runs a task of an ordered stage: at once, or in its turn if the crew has the calls.
func (r *reader) call(task func(*reader)) {
	if r.crew.Waiting() {
		r.crew.Do(task)
	} else {
		task(r)
	}
}

// start walks the roots, and has look called for the items. The caller must take every batch, wait
// until it is ready, and release it. After a stop, items come that look has not seen.
func (f *feed) start(roots []root, look func(*reader, []item)) <-chan *batch {
	batches := make(chan *batch, mostBatches)
	var open *batch
	submit := func() {
		b := open
		open = nil
		f.window.enter(b, f.hasRoom)
		batches <- b
		f.crew.Go(func(r *reader) {
			look(r, b.items)
			f.window.reweigh(b)
			b.ready <- struct{}{}
		})
	}
	go func() {
		defer close(batches)
		f.walk(roots, func(it *item) {
			if open == nil {
				open = f.newBatch()
			}
			open.items = append(open.items, *it)
			if len(open.items) >= f.batchSize() {
				submit()
			}
		})
		if open != nil {
			submit()
		}
	}()
	return batches
}

// batchSize is small enough that the window has a batch for every hand.
func (f *feed) batchSize() int {
	if !f.crew.Waiting() {
		return batchItems
	}
	return max(1, min(windowBytes/unreadWeight/f.crew.Size(), batchItems))
}

func (f *feed) newBatch() *batch {
	b, ok := f.spare.Get().(*batch)
	if ok {
		return b
	}
	return &batch{ready: make(chan struct{}, 1)}
}

func (f *feed) release(b *batch) {
	for i := range b.items {
		it := &b.items[i]
		if it.buffer != nil {
			it.buffer.release()
		}
		if it.ahead != nil {
			it.ahead.close()
		}
		f.closeFile(it)
	}
	f.window.leave(b)
	clear(b.items)
	b.items = b.items[:0]
	f.spare.Put(b)
}

// mayLeaveOpen takes one of the descriptors for items, if any is left.
func (f *feed) mayLeaveOpen(it *item) bool {
	if !it.leftOpen {
		it.leftOpen = f.leftOpen.Add(1) <= int64(f.budget.files)
		if !it.leftOpen {
			f.leftOpen.Add(-1)
		}
	}
	return it.leftOpen
}

func (f *feed) closeFile(it *item) {
	if it.isOpen {
		_ = it.file.Close() // it was only read
	}
	if it.leftOpen {
		f.leftOpen.Add(-1)
	}
	it.isOpen = false
	it.leftOpen = false
}
