package memory

import (
	"os"
	"runtime/debug"
	"testing"
)

// Only a young heap has no gaps, so the allocation is made before any test runs.
var chunk, blockEnd uintptr

func TestMain(m *testing.M) {
	debug.SetGCPercent(-1)
	chunk = startChunk()
	blockEnd = skip(1 << 20)
	os.Exit(m.Run())
}

// This fails if a new Go lays its heap out otherwise, and prepareHeap has stopped helping.
func TestTheNextBufferLandsInThePreparedChunk(t *testing.T) {
	if blockEnd-1<<20 < chunk || blockEnd > chunk+chunkSize {
		t.Errorf("a block's buffer ends at %#x, and the chunk starts at %#x", blockEnd, chunk)
	}
}
