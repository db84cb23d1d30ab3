// Package memory suits the Go heap to huffar. It does so when it is initialised, so that its work
// overlaps the initialisers of the packages after it.
package memory

import (
	"os"
	"runtime"
	"runtime/debug"
)

func init() {
	if os.Getenv("GOGC") != "" {
		return // the user manages the heap
	}
	tuneCollector()
	prepareHeap()
}

// tuneCollector suits the collector to a heap of long-lived buffers. Collecting while they are
// first allocated only pauses a short run, and letting the heap double afterwards wastes memory.
func tuneCollector() {
	const atFirst, afterwards = 1000, 20 // the first cycle comes at 40 MB
	debug.SetGCPercent(atFirst)
	runtime.AddCleanup(new([32]byte), func(percent int) { debug.SetGCPercent(percent) }, afterwards)
}
