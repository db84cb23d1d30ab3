// Package fsys is the file system as package disk needs it: calls relative to an open directory,
// which never follow a link unless asked to, and cost one system call each where they can.
//
// Linux and macOS use descriptors. Other systems, and builds with the tag "portable", use paths.
package fsys

import (
	"errors"
	"io/fs"
	"time"
)

var (
	// ErrNotRegular is for a child that its directory lists as a regular file, and is none.
	ErrNotRegular = errors.New("it was replaced while being archived")
	// ErrNotCached says that a read would wait.
	ErrNotCached = errors.New("not in memory")
	// ErrNoData says that the rest of a file is a hole.
	ErrNoData = errors.New("no more data")
)

// Info is a file's metadata.
type Info struct {
	Mode         fs.FileMode // the type alone
	Perm         uint32      // with the setuid, setgid and sticky bits
	Size         int64
	ModTime      time.Time
	ChangeTime   int64 // in nanoseconds, if the system has one
	ID           ID
	Links        int
	HasOwner     bool
	UID, GID     uint32
	Major, Minor uint32
	Sparse       bool // it has fewer blocks than its size needs

	system fs.FileInfo //nolint:unused // where there is no ID, this tells files apart
}

// ID tells files apart, but does not prove them the same: inode numbers repeat where FUSE or NFS
// joins several disks. It is zero where the system does not say.
type ID struct {
	Device, Inode uint64
}

// A Child is a name in a directory.
type Child struct {
	Name string
	Type fs.FileMode // fs.ModeIrregular if the directory does not say
}
