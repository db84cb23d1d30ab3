package cli

import (
	"context"
	"io"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"
)

// interrupts catches the signals that end a run, for the commands that must tidy up first.
type interrupts struct {
	mutex    sync.Mutex
	catch    chan os.Signal
	signal   os.Signal
	actions  []func()
	deafness time.Duration // how long further signals are ignored after the first
	farewell sync.Once     // an action and the run that it stops may both reach die
}

// onInterrupt has action called at the first such signal. A second ends the process at once.
func (i *interrupts) onInterrupt(action func()) {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	i.actions = append(i.actions, action)
	if i.catch != nil {
		return
	}
	i.catch = make(chan os.Signal, 1)
	signal.Ignore(syscall.SIGPIPE) // losing the reader of the messages must not cut a file short
	signal.Notify(i.catch, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signal.Notify(i.catch, syscall.SIGHUP)
	}
	go func() {
		caught := <-i.catch
		i.mutex.Lock()
		time.AfterFunc(i.deafness, i.stopCatching)
		actions := i.actions
		i.signal = caught
		i.mutex.Unlock()
		for _, action := range actions {
			action()
		}
	}()
}

// ignoreRepeatsFor gives the actions some time before a second signal can end the process.
func (i *interrupts) ignoreRepeatsFor(d time.Duration) {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	i.deafness = d
}

func (i *interrupts) stopCatching() { signal.Stop(i.catch) }

func (i *interrupts) caught() os.Signal {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	return i.signal
}

// die ends the process by the signal that was caught, so that a calling shell stops too.
// Where that cannot be done, it returns the status that shells give for it.
func (a *app) die() int {
	a.console.stopBar()
	a.signals.farewell.Do(func() { a.warn("interrupted") })
	a.signals.stopCatching()
	caught := a.signals.caught()
	raise(caught)
	number, _ := caught.(syscall.Signal)
	return 128 + int(number)
}

// raise sends a signal to this process, and gives it time to arrive.
func raise(caught os.Signal) {
	self, err := os.FindProcess(os.Getpid())
	if err == nil && self.Signal(caught) == nil {
		time.Sleep(100 * time.Millisecond)
	}
}

// abandoningReader returns when its context ends, even from a read that is blocked. That read
// may still fill the buffer later, which is harmless in a process that is about to end.
type abandoningReader struct {
	ctx context.Context
	r   io.Reader
}

func (a abandoningReader) Read(b []byte) (int, error) {
	if err := a.ctx.Err(); err != nil {
		return 0, err
	}
	var n int
	done := make(chan error, 1)
	go func() {
		var err error
		n, err = a.r.Read(b)
		done <- err
	}()
	select {
	case err := <-done:
		return n, err
	case <-a.ctx.Done():
		return 0, a.ctx.Err()
	}
}
