package frames

import (
	"os"

	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive/internal/format"
)

// willNeed starts to fetch a part of a file into the system's cache. It is only a hint, so it cannot fail.
func willNeed(file *os.File, part format.Range) {
	// Linux cuts each hint down to the device's own read-ahead, which is this by default.
	const step = 128 << 10
	raw, err := file.SyscallConn()
	if err != nil {
		return
	}
	_ = raw.Control(func(fd uintptr) {
		for at := part.Offset; at < part.End(); at += step {
			_ = unix.Fadvise(int(fd), at, min(step, part.End()-at), unix.FADV_WILLNEED)
		}
	})
}
