package disk

import (
	"math/bits"
	"sync"
)

// A buffer holds content between two stages. Sizes are powers of two, and each size has a pool, so
// that memory follows the bytes that are under way and not the largest file that was ever read.
type buffer struct{ data []byte }

const leastBufferBits, mostBufferBits = 12, 20

var buffers [mostBufferBits + 1]sync.Pool

// takeBuffer returns a buffer of the given length, which is at most 1 MiB.
func takeBuffer(length int) *buffer {
	class := max(bits.Len(uint(max(length, 1)-1)), leastBufferBits)
	b, ok := buffers[class].Get().(*buffer)
	if !ok {
		b = &buffer{make([]byte, 1<<class)}
	}
	b.data = b.data[:length]
	return b
}

func (b *buffer) release() { buffers[bits.Len(uint(cap(b.data)-1))].Put(b) }
