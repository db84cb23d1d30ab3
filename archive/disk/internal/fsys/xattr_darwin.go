//go:build !portable

package fsys

import (
	"errors"

	"golang.org/x/sys/unix"
)

const (
	hasPOSIXACLs = false
	errNoXattr   = unix.ENOATTR
)

// macOS reaches a child's attributes by its path alone.
var errNoPath = errors.New("the system gives no path for it")

func (Node) listXattrsAt([]byte) (int, error)       { return 0, errNoPath }
func (Node) getXattrAt(string, []byte) (int, error) { return 0, errNoPath }
func (Node) setXattrAt(string, []byte) (int, error) { return 0, errNoPath }
func (Node) removeXattrAt(string) (int, error)      { return 0, errNoPath }
