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

// Info describes the node.
func (n Node) Info() (Info, error) {
	if n.Name == "" {
		return n.Stat()
	}
	return n.StatChild(n.Name, false)
}

// lacksPath reports whether a call on a child failed only because childPath leads nowhere.
func (n Node) lacksPath(err error) bool {
	if !errors.Is(err, unix.ENOENT) {
		return false
	}
	_, err = n.Info()
	return err == nil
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
		err := chmodChild(n.Handle, n.Name, perm)
		if n.lacksPath(err) {
			return errNoPath
		}
		return err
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
		err := unix.Lsetxattr(n.childPath(n.Name), x.Name, []byte(x.Value), 0)
		if n.lacksPath(err) {
			_, err = n.setXattrAt(x.Name, []byte(x.Value))
		}
		return err
	})
}

// Xattrs returns the extended attributes, in the order that the system lists them.
func (n Node) Xattrs() (xattrs []archive.Xattr, err error) {
	names, err := readSized(func(b []byte) (int, error) {
		if n.Name == "" {
			return unix.Flistxattr(n.fd, b)
		}
		size, err := unix.Llistxattr(n.childPath(n.Name), b)
		if n.lacksPath(err) {
			return n.listXattrsAt(b)
		}
		return size, err
	})
	if err != nil && errors.Is(err, errors.ErrUnsupported) {
		return nil, nil // the file system has none
	}
	for name := range strings.FieldsFuncSeq(names, func(r rune) bool { return r == 0 }) {
		value, getErr := n.xattr(name)
		if err = errors.Join(err, getErr); getErr == nil {
			xattrs = append(xattrs, archive.Xattr{Name: name, Value: value})
		}
	}
	return xattrs, err
}

func (n Node) xattr(name string) (string, error) {
	return readSized(func(b []byte) (int, error) {
		if n.Name == "" {
			return unix.Fgetxattr(n.fd, name, b)
		}
		size, err := unix.Lgetxattr(n.childPath(n.Name), name, b)
		if n.lacksPath(err) {
			return n.getXattrAt(name, b)
		}
		return size, err
	})
}

// ACL returns the POSIX ACL in the attribute of that name, or "" if there is none.
func (n Node) ACL(name string) (string, error) {
	if !hasPOSIXACLs {
		return "", nil
	}
	acl, err := n.xattr(name)
	return acl, unlessAbsent(err)
}

// RemoveACL removes the POSIX ACL in the attribute of that name, if there is one.
func (n Node) RemoveACL(name string) error {
	if !hasPOSIXACLs {
		return nil
	}
	return unlessAbsent(retry(func() error {
		if n.Name == "" {
			return unix.Fremovexattr(n.fd, name)
		}
		err := unix.Lremovexattr(n.childPath(n.Name), name)
		if n.lacksPath(err) {
			_, err = n.removeXattrAt(name)
		}
		return err
	}))
}

func unlessAbsent(err error) error {
	if errors.Is(err, errNoXattr) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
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
