//go:build !linux || portable

package fsys

// KeepsChangeTime reports whether the file system is sure to move a file's change time with every
// change. The system's own disks are.
func (h Handle) KeepsChangeTime() bool { return Node{Handle: h}.Identity() != "" }
