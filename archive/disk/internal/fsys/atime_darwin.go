//go:build !portable

package fsys

// macOS has no flag that leaves one file's access time alone. These are documented in atime_linux.go.

const NoAccessTime = 0

func openUnnoticed(open func(extraFlags int) (Handle, error)) (Handle, error) { return open(0) }

func openForStat(open func(extraFlags int) (Handle, error)) (Handle, error) { return open(0) }

func (h Handle) spareAccessTime(*Info) {}
