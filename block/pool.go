package block

import (
	"context"
	"errors"
	"runtime"

	"golang.org/x/sync/errgroup"
)

// A Pool works on jobs in parallel and finishes them in the order that they were submitted.
//
// It owns a fixed number of jobs and hands them out again and again, which bounds memory and
// lets a job keep its buffers. One goroutine calls the methods. The first error, or the end of
// the context, stops the pool, and every later call returns it.
type Pool[Job any] struct {
	ctx     context.Context
	cancel  context.CancelCauseFunc
	group   *errgroup.Group
	free    chan *poolSlot[Job]
	work    chan *poolSlot[Job]
	ordered chan *poolSlot[Job]
	idle    []*poolSlot[Job] // taken from free; the last is the one that Next returned
	closed  bool
}

type poolSlot[Job any] struct {
	job  Job
	done chan error
}

// NewPool starts a pool with the given number of workers, and of jobs; both are at least 1.
// work runs on the worker with the given index. finish, if not nil, then gets each job in
// order, on one goroutine. The caller must call Close.
func NewPool[Job any](ctx context.Context, workers, jobs int, work func(worker int, job *Job) error, finish func(job *Job) error) *Pool[Job] {
	workers, jobs = max(workers, 1), max(jobs, 1)
	p := &Pool[Job]{
		group: new(errgroup.Group),
		free:  make(chan *poolSlot[Job], jobs), work: make(chan *poolSlot[Job], jobs), ordered: make(chan *poolSlot[Job], jobs),
	}
	p.ctx, p.cancel = context.WithCancelCause(ctx)
	for range jobs {
		p.idle = append(p.idle, &poolSlot[Job]{done: make(chan error, 1)})
	}
	for worker := range workers {
		p.group.Go(func() error {
			for slot := range p.work {
				err := context.Cause(p.ctx)
				if err == nil {
					err = work(worker, &slot.job)
				}
				slot.done <- err
				// Let the goroutines that finish and submit jobs run now, on this core. Left waiting, they
				// would make the runtime pass the core between threads at each system call.
				runtime.Gosched()
			}
			return nil
		})
	}
	p.group.Go(func() error { return p.finishInOrder(finish) })
	return p
}

// finishInOrder also takes errors in order, so all that precedes a failed job is finished.
func (p *Pool[Job]) finishInOrder(finish func(*Job) error) error {
	for slot := range p.ordered {
		err := <-slot.done
		if err == nil {
			err = context.Cause(p.ctx)
		}
		if err == nil && finish != nil {
			err = finish(&slot.job)
		}
		if err != nil {
			p.cancel(err)
			return context.Cause(p.ctx)
		}
		p.free <- slot
	}
	return nil
}

// Next waits for a job to fill in, as its last use left it. It returns the same job until Submit.
func (p *Pool[Job]) Next() (*Job, error) {
	if err := p.waitForIdle(1); err != nil {
		return nil, err
	}
	return &p.idle[len(p.idle)-1].job, nil
}

// Submit queues the job that Next returned.
func (p *Pool[Job]) Submit() {
	slot := p.idle[len(p.idle)-1]
	p.idle = p.idle[:len(p.idle)-1]
	p.ordered <- slot
	p.work <- slot
}

// Drain waits until every submitted job is finished.
func (p *Pool[Job]) Drain() error { return p.waitForIdle(cap(p.free)) }

func (p *Pool[Job]) waitForIdle(count int) error {
	for len(p.idle) < count && p.ctx.Err() == nil {
		select {
		case slot := <-p.free:
			// The job that Next returned stays last.
			p.idle = append(p.idle, slot)
			if n := len(p.idle); n > 1 {
				p.idle[n-2], p.idle[n-1] = p.idle[n-1], p.idle[n-2]
			}
		case <-p.ctx.Done():
		}
	}
	return context.Cause(p.ctx)
}

// Cancel stops the pool with the given error, unless it has stopped already.
// Unlike the other methods, any goroutine may call it.
func (p *Pool[Job]) Cancel(err error) { p.cancel(err) }

// Close finishes the submitted jobs, unless the pool has stopped, and waits for its goroutines.
func (p *Pool[Job]) Close() error {
	if !p.closed {
		p.closed = true
		close(p.work)
		close(p.ordered)
	}
	err := p.group.Wait()
	p.cancel(errPoolClosed)
	if cause := context.Cause(p.ctx); err == nil && cause != errPoolClosed { //nolint:errorlint // the very value set above
		return cause
	}
	return err
}

var errPoolClosed = errors.New("block: the pool is closed")
