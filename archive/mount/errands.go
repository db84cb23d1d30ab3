//go:build linux || darwin

package mount

import (
	"context"
	"errors"
	"sync"
	"time"
)

// patience is how long an errand is still waited for, once there is a reason to leave it. Programs
// do not expect EINTR from a disk, so a passing signal must not fail a call that is not stalled.
const patience = 250 * time.Millisecond

var (
	errStopped     = errors.New("the mount has ended")
	errInterrupted = errors.New("the caller was interrupted")
)

// errands runs whatever may stall, which is every use of the archive. Nothing can cancel a read of
// a file, so each errand has a goroutine of its own, which can be left behind.
type errands struct {
	ctx     context.Context
	stop    context.CancelFunc
	running sync.RWMutex // each errand holds it for reading
}

func newErrands(ctx context.Context) *errands {
	ctx, stop := context.WithCancel(ctx)
	return &errands{ctx: ctx, stop: stop}
}

// start runs an errand, unless the mount has ended.
func (e *errands) start(errand func()) {
	go func() {
		e.running.RLock()
		defer e.running.RUnlock()
		if e.ctx.Err() == nil {
			errand()
		}
	}()
}

// finish refuses further errands, and waits for those that are not stalled.
func (e *errands) finish() {
	e.stop()
	idle := make(chan struct{})
	go func() {
		e.running.Lock()
		defer e.running.Unlock()
		close(idle)
	}()
	select {
	case <-idle:
	case <-time.After(patience):
	}
}

// await returns an errand's result, or gives up with errStopped or errInterrupted. The errand then
// runs on, so it must not touch the memory of a FUSE request, which is used again.
func await[T any](e *errands, interrupted <-chan struct{}, errand func() (T, error)) (T, error) {
	var result, none T
	done := make(chan error, 1)
	e.start(func() {
		var err error
		result, err = errand()
		done <- err
	})
	var overdue <-chan time.Time
	for {
		select {
		case err := <-done:
			return result, err
		case <-e.ctx.Done():
			return none, errStopped
		case <-interrupted:
			interrupted = nil
			overdue = time.After(patience)
		case <-overdue:
			return none, errInterrupted
		}
	}
}
