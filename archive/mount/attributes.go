//go:build linux || darwin

package mount

import (
	"io/fs"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

func unixType(mode fs.FileMode) uint32 {
	switch mode.Type() {
	case fs.ModeDir:
		return unix.S_IFDIR
	case fs.ModeSymlink:
		return unix.S_IFLNK
	case fs.ModeNamedPipe:
		return unix.S_IFIFO
	case fs.ModeDevice | fs.ModeCharDevice:
		return unix.S_IFCHR
	case fs.ModeDevice:
		return unix.S_IFBLK
	}
	return unix.S_IFREG
}

func (f *fileSystem) describe(n *node, out *fuse.Attr) {
	e := n.entry
	out.Ino = n.inode
	out.Mode = unixType(e.Mode) | e.UnixMode()
	out.Nlink = n.links
	out.Size = uint64(e.Size) + uint64(len(e.Target))
	out.Blocks = uint64(e.ContentSize()+511) / 512
	out.Blksize = 128 << 10
	out.Rdev = uint32(unix.Mkdev(e.Major, e.Minor))
	out.Owner = f.owner
	if e.Owner != nil {
		out.Owner = fuse.Owner{Uid: e.Owner.UID, Gid: e.Owner.GID}
	} else if !e.Mode.IsDir() {
		out.Mode &^= unix.S_ISUID | unix.S_ISGID // they go only with the owner
	}
	modified := e.ModTime
	if modified.IsZero() {
		modified = f.mounted
	}
	out.SetTimes(&modified, &modified, &modified)
}

func (f *fileSystem) GetAttr(_ <-chan struct{}, in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	f.describe(f.node(in.NodeId), &out.Attr)
	out.SetTimeout(forever)
	return fuse.OK
}

// Access answers access(2) and chdir as open and exec would. The kernel lets in only the user who
// mounted, and that user can read the archive, so recorded owners and ACLs are only for show.
func (f *fileSystem) Access(_ <-chan struct{}, in *fuse.AccessIn) fuse.Status {
	mode := f.node(in.NodeId).entry.Mode
	switch {
	case in.Mask&unix.W_OK != 0 && mode.Type() != fs.ModeNamedPipe:
		return fuse.EROFS
	case in.Mask&unix.X_OK != 0 && !mode.IsDir() && mode&0o111 == 0:
		return fuse.EACCES
	}
	return fuse.OK
}

func (f *fileSystem) Readlink(cancel <-chan struct{}, in *fuse.InHeader) ([]byte, fuse.Status) {
	n := f.node(in.NodeId)
	if len(n.entry.Target) <= maxTarget {
		return []byte(n.entry.Target), fuse.OK
	}
	_, _ = ask(f, cancel, func() (struct{}, error) { // the notice may wait for a terminal
		f.tree.noticeOverlong(n.child)
		return struct{}{}, nil
	})
	return nil, fuse.Status(syscall.ENAMETOOLONG)
}

// reply copies an answer to b, or says how much room it needs.
func reply(b []byte, answer string) (uint32, fuse.Status) {
	if len(b) < len(answer) {
		return uint32(len(answer)), fuse.ERANGE
	}
	return uint32(copy(b, answer)), fuse.OK
}

func (f *fileSystem) GetXAttr(_ <-chan struct{}, in *fuse.InHeader, name string, b []byte) (uint32, fuse.Status) {
	for _, xattr := range f.node(in.NodeId).entry.Xattrs {
		if xattr.Name == name {
			return reply(b, xattr.Value)
		}
	}
	return 0, fuse.ENOATTR
}

func (f *fileSystem) ListXAttr(_ <-chan struct{}, in *fuse.InHeader, b []byte) (uint32, fuse.Status) {
	var names []byte
	for _, xattr := range f.node(in.NodeId).entry.Xattrs {
		names = append(append(names, xattr.Name...), 0)
	}
	return reply(b, string(names))
}
