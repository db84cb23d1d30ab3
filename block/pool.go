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
// lets a job keep its buffers. One goroutine calls the methods. The pool stops when its context
// ends, or when a job that failed has its turn to finish. Its methods then return the cause.
type Pool[Job any] struct {
	ctx     context.Context
	cancel  context.CancelCauseFunc
	workers errgroup.Group
	free    chan *poolSlot[Job]
	work    chan *poolSlot[Job]
	ordered chan *poolSlot[Job]
	idle    []*poolSlot[Job] // taken from free; the last is the one that Next returned
	filling bool             // Next has returned a job that is not yet submitted
	// finished is closed after the last job. An errgroup would also let Close return during a panic.
	finished chan struct{}
	closed   bool
}

type poolSlot[Job any] struct {
	job  Job
	done chan error
}

// PoolOptions configure a [Pool]. Work must be set.
type PoolOptions[Job any] struct {
	// Workers is at least 1. Jobs defaults to two for each worker, and two more.
	Workers, Jobs int
	// Work runs on the worker with the given index.
	Work func(worker int, job *Job) error
	// Finish, if not nil, then gets each job in order, on one goroutine.
	Finish func(job *Job) error
}

// NewPool starts a pool. The caller must call Close.
func NewPool[Job any](ctx context.Context, options PoolOptions[Job]) *Pool[Job] {
	workers, jobs := max(options.Workers, 1), options.Jobs
	if jobs <= 0 {
		jobs = 2*workers + 2
	}
	p := &Pool[Job]{
		free:     make(chan *poolSlot[Job], jobs),
		work:     make(chan *poolSlot[Job], jobs),
		ordered:  make(chan *poolSlot[Job], jobs),
		finished: make(chan struct{}),
	}
	p.ctx, p.cancel = context.WithCancelCause(ctx)
	for range jobs {
		p.idle = append(p.idle, &poolSlot[Job]{done: make(chan error, 1)})
	}
	for worker := range workers {
		p.workers.Go(func() error {
			for slot := range p.work {
				err := p.Err()
				if err == nil {
					err = options.Work(worker, &slot.job)
				}
				slot.done <- err
				// Let the goroutines that finish and submit jobs run now, on this core. Left waiting, they
				// would make the runtime pass the core between threads at each system call.
				runtime.Gosched()
			}
			return nil
		})
	}
	go func() {
		p.finishInOrder(options.Finish)
		close(p.finished)
	}()
	return p
}

// finishInOrder also takes errors in order, so all that precedes a failed job is finished.
func (p *Pool[Job]) finishInOrder(finish func(*Job) error) {
	for slot := range p.ordered {
		err := <-slot.done
		if err == nil {
			err = p.Err()
		}
		if err == nil && finish != nil {
			err = finish(&slot.job)
		}
		if err != nil {
			p.cancel(err)
			return
		}
		p.free <- slot
	}
}

// Err returns why the pool has stopped, or nil.
func (p *Pool[Job]) Err() error { return context.Cause(p.ctx) }

// Next waits for a job to fill in, as its last use left it. It returns the same job until Submit.
func (p *Pool[Job]) Next() (*Job, error) {
	if err := p.waitForIdle(1); err != nil {
		return nil, err
	}
	p.filling = true
	return &p.idle[len(p.idle)-1].job, nil
}

// Submit queues the job that Next returned. It panics if there is none.
func (p *Pool[Job]) Submit() {
	if !p.filling || p.closed {
		panic("block: Submit without Next, or after Close")
	}
	p.filling = false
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
			n := len(p.idle)
			if n > 1 {
				p.idle[n-2], p.idle[n-1] = p.idle[n-1], p.idle[n-2]
			}
		case <-p.ctx.Done():
		}
	}
	return p.Err()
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
	<-p.finished
	err := p.workers.Wait()
	if p.cancel(errPoolClosed); p.Err() != errPoolClosed { //nolint:errorlint // the very value just given
		return p.Err()
	}
	return err
}

var errPoolClosed = errors.New("block: the pool is closed")
