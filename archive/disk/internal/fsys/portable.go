//go:build (!linux && !darwin) || portable

package fsys

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/huffar/huffar/archive"
)

// The methods here are documented in handle_unix.go and node_unix.go. A link is refused by
// looking first, which another process can race.

// A Handle is an open file, or the path of a directory.
type Handle struct {
	path string
	file *os.File
}

// bare drops the path from an error of package os, as callers name the file themselves.
func bare(err error) error {
	inner := errors.Unwrap(err)
	if inner != nil {
		return inner
	}
	return err
}

func (h Handle) child(name string) string { return filepath.Join(h.path, name) }

func OpenPath(path string) (Handle, error) {
	resolved, err := filepath.EvalSymlinks(path) // since joining to it cleans it as text
	if err != nil {
		return Handle{}, bare(err)
	}
	return Handle{path: resolved}.Enter(".", true)
}

func (h Handle) Enter(name string, follow bool) (Handle, error) {
	info, err := h.StatChild(name, follow)
	if err == nil && info.Mode != fs.ModeDir {
		err = syscall.ENOTDIR
	}
	return Handle{path: h.child(name)}, err
}

func (h Handle) OpenDir(name string, follow bool) (Handle, error) { return h.Enter(name, follow) }

func (h Handle) Open(name string, follow bool) (Handle, error) {
	info, err := h.StatChild(name, follow)
	if err == nil && info.Mode != 0 {
		return Handle{}, syscall.ELOOP
	}
	file, err := os.Open(h.child(name))
	return Handle{h.child(name), file}, bare(err)
}

func (h Handle) Create(name string, perm uint32) (Handle, error) {
	file, err := os.OpenFile(h.child(name), os.O_RDWR|os.O_CREATE|os.O_EXCL, fs.FileMode(perm)|0o200)
	return Handle{h.child(name), file}, bare(err)
}

func (h Handle) Close() error {
	if h.file == nil {
		return nil
	}
	return bare(h.file.Close())
}

func (h Handle) Read(b []byte, offset int64) (int, error) {
	n, err := h.ReadAt(b, offset)
	if err == io.EOF {
		err = nil
	}
	return n, err
}

func (h Handle) ReadAt(b []byte, offset int64) (int, error) {
	n, err := h.file.ReadAt(b, offset)
	return n, bare(err)
}

func (h Handle) WriteAt(b []byte, offset int64) (int, error) {
	n, err := h.file.WriteAt(b, offset)
	return n, bare(err)
}

func (h Handle) Truncate(size int64) error { return bare(h.file.Truncate(size)) }

func (h Handle) NextData(int64) (from, to int64, err error) { return 0, 0, errors.ErrUnsupported }

func (h Handle) Stat() (Info, error) {
	if h.file == nil {
		return h.StatChild(".", true)
	}
	return infoOf(h.file.Stat())
}

func (h Handle) StatChild(name string, follow bool) (Info, error) {
	if follow {
		return infoOf(os.Stat(h.child(name)))
	}
	return infoOf(os.Lstat(h.child(name)))
}

func infoOf(info fs.FileInfo, err error) (Info, error) {
	if err != nil {
		return Info{}, bare(err)
	}
	e := archive.Entry{Mode: info.Mode()}
	return Info{
		Mode:    e.Mode.Type(),
		Perm:    e.UnixMode(),
		Size:    info.Size(),
		ModTime: info.ModTime(),
		Links:   1,
		system:  info,
	}, nil
}

func (info *Info) Same(other fs.FileInfo) bool { return os.SameFile(info.system, other) }

// SameFile reports whether two descriptions are of one file.
func (info *Info) SameFile(other *Info) bool { return os.SameFile(info.system, other.system) }

func (h Handle) Children([]byte) (children []Child, err error) {
	entries, err := os.ReadDir(h.path)
	for _, e := range entries {
		children = append(children, Child{e.Name(), e.Type()})
	}
	return children, bare(err)
}

func (h Handle) Readlink(name string) (string, error) {
	target, err := os.Readlink(h.child(name))
	return filepath.ToSlash(target), bare(err)
}

func (h Handle) CheckWritable() error { return nil }

func (h Handle) Mkdir(name string, perm uint32) error {
	var e archive.Entry
	e.SetUnixMode(perm)
	return bare(os.Mkdir(h.child(name), e.Mode))
}

func (h Handle) Symlink(target, name string) error { return bare(os.Symlink(target, h.child(name))) }

func (h Handle) Link(oldDir Handle, old, name string) error {
	return bare(os.Link(oldDir.child(old), h.child(name)))
}

func (h Handle) Mknod(string, fs.FileMode, uint32, uint32) error { return errors.ErrUnsupported }

func (h Handle) Rename(old, name string, replace bool) error {
	_, err := h.StatChild(name, false)
	if err == nil && !replace {
		return fs.ErrExist
	}
	return bare(os.Rename(h.child(old), h.child(name)))
}

func (h Handle) Remove(name string) error { return bare(os.Remove(h.child(name))) }

func OpenLimit() int { return 256 }

type Node struct {
	Handle
	Name string
}

func (n Node) Chown(uid, gid uint32) error {
	return bare(os.Lchown(n.child(n.Name), int(uid), int(gid)))
}

func (n Node) Chmod(perm uint32) error {
	var e archive.Entry
	e.SetUnixMode(perm)
	return bare(os.Chmod(n.child(n.Name), e.Mode))
}

// SetTime leaves a symbolic link alone, as package os would follow it.
func (n Node) SetTime(t time.Time) error {
	info, err := n.StatChild(n.Name, false)
	if err != nil || info.Mode == fs.ModeSymlink {
		return err
	}
	// Package os counts nanoseconds in 64 bits.
	if !time.Unix(0, t.UnixNano()).Equal(t) {
		return syscall.ERANGE
	}
	return bare(os.Chtimes(n.child(n.Name), time.Time{}, t))
}

func (n Node) Info() (Info, error) { return n.StatChild(n.Name, false) }

func (n Node) ACL(string) (string, error) { return "", nil }

func (n Node) RemoveACL(string) error { return nil }

func (n Node) SetXattr(archive.Xattr) error { return errors.ErrUnsupported }

func (n Node) Xattrs() ([]archive.Xattr, error) { return nil, nil }
