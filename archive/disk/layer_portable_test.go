//go:build linux && portable

package disk_test

// portable says that the file layer is that of Windows: it sees no inodes, and sets no time on a symbolic link.
const portable = true
