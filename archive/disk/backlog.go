package disk

import (
	"context"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/huffar/huffar/archive/disk/internal/crew"
)

// While calls return at once, whoever has a step of Extract takes it. While they wait, steps join a
// backlog, and a crew takes them. The kernel makes one name at a time in a directory, so steps wait
// in their directory's lane, where they hold no thread, and the crew works in many directories.

const (
	// backlogBytes bounds what waits, which is mostly decoded content.
	backlogBytes = 32 << 20
	// stepBytes is about what a step and its entry hold besides.
	stepBytes = 1 << 10
)

// An extractStep makes calls, and never waits for another step. An error stops the run.
type extractStep func(*worker) error

// A lane starts its steps in order, each when a turn is free. The zero value has one turn.
type lane struct {
	moreTurns int32
	taken     atomic.Int32
	waiting   []extractStep
}

// A backlog has the steps that were left to the crew. Once its context ends it starts no more.
type backlog struct {
	ctx     context.Context
	stop    context.CancelCauseFunc
	crew    *crew.Crew[worker]
	room    *semaphore.Weighted // in bytes
	started sync.WaitGroup      // every step that waits is behind one of these
	mutex   sync.Mutex          // for all lanes
}

// newBacklog returns a backlog that the caller must close.
func newBacklog(ctx context.Context, budget budget, calls int) *backlog {
	b := &backlog{room: semaphore.NewWeighted(backlogBytes)}
	b.ctx, b.stop = context.WithCancelCause(ctx)
	b.crew = crew.New(crew.Options[worker]{
		Least:   budget.workers,
		Most:    budget.calls,
		Fixed:   calls,
		Hire:    func() *worker { return newWorker(budget.callDepth) },
		Dismiss: func(w *worker) { w.cursor.Close() },
	})
	return b
}

func (b *backlog) close() {
	b.stop(nil)
	b.crew.Close()
}

// bypasses reports whether the caller should take a step of the lane itself.
func (b *backlog) bypasses(l *lane) bool { return !b.crew.Waiting() && l.taken.Load() == 0 }

// take has a step taken after those in the lane: by w at once, or by the crew. A step must not call it.
func (b *backlog) take(w *worker, l *lane, s extractStep) error {
	if b.bypasses(l) {
		return s(w)
	}
	s, err := b.reserve(stepBytes, s)
	if err == nil {
		b.join(l, s)
	}
	return err
}

// reserve waits for room, and returns a step that gives it back after s.
func (b *backlog) reserve(bytes int64, s extractStep) (extractStep, error) {
	if b.room.Acquire(b.ctx, bytes) != nil {
		return nil, context.Cause(b.ctx)
	}
	return func(w *worker) error {
		defer b.room.Release(bytes)
		return s(w)
	}, nil
}

// join adds a step to a lane, and never waits.
func (b *backlog) join(l *lane, s extractStep) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if l.taken.Load() > l.moreTurns {
		l.waiting = append(l.waiting, s)
		return
	}
	l.taken.Add(1)
	b.start(l, s)
}

func (b *backlog) start(l *lane, s extractStep) {
	b.started.Add(1)
	b.crew.Go(func(w *worker) {
		defer b.started.Done()
		if b.ctx.Err() != nil {
			return
		}
		w.turn = l
		if err := s(w); err != nil {
			b.stop(err)
		}
		b.endTurn(w)
	})
}

// endTurn lets the next step of w's lane start, while w goes on with its own.
func (b *backlog) endTurn(w *worker) {
	if w.turn != nil {
		b.pass(w.turn)
		w.turn = nil
	}
}

// pass gives up one of a lane's turns.
func (b *backlog) pass(l *lane) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if len(l.waiting) == 0 {
		l.waiting = nil
		l.taken.Add(-1)
		return
	}
	b.start(l, l.waiting[0])
	l.waiting[0] = nil
	l.waiting = l.waiting[1:]
}

// await returns when the steps that are in a lane have had their turns.
func (b *backlog) await(l *lane) error {
	if l.taken.Load() == 0 {
		return nil
	}
	reached := make(chan struct{})
	b.join(l, func(*worker) error {
		close(reached)
		return nil
	})
	select {
	case <-reached:
		return nil
	case <-b.ctx.Done():
		return context.Cause(b.ctx)
	}
}

// drain returns when the crew has nothing left to do. Only steps may add steps meanwhile.
func (b *backlog) drain() error {
	b.started.Wait()
	return context.Cause(b.ctx)
}
