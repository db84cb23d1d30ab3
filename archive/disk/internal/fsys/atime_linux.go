//go:build !portable

package fsys

import (
	"errors"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// O_NOATIME leaves a file's access time alone, but only its owner and root may ask for it. A file's owner
// is not known until it is open, and trying twice for each would double the opens in someone else's tree.
// So after a refusal files are opened without the flag, and Stat adds it to the first that may have it.
var (
	amongOthersFiles atomic.Bool
	refusedOwners    sync.Map // of deviceOwner
)

// NoAccessTime is that flag.
const NoAccessTime = unix.O_NOATIME

type deviceOwner struct {
	device uint64
	uid    uint32
}

// openUnnoticed calls open with O_NOATIME, and again without if that is refused.
func openUnnoticed(open func(extraFlags int) (Handle, error)) (Handle, error) {
	h, err := open(unix.O_NOATIME)
	if errors.Is(err, unix.EPERM) {
		amongOthersFiles.Store(true)
		return open(0)
	}
	return h, err
}

// openForStat is openUnnoticed with one call for most files, for a caller that calls Stat before it reads.
func openForStat(open func(extraFlags int) (Handle, error)) (Handle, error) {
	if !amongOthersFiles.Load() {
		return openUnnoticed(open)
	}
	h, err := open(0)
	h.marksAccess = true
	return h, err
}

// spareAccessTime adds O_NOATIME to an open file, unless that was refused for another of the same owner.
func (h Handle) spareAccessTime(info *Info) {
	owner := deviceOwner{info.ID.Device, info.UID}
	_, refused := refusedOwners.Load(owner)
	if refused {
		return
	}
	if _, err := unix.FcntlInt(uintptr(h.fd), unix.F_SETFL, readFlags|unix.O_NOATIME); err != nil {
		refusedOwners.Store(owner, true)
		return
	}
	amongOthersFiles.Store(false)
}
