package memory

import (
	"os"
	"runtime"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// The runtime maps its heap in aligned chunks of this size, and fills them from low addresses up.
	// One holds all that reading a block takes.
	chunkSize = 4 << 20
	// An allocation of this size comes from the end of the heap, not from a core's cache of pages.
	probeSize = 128 << 10
)

// skipped makes an allocation escape to the heap. The memory is never touched, so it costs none.
var skipped []byte

// prepareHeap has the next allocations land in a chunk of huge pages, which another core maps
// meanwhile. Taking those pages one fault at a time is an eighth of a short run, such as cat's.
//
// Both calls are hints that change no byte. If the kernel refuses them, or the runtime places
// its allocations otherwise, only the gain is lost.
func prepareHeap() {
	if strings.Contains(os.Getenv("GODEBUG"), "disablethp=1") {
		return
	}
	chunk := startChunk()
	advise(chunk, unix.MADV_HUGEPAGE)
	if runtime.GOMAXPROCS(0) > 1 {
		go advise(chunk, unix.MADV_POPULATE_WRITE)
	}
}

// startChunk uses up the heap's current chunk, and returns the address of the next, now mapped.
func startChunk() uintptr {
	end := skip(probeSize)
	chunk := (end + probeSize + chunkSize - 1) &^ (chunkSize - 1)
	skip(chunk - end + 1)
	return chunk
}

// skip allocates size bytes, and returns the address past them.
func skip(size uintptr) uintptr {
	skipped = make([]byte, size)
	start := uintptr(unsafe.Pointer(unsafe.SliceData(skipped)))
	skipped = nil
	return start + size
}

func advise(chunk, advice uintptr) {
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, chunk, chunkSize, advice)
}

// ExpectBuffers has about that many bytes of what is allocated next land in huge pages. It maps them
// without touching them, and gives them back to the heap.
func ExpectBuffers(size int) {
	if os.Getenv("GOGC") != "" || strings.Contains(os.Getenv("GODEBUG"), "disablethp=1") {
		return
	}
	end := skip(uintptr(size)) &^ (chunkSize - 1)
	length := uintptr(size-chunkSize) &^ (chunkSize - 1)
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, end-length, length, unix.MADV_HUGEPAGE)
	runtime.GC()
}
