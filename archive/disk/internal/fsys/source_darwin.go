//go:build !portable

package fsys

import "golang.org/x/sys/unix"

// OpenListed opens a child that its directory lists as a regular file.
func (h Handle) OpenListed(name string, follow bool) (Handle, error) {
	return h.openIfRegular(name, follow)
}

// Identity is not empty where the inode number is proof enough, which is on the system's own disks.
func (n Node) Identity() string {
	var system unix.Statfs_t
	if unix.Fstatfs(n.fd, &system) != nil {
		return ""
	}
	kind := unix.ByteSliceToString(system.Fstypename[:])
	if kind != "apfs" && kind != "hfs" {
		return ""
	}
	return kind
}

// MountID is 0, since each mount has a device of its own.
func (h Handle) MountID() uint64 { return 0 }
