//go:build unix

package crew

import (
	"syscall"
	"time"
)

func processTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // without it, the cores never look busy
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
