package block

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// feed submits the numbers below count and returns the pool's result.
func feed(pool *Pool[int], count int) error {
	for n := range count {
		job, err := pool.Next()
		if err != nil {
			break
		}
		*job = n
		pool.Submit()
	}
	return pool.Close()
}

func TestPoolKeepsOrderAndReusesItsJobs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var order []int
		jobs, start := map[*int]bool{}, time.Now()
		pool := NewPool(t.Context(), PoolOptions[int]{Workers: 4, Jobs: 8, Work: func(_ int, n *int) error {
			time.Sleep(time.Duration(4-*n%4) * time.Second)
			return nil
		}, Finish: func(n *int) error {
			order, jobs[n] = append(order, *n), true
			return nil
		}})
		if err := feed(pool, 100); err != nil || len(order) != 100 || !slices.IsSorted(order) || len(jobs) > 8 {
			t.Errorf("error %v, %d jobs, order %v", err, len(jobs), order)
		}
		if elapsed := time.Since(start); elapsed > 100*time.Second {
			t.Errorf("250 s of work took %v on the fake clock", elapsed)
		}
	})
}

// synctest fails these if any goroutine is left behind.
func TestPoolStopsAtTheFirstError(t *testing.T) {
	failure := errors.New("failure")
	for _, stage := range []string{"work", "finish", "context"} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithCancelCause(t.Context())
			defer cancel(nil)
			fail := func(at string, n int) error {
				if at == stage && n == 10 {
					return failure
				}
				return nil
			}
			finished := 0
			err := feed(NewPool(ctx, PoolOptions[int]{Workers: 3, Jobs: 5, Work: func(_ int, n *int) error { return fail("work", *n) }, Finish: func(n *int) error {
				if err := fail("context", *n+1); err != nil {
					cancel(err)
				}
				if err := fail("finish", *n); err != nil {
					return err
				}
				finished++
				return nil
			}}), 1000)
			if !errors.Is(err, failure) || finished != 10 {
				t.Errorf("%s: error %v after %d jobs", stage, err, finished)
			}
		})
	}
}

func TestDrainKeepsTheOpenJob(t *testing.T) {
	sum := 0
	pool := NewPool(t.Context(), PoolOptions[int]{
		Workers: 2, Jobs: 3, Work: func(int, *int) error { return nil }, Finish: func(n *int) error { sum += *n; return nil },
	})
	for n := 1; n <= 5; n++ {
		job, _ := pool.Next()
		*job = n
		if err := pool.Drain(); err != nil || sum != n*(n-1)/2 {
			t.Fatalf("before %d: sum %d, error %v", n, sum, err)
		}
		pool.Submit()
	}
	if err := pool.Close(); err != nil || sum != 15 {
		t.Errorf("sum %d, error %v", sum, err)
	}
}

func TestSubmitNeedsNext(t *testing.T) {
	pool := NewPool(t.Context(), PoolOptions[int]{Work: func(int, *int) error { return nil }})
	defer func() {
		if recover() == nil || pool.Close() != nil {
			t.Error("a job that was never filled was taken")
		}
	}()
	pool.Submit()
}

func TestCloseNeverReportsSuccessAfterAPanic(t *testing.T) {
	if os.Getenv("POOL_TEST_PANIC") != "" {
		_ = feed(NewPool(t.Context(), PoolOptions[int]{Work: func(int, *int) error { return nil }, Finish: func(*int) error { panic(slowError{}) }}), 1)
		os.Exit(3)
	}
	if runtime.GOARCH != "amd64" {
		t.Skip("under emulation, the test cannot start itself")
	}
	cmd := exec.Command(os.Args[0], "-test.run", t.Name())
	cmd.Env = append(os.Environ(), "POOL_TEST_PANIC=1")
	if out, _ := cmd.CombinedOutput(); !strings.Contains(string(out), "panic: slow") {
		t.Errorf("%v: %s", cmd.ProcessState, out)
	}
}

// slowError stalls a panic after its deferred calls, which gives Close every chance to return.
type slowError struct{}

func (slowError) Error() string {
	time.Sleep(100 * time.Millisecond)
	return "slow"
}
