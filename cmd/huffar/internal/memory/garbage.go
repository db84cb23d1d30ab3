package memory

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
)

var expecting atomic.Bool

// ExpectGarbage suits the collector to a run that makes many short-lived records beside a small heap.
// From now on, a cycle waits for a fixed amount of garbage, or for a fifth of a large heap.
func ExpectGarbage() {
	if os.Getenv("GOGC") == "" && !expecting.Swap(true) {
		runtime.AddCleanup(new([32]byte), leaveRoom, 40<<20)
	}
}

// leaveRoom runs after each cycle.
func leaveRoom(room uint64) {
	const leastPercent, leastHeap = 20, 4 << 20
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	percent := 100 * room / max(live[0].Value.Uint64(), leastHeap)
	debug.SetGCPercent(max(int(percent), leastPercent))
	runtime.AddCleanup(new([32]byte), leaveRoom, room)
}
