// Package mount shows an archive as a read-only file system, through FUSE, on Linux and macOS.
package mount

import "errors"

// ErrUnavailable is wrapped by the error for a system without FUSE. Its text says how to get it.
var ErrUnavailable = errors.New("FUSE is not available")

// Options configure [Serve]. The zero value is the default.
type Options struct {
	// Name is the source that the mount table shows.
	Name string
	// Ready, if not nil, is called once the file system is mounted.
	Ready func()
	// Failed, if not nil, gets the cause of each EIO, from any goroutine.
	Failed func(error)
	// Notice, if not nil, is told of each name or link target that is too long to be shown as it is.
	// It is called from any goroutine, whenever one is met, with an error that wraps ENAMETOOLONG.
	Notice func(error)
}
