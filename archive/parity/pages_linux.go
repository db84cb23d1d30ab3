package parity

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// preferHugePages spares a large buffer most of its page faults, which otherwise cost as much as the arithmetic.
func preferHugePages(b []byte) {
	const hugePage = 2 << 20
	if len(b) < hugePage {
		return
	}
	toPage := -uintptr(unsafe.Pointer(&b[0])) % uintptr(os.Getpagesize())
	_ = unix.Madvise(b[toPage:], unix.MADV_HUGEPAGE) // only a hint
}
