// Package crew keeps file system calls in flight: as many as there are cores while calls return at
// once, and many more while they wait, as they do on a network or a cold disk.
package crew

import (
	"runtime"
	"sync"
	"time"
)

// Options configure a [Crew].
type Options[Hand any] struct {
	// Least and Most bound the number of hands. Least is the number of cores that the run may use.
	Least, Most int
	// Fixed, if positive, is the number of hands whatever the calls do, up to Most.
	Fixed int
	// Hire returns what a new hand keeps between tasks, and Dismiss frees it.
	Hire    func() *Hand
	Dismiss func(*Hand)
}

// A Crew runs tasks in the order that they were given. It is safe for concurrent use.
// A task must not wait for a task that has yet to start.
type Crew[Hand any] struct {
	options Options[Hand]
	gauge   gauge
	group   sync.WaitGroup

	mutex  sync.Mutex
	wake   sync.Cond
	queue  []func(*Hand)
	hands  int
	idle   int // hands that wait for a task, and have not been woken
	load   int // tasks that are queued or running
	closed bool
}

// New returns a Crew that has no goroutines yet. The caller must call Close.
func New[Hand any](options Options[Hand]) *Crew[Hand] {
	c := &Crew[Hand]{options: options}
	c.wake.L = &c.mutex
	c.gauge.init(options.Least, options.Most, options.Fixed)
	return c
}

// Size returns how many tasks may run at once, for now.
func (c *Crew[Hand]) Size() int { return int(c.gauge.size.Load()) }

// Waiting reports whether calls are best left to the crew. If not, they return at once, and whoever
// needs one should make it, while the data is in its cache. With a fixed size it is always true.
func (c *Crew[Hand]) Waiting() bool { return c.gauge.fixed || c.Size() > c.gauge.least }

// Observe takes the time of a few calls that began at start and moved the given bytes, wherever they
// were made. The crew's size follows from these alone.
func (c *Crew[Hand]) Observe(start time.Time, bytes int) {
	if !c.gauge.observe(start, time.Now(), bytes) {
		return
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for range min(len(c.queue), c.Size()-c.hands) {
		c.hire()
	}
}

// Go queues a task. It never waits, so the caller bounds the queue.
func (c *Crew[Hand]) Go(task func(*Hand)) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.add(task)
}

// TryGo starts a task only if a hand is free for it, and reports whether it did.
func (c *Crew[Hand]) TryGo(task func(*Hand)) bool {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.load >= c.Size() {
		return false
	}
	c.add(task)
	return true
}

// Do is Go, and returns when the task is done. A task must not call it.
func (c *Crew[Hand]) Do(task func(*Hand)) {
	done := make(chan struct{})
	c.Go(func(hand *Hand) {
		defer close(done)
		task(hand)
	})
	<-done
}

func (c *Crew[Hand]) add(task func(*Hand)) {
	c.queue = append(c.queue, task)
	c.load++
	switch {
	case c.idle > 0:
		c.idle--
		c.wake.Signal()
	case c.hands < c.Size():
		c.hire()
	}
}

func (c *Crew[Hand]) hire() {
	c.hands++
	c.group.Go(func() {
		hand := c.options.Hire()
		defer c.options.Dismiss(hand)
		for task := c.next(false); task != nil; task = c.next(true) {
			task(hand)
			// Let whoever waits for the task run now, on this core. See block.Pool.
			runtime.Gosched()
		}
	})
}

// next waits for a task. It returns nil when the hand is not needed any more.
func (c *Crew[Hand]) next(finishedOne bool) func(*Hand) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if finishedOne {
		c.load--
	}
	for c.hands <= c.Size() {
		if len(c.queue) > 0 {
			task := c.queue[0]
			c.queue[0] = nil
			c.queue = c.queue[1:]
			return task
		}
		if c.closed {
			break
		}
		c.idle++
		c.wake.Wait()
	}
	c.hands--
	if len(c.queue) > 0 && c.idle > 0 {
		// This hand may have been woken for a task that it now leaves to another.
		c.idle--
		c.wake.Signal()
	}
	return nil
}

// Close returns when every task is done, also those that tasks add meanwhile.
func (c *Crew[Hand]) Close() {
	c.mutex.Lock()
	c.closed = true
	c.idle = 0
	c.wake.Broadcast()
	c.mutex.Unlock()
	c.group.Wait()
}
