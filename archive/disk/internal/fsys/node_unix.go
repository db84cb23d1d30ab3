//go:build (linux || darwin) && !portable

package fsys

import (
	"errors"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive"
)

// A Node has metadata: it is the child Name of a directory, or the handle itself if Name is empty.
// A child that is a symbolic link is never followed.
type Node struct {
	Handle
	Name string
}

// Chown sets the owner.
func (n Node) Chown(uid, gid uint32) error {
	return retry(func() error {
		if n.Name == "" {
			return unix.Fchown(n.fd, int(uid), int(gid))
		}
		return unix.Fchownat(n.fd, n.Name, int(uid), int(gid), unix.AT_SYMLINK_NOFOLLOW)
	})
}

// Chmod sets the permissions of anything but a symbolic link.
func (n Node) Chmod(perm uint32) error {
	return retry(func() error {
		if n.Name == "" {
			return unix.Fchmod(n.fd, perm)
		}
		return chmodChild(n.Handle, n.Name, perm)
	})
}

// SetTime sets the time of modification.
func (n Node) SetTime(t time.Time) error {
	modified, err := unix.TimeToTimespec(t)
	if err != nil {
		return err
	}
	times := [2]unix.Timespec{{Nsec: omitTime}, modified}
	return retry(func() error {
		if n.Name == "" {
			return setOpenTimes(n.fd, &times)
		}
		return unix.UtimesNanoAt(n.fd, n.Name, times[:], unix.AT_SYMLINK_NOFOLLOW)
	})
}

// SetXattr sets an extended attribute.
func (n Node) SetXattr(x archive.Xattr) error {
	return retry(func() error {
		if n.Name == "" {
			return unix.Fsetxattr(n.fd, x.Name, []byte(x.Value), 0)
		}
		return unix.Lsetxattr(n.childPath(n.Name), x.Name, []byte(x.Value), 0)
	})
}

// Xattrs returns the extended attributes, in the order that the system lists them.
func (n Node) Xattrs() (xattrs []archive.Xattr, err error) {
	var path string
	if n.Name != "" {
		path = n.childPath(n.Name)
	}
	names, err := readSized(func(b []byte) (int, error) {
		if n.Name == "" {
			return unix.Flistxattr(n.fd, b)
		}
		return unix.Llistxattr(path, b)
	})
	if err != nil && (errors.Is(err, errors.ErrUnsupported) || errors.Is(err, unix.ENOENT)) {
		return nil, nil // the file system has none, or there is no path to ask by
	}
	for name := range strings.FieldsFuncSeq(names, func(r rune) bool { return r == 0 }) {
		value, getErr := readSized(func(b []byte) (int, error) {
			if n.Name == "" {
				return unix.Fgetxattr(n.fd, name, b)
			}
			return unix.Lgetxattr(path, name, b)
		})
		if err = errors.Join(err, getErr); getErr == nil {
			xattrs = append(xattrs, archive.Xattr{Name: name, Value: value})
		}
	}
	return xattrs, err
}

// readSized asks for a size, and then for that much, which may have grown meanwhile.
func readSized(read func([]byte) (int, error)) (string, error) {
	size, err := uninterrupted(func() (int, error) { return read(nil) })
	if err != nil || size == 0 {
		return "", err
	}
	b := make([]byte, size+256)
	size, err = uninterrupted(func() (int, error) { return read(b) })
	return string(b[:max(size, 0)]), err
}
