//go:build !portable

package fsys

import "golang.org/x/sys/unix"

// KeepsChangeTime reports whether the file system is sure to move a file's change time with every
// change. Some have none, and give the modification time for it. Others make content up as it is read.
func (h Handle) KeepsChangeTime() bool {
	var system unix.Statfs_t
	if unix.Fstatfs(h.fd, &system) != nil {
		return false
	}
	switch uint32(system.Type) { //nolint:unconvert // the type differs between systems
	case unix.FUSE_SUPER_MAGIC, unix.MSDOS_SUPER_MAGIC, unix.EXFAT_SUPER_MAGIC:
		return false
	case unix.PROC_SUPER_MAGIC, unix.SYSFS_MAGIC, unix.CGROUP_SUPER_MAGIC, unix.CGROUP2_SUPER_MAGIC:
		return false
	}
	return true
}
