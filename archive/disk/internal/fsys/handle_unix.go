//go:build (linux || darwin) && !portable

package fsys

import (
	"errors"
	"io"
	"io/fs"
	"slices"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// A Handle is an open file or directory.
type Handle struct {
	fd          int
	marksAccess bool // it was opened without trying to leave its access time alone
}

// uninterrupted repeats a call that a signal cut short, as happens on network file systems.
func uninterrupted[T int | int64](call func() (T, error)) (T, error) {
	for {
		result, err := call()
		if err != unix.EINTR { //nolint:errorlint // a bare errno
			return result, err
		}
	}
}

func retry(call func() error) error {
	_, err := uninterrupted(func() (int, error) { return 0, call() })
	return err
}

func (h Handle) open(name string, flags int, perm uint32, follow bool) (Handle, error) {
	if !follow {
		flags |= unix.O_NOFOLLOW
	}
	fd, err := uninterrupted(func() (int, error) { return unix.Openat(h.fd, name, flags|unix.O_CLOEXEC, perm) })
	return Handle{fd: fd}, err
}

// OpenPath opens a directory by a path of any length, as Enter does.
func OpenPath(path string) (Handle, error) {
	const shortEnough = 1000
	cut := strings.LastIndexByte(strings.TrimRight(path, "/"), '/')
	if len(path) > shortEnough && cut > 0 {
		parent, err := OpenPath(path[:cut])
		if err != nil {
			return parent, err
		}
		defer parent.Close()
		return parent.Enter(path[cut+1:], true)
	}
	return Handle{fd: unix.AT_FDCWD}.Enter(path, true)
}

// Enter opens a directory only for calls relative to it.
func (h Handle) Enter(name string, follow bool) (Handle, error) {
	return h.open(name, searchOnly|unix.O_DIRECTORY, 0, follow)
}

// OpenDir opens a directory for its children and its metadata.
// Listing it after a Stat leaves its access time alone, where the system allows.
func (h Handle) OpenDir(name string, follow bool) (Handle, error) {
	return openForStat(h.opener(name, unix.O_RDONLY|unix.O_DIRECTORY, follow))
}

func (h Handle) opener(name string, flags int, follow bool) func(extraFlags int) (Handle, error) {
	return func(extraFlags int) (Handle, error) { return h.open(name, flags|extraFlags, 0, follow) }
}

// Open opens a file for reading. It does not wait, should the file have become a FIFO.
// Reading leaves its access time alone, where the system allows.
func (h Handle) Open(name string, follow bool) (Handle, error) {
	return openUnnoticed(h.opener(name, readFlags, follow))
}

// Create makes a file that does not exist.
func (h Handle) Create(name string, perm uint32) (Handle, error) {
	return h.open(name, unix.O_RDWR|unix.O_CREAT|unix.O_EXCL, perm, false)
}

// Close closes the handle.
func (h Handle) Close() error { return unix.Close(h.fd) }

// Read reads once, at offset. It returns 0 at the end of the file.
func (h Handle) Read(b []byte, offset int64) (int, error) {
	n, err := uninterrupted(func() (int, error) { return unix.Pread(h.fd, b, offset) })
	return max(n, 0), err
}

// ReadAt implements [io.ReaderAt].
func (h Handle) ReadAt(b []byte, offset int64) (done int, err error) {
	for n := 0; done < len(b) && err == nil; done += n {
		n, err = h.Read(b[done:], offset+int64(done))
		if n == 0 && err == nil {
			err = io.EOF
		}
	}
	return done, err
}

// WriteAt implements [io.WriterAt].
func (h Handle) WriteAt(b []byte, offset int64) (done int, err error) {
	for done < len(b) {
		n, err := uninterrupted(func() (int, error) { return unix.Pwrite(h.fd, b[done:], offset+int64(done)) })
		if err != nil {
			return done, err
		}
		done += n
		if n == 0 {
			return done, io.ErrShortWrite
		}
	}
	return done, nil
}

// Truncate sets the file's size.
func (h Handle) Truncate(size int64) error {
	return retry(func() error { return unix.Ftruncate(h.fd, size) })
}

// Stat describes the open file.
func (h Handle) Stat() (Info, error) {
	var st unix.Stat_t
	err := retry(func() error { return unix.Fstat(h.fd, &st) })
	info := infoOf(&st)
	if err == nil && h.marksAccess {
		h.spareAccessTime(&info)
	}
	return info, err
}

// StatChild describes a child of the directory.
func (h Handle) StatChild(name string, follow bool) (Info, error) {
	var st unix.Stat_t
	flags := unix.AT_SYMLINK_NOFOLLOW
	if follow {
		flags = 0
	}
	err := retry(func() error { return unix.Fstatat(h.fd, name, &st, flags) })
	return infoOf(&st), err
}

// types is indexed by the top four bits of a mode, which are also a directory entry's type.
var types = [16]fs.FileMode{
	0:            fs.ModeIrregular,
	unix.DT_FIFO: fs.ModeNamedPipe,
	unix.DT_CHR:  fs.ModeDevice | fs.ModeCharDevice,
	unix.DT_DIR:  fs.ModeDir,
	unix.DT_BLK:  fs.ModeDevice,
	unix.DT_REG:  0,
	unix.DT_LNK:  fs.ModeSymlink,
	unix.DT_SOCK: fs.ModeSocket,
	unix.DT_WHT:  fs.ModeIrregular,
}

//nolint:unconvert // the fields' types differ between systems
func infoOf(st *unix.Stat_t) Info {
	return Info{
		Mode: types[st.Mode>>12&15], Perm: uint32(st.Mode & 0o7777), Size: st.Size,
		ModTime: time.Unix(st.Mtim.Unix()), ChangeTime: st.Ctim.Nano(),
		ID: ID{uint64(st.Dev), st.Ino}, Links: int(st.Nlink), HasOwner: true, UID: st.Uid, GID: st.Gid,
		Major: unix.Major(uint64(st.Rdev)), Minor: unix.Minor(uint64(st.Rdev)), Sparse: st.Blocks*512 < st.Size,
	}
}

// Same reports whether info describes the file that package os describes as other.
func (info *Info) Same(other fs.FileInfo) bool {
	st, ok := other.Sys().(*syscall.Stat_t)
	return ok && info.ID == ID{uint64(st.Dev), st.Ino} //nolint:unconvert // the type differs between systems
}

// Readlink returns the target of a child.
func (h Handle) Readlink(name string) (string, error) {
	for size := 256; ; size *= 4 {
		b := make([]byte, size)
		n, err := uninterrupted(func() (int, error) { return unix.Readlinkat(h.fd, name, b) })
		if n < size {
			return string(b[:max(n, 0)]), err
		}
	}
}

// CheckWritable returns the error that making a name in the directory would meet for lack of the right to.
func (h Handle) CheckWritable() error {
	return retry(func() error { return unix.Faccessat(h.fd, ".", unix.W_OK|unix.X_OK, unix.AT_EACCESS) })
}

// Mkdir makes a directory.
func (h Handle) Mkdir(name string, perm uint32) error {
	return retry(func() error { return unix.Mkdirat(h.fd, name, perm) })
}

// Symlink makes a symbolic link.
func (h Handle) Symlink(target, name string) error {
	return retry(func() error { return unix.Symlinkat(target, h.fd, name) })
}

// Link makes name another name for old in oldDir.
func (h Handle) Link(oldDir Handle, old, name string) error {
	return retry(func() error { return unix.Linkat(oldDir.fd, old, h.fd, name, 0) })
}

// Rename renames a child. Unless replace is set, it fails if the new name exists.
func (h Handle) Rename(old, name string, replace bool) error {
	if !replace {
		err := retry(func() error { return renameExclusive(h.fd, old, name) })
		if !errors.Is(err, unix.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
		// The file system has no such rename.
		if _, err := h.StatChild(name, false); err == nil {
			return unix.EEXIST
		}
	}
	return retry(func() error { return unix.Renameat(h.fd, old, h.fd, name) })
}

// Remove removes a child that is not a directory.
func (h Handle) Remove(name string) error {
	return retry(func() error { return unix.Unlinkat(h.fd, name, 0) })
}

// OpenLimit returns how many files the process may have open.
func OpenLimit() int {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) != nil {
		return 256
	}
	return int(min(limit.Cur, 1<<20))
}

func nodeMode(kind fs.FileMode) uint32 { return uint32(slices.Index(types[:], kind))<<12 | 0o600 }

// SameFile reports whether two descriptions may be of one file. See [ID].
func (info *Info) SameFile(other *Info) bool { return info.ID == other.ID }
