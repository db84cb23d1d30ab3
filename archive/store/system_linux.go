package store

import (
	"io/fs"
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// widenPipe lets a pipe hold a whole block, which saves switches between the processes.
func widenPipe(file *os.File) {
	_, _ = unix.FcntlInt(file.Fd(), unix.F_SETPIPE_SZ, 1<<20) // it may be no pipe, or over a quota
}

// startWriteback is only a hint: the sync that follows reports any error.
func startWriteback(file *os.File, offset, length int64) {
	conn, err := file.SyscallConn() // unlike Fd, it is safe beside the Close in abort
	if err != nil {
		return
	}
	_ = conn.Control(func(fd uintptr) {
		_ = unix.SyncFileRange(int(fd), offset, length, unix.SYNC_FILE_RANGE_WRITE)
	})
}

// readUmask needs /proc, and Linux 4.7.
func readUmask() (mask fs.FileMode, known bool) {
	status, _ := os.ReadFile("/proc/self/status")
	_, rest, _ := strings.Cut(string(status), "\nUmask:\t")
	digits, _, _ := strings.Cut(rest, "\n")
	bits, err := strconv.ParseUint(digits, 8, 32)
	return fs.FileMode(bits), err == nil
}
