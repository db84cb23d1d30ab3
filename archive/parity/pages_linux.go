package parity

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// newBuffer puts a large buffer on huge pages. Its page faults otherwise cost as much as the arithmetic.
func newBuffer(size int) []byte {
	const hugePage = 2 << 20
	if size < hugePage {
		return make([]byte, size)
	}
	whole := divideUp(size, hugePage) * hugePage
	b := make([]byte, whole+hugePage) // what is never touched takes no memory
	b = b[-uintptr(unsafe.Pointer(&b[0]))%hugePage:]
	_ = unix.Madvise(b[:whole], unix.MADV_HUGEPAGE) // only a hint
	return b[:size:size]
}
