package cli

import (
	"os"
	"runtime"
	"runtime/debug"
)

// tuneCollector suits the collector to a heap of long-lived buffers. Collecting while they are
// first allocated only pauses a short run, and letting the heap double afterwards wastes memory.
func tuneCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	const atFirst, afterwards = 1000, 40 // the first cycle comes at 40 MB
	debug.SetGCPercent(atFirst)
	runtime.AddCleanup(new([32]byte), func(percent int) { debug.SetGCPercent(percent) }, afterwards)
}
