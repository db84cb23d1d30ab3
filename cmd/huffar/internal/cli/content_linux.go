package cli

import (
	"os"

	"golang.org/x/sys/unix"
)

// widenStandardOutput lets a pipe hold a whole block, which saves switches between the processes.
func widenStandardOutput() {
	_, _ = unix.FcntlInt(os.Stdout.Fd(), unix.F_SETPIPE_SZ, 1<<20) // it may be no pipe, or over a quota
}
