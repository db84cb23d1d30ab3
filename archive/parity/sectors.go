package parity

import (
	"errors"
	"runtime"
	"syscall"
)

// isMediumError reports whether a read failed because the stored bytes are lost.
func isMediumError(err error) bool {
	var code syscall.Errno
	if !errors.As(err, &code) {
		return false
	}
	if code == syscall.EIO || code == syscall.EBADMSG {
		return true
	}
	switch runtime.GOOS {
	case "linux":
		const noData, unclean = 61, 117 // ENODATA from a disk, and EUCLEAN from a file system
		return code == noData || code == unclean
	case "windows":
		const crc, sectorNotFound, readFault, ioDevice = 23, 27, 30, 1117
		return code == crc || code == sectorNotFound || code == readFault || code == ioDevice
	}
	return false
}
