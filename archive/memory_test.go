package archive_test

import (
	"bytes"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
	"github.com/huffar/huffar/block"
)

// These tests hold the figures in docs/reliability.md, "Limits".

func liveHeap() int64 {
	runtime.GC()
	runtime.GC() // a sync.Pool keeps its items through one
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// heapAtEnd is an empty reader that notes the live heap when it is reached.
type heapAtEnd struct{ live int64 }

func (h *heapAtEnd) Read([]byte) (int, error) {
	h.live = liveHeap()
	return 0, io.EOF
}

func TestVerifyHoldsLittleForEachEntry(t *testing.T) {
	held := func(entries int) int64 {
		data := Build(t, Small, func(b Builder) {
			for i := range entries {
				b.File(fmt.Sprintf("directory/file%07d", i), "")
			}
		})
		var end heapAtEnd
		before := liveHeap()
		options := archive.ReadOptions{Workers: 1}
		_, err := archive.Verify(t.Context(), io.MultiReader(bytes.NewReader(data), &end), options)
		Check(t, err)
		runtime.KeepAlive(data)
		return end.live - before
	}
	each := (held(220_000) - held(20_000)) / 200_000
	t.Logf("%d bytes for each entry", each)
	if each > 50 {
		t.Errorf("it holds %d bytes for each entry", each)
	}
}

func TestMemoryDoesNotGrowWithTheData(t *testing.T) {
	const size = 192 << 20
	content := make([]io.Reader, size>>20)
	mebibyte := strings.Repeat("x", 1<<20)
	for i := range content {
		content[i] = strings.NewReader(mebibyte)
	}
	before := liveHeap()
	data := Build(t, archive.Options{Level: block.Entropy, BlockSize: 1 << 20, Workers: 1}, func(b Builder) {
		_, err := b.Add(&archive.Entry{Name: "f", Size: size}, io.MultiReader(content...))
		Check(t, err)
		if held := liveHeap() - before; held > 16<<20 {
			t.Errorf("a Writer holds %d bytes", held)
		}
	})

	r := Open(t, data)
	file, err := r.Open("f")
	Check(t, err)
	_, err = io.Copy(io.Discard, file)
	Check(t, err)
	if held := liveHeap() - before; held > (64+8)<<20 {
		t.Errorf("a Reader holds %d bytes", held)
	}
	runtime.KeepAlive(r)
}
