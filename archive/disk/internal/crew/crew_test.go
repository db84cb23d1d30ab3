package crew

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func TestTheSizeFollowsTheCalls(t *testing.T) {
	var g gauge
	g.init(2, 64, 0)
	now, cpu := time.Unix(1, 0), time.Duration(0)
	g.cpuTime = func() time.Duration { return cpu }
	// Each phase has 2,000 calls, of which one in every so many is slow.
	for _, phase := range []struct {
		name         string
		every, bytes int
		cores, want  int
	}{
		{name: "warm, with calls that lose their core", every: 20, cores: 1, want: 2},
		{name: "large reads that are warm", every: 1, bytes: 4 << 20, cores: 1, want: 2},
		{name: "slow, but the cores are busy", every: 1, cores: 2, want: 2},
		{name: "waiting", every: 1, want: 64},
		{name: "warm again", every: 2000, cores: 2, want: 2},
	} {
		for i := 1; i <= 2000; i++ {
			took := 50 * time.Microsecond
			if i%phase.every == 0 {
				took = 2 * time.Millisecond
			}
			cpu += took * time.Duration(phase.cores)
			g.observe(now, now.Add(took), phase.bytes)
			now = now.Add(took)
		}
		if got := int(g.size.Load()); got != phase.want {
			t.Errorf("%s: the size is %d, want %d", phase.name, got, phase.want)
			g.size.Store(int64(phase.want))
		}
	}
}

func TestEveryTaskRunsWhileTheSizeChanges(t *testing.T) {
	var hands, done atomic.Int64
	c := New(Options[int]{
		Least: 1, Most: 32,
		Hire:    func() *int { hands.Add(1); return new(int) },
		Dismiss: func(*int) { hands.Add(-1) },
	})
	const rounds = 3000
	for i := range rounds {
		c.gauge.size.Store(int64(1 + i*7%32))
		c.Go(func(*int) { c.Go(func(*int) { done.Add(1) }) })
		c.Do(func(*int) { done.Add(1) })
	}
	c.Close()
	if done.Load() != 2*rounds || hands.Load() != 0 {
		t.Errorf("%d tasks ran, and %d hands are left", done.Load(), hands.Load())
	}
}

func TestAFixedSizeIsReachedAndNotPassed(t *testing.T) {
	c := New(Options[int]{Least: 2, Most: 64, Fixed: 5, Hire: func() *int { return nil }, Dismiss: func(*int) {}})
	defer c.Close()
	var started sync.WaitGroup
	release := make(chan struct{})
	defer close(release)
	for range 5 {
		started.Add(1)
		c.Go(func(*int) {
			started.Done()
			<-release
		})
	}
	started.Wait()
	for range 100 {
		c.Observe(time.Now().Add(-time.Second), 0)
	}
	if c.TryGo(func(*int) {}) || c.Size() != 5 || !c.Waiting() {
		t.Errorf("there is room for a sixth task; the size is %d", c.Size())
	}
}
