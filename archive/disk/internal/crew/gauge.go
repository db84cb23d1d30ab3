package crew

import (
	"sync"
	"sync/atomic"
	"time"
)

const (
	// Calls that find their data in memory take about ten microseconds, and move several bytes in a
	// nanosecond. The quickest disks take about a hundred.
	slowCall = 100 * time.Microsecond
	slowByte = time.Nanosecond

	// A verdict needs this much time, and a call for each hand. Even on a busy machine only a few
	// calls lose their core, so most of them being slow means that they wait.
	leastPeriod = 4 * time.Millisecond
	leastCalls  = 4
)

// A gauge finds the number of hands from the share of calls that are slow.
type gauge struct {
	least, most int
	fixed       bool
	size        atomic.Int64
	cpuTime     func() time.Duration // of the process

	mutex       sync.Mutex
	since       time.Time
	cpuSince    time.Duration
	calls, slow int
}

func (g *gauge) init(least, most, fixed int) {
	g.least = max(least, 1)
	g.most = max(most, g.least)
	g.fixed = fixed > 0
	g.cpuTime = processTime
	g.size.Store(int64(g.least))
	if g.fixed {
		g.size.Store(int64(min(fixed, g.most)))
	}
}

// observe reports whether the size has grown.
func (g *gauge) observe(start, end time.Time, bytes int) bool {
	if g.fixed {
		return false
	}
	g.mutex.Lock()
	defer g.mutex.Unlock()
	if g.since.IsZero() {
		g.since = start
		g.cpuSince = g.cpuTime()
	}
	g.calls++
	if end.Sub(start) > slowCall+time.Duration(bytes)*slowByte {
		g.slow++
	}
	size := int(g.size.Load())
	period := end.Sub(g.since)
	if period < leastPeriod || g.calls < max(leastCalls, size) {
		return false
	}

	// More calls in flight gain nothing once the cores are busy.
	cpu := g.cpuTime()
	busy := cpu-g.cpuSince > period*time.Duration(g.least)*7/8
	next := size
	switch {
	case 2*g.slow >= g.calls && !busy:
		next = min(2*size, g.most)
	case 8*g.slow < g.calls:
		next = max(size/2, g.least)
	}
	g.size.Store(int64(next))
	g.since = end
	g.cpuSince = cpu
	g.calls = 0
	g.slow = 0
	return next > size
}
