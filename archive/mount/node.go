//go:build linux || darwin

package mount

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"path"
	"runtime"
	"sync"
	"syscall"

	fusefs "github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive"
)

// node is an entry as FUSE sees it.
type node struct {
	fusefs.Inode
	tree  *tree
	entry *archive.Entry
	links uint32

	opening sync.Once
	file    *archive.File
}

var _ interface {
	fusefs.NodeLookuper
	fusefs.NodeReaddirer
	fusefs.NodeGetattrer
	fusefs.NodeOpener
	fusefs.NodeReader
	fusefs.NodeReadlinker
	fusefs.NodeGetxattrer
	fusefs.NodeListxattrer
	fusefs.NodeStatfser
} = (*node)(nil)

var unixTypes = map[fs.FileMode]uint32{
	0: unix.S_IFREG, fs.ModeDir: unix.S_IFDIR, fs.ModeSymlink: unix.S_IFLNK, fs.ModeNamedPipe: unix.S_IFIFO,
	fs.ModeDevice | fs.ModeCharDevice: unix.S_IFCHR, fs.ModeDevice: unix.S_IFBLK,
}

func entryOf(info fs.FileInfo) *archive.Entry {
	e, _ := info.Sys().(*archive.Entry) // as package archive promises
	return e
}

func (n *node) Lookup(ctx context.Context, name string, out *fuse.EntryOut) (*fusefs.Inode, syscall.Errno) {
	info, err := n.tree.reader.Lstat(path.Join(n.entry.Name, name))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, syscall.ENOENT
	} else if err != nil {
		return nil, n.tree.fail(err)
	}
	e := entryOf(info)
	inode, links := n.tree.identify(e)
	child := &node{tree: n.tree, entry: e, links: links}
	child.describe(&out.Attr)
	return n.NewInode(ctx, child, fusefs.StableAttr{Mode: unixTypes[e.Mode.Type()], Ino: inode}), 0
}

func (n *node) Readdir(context.Context) (fusefs.DirStream, syscall.Errno) {
	children, err := n.tree.reader.ReadDir(cmp.Or(n.entry.Name, "."))
	if err != nil {
		return nil, n.tree.fail(err)
	}
	list := append(make([]fuse.DirEntry, 0, len(children)+2),
		fuse.DirEntry{Name: ".", Mode: unix.S_IFDIR, Ino: n.StableAttr().Ino},
		fuse.DirEntry{Name: "..", Mode: unix.S_IFDIR})
	for _, child := range children {
		info, _ := child.Info() // an archive's entries have theirs at hand
		inode, _ := n.tree.identify(entryOf(info))
		list = append(list, fuse.DirEntry{Name: child.Name(), Mode: unixTypes[child.Type()], Ino: inode})
	}
	return fusefs.NewListDirStream(list), 0
}

func (n *node) describe(out *fuse.Attr) {
	e := n.entry
	modified := n.entry.ModTime
	out.Mode = unixTypes[e.Mode.Type()] | e.UnixMode()
	out.Nlink = n.links
	out.Size = uint64(e.Size) + uint64(len(e.Target))
	out.Blocks = uint64(e.ContentSize()+511) / 512
	out.Blksize = 128 << 10
	out.Rdev = uint32(unix.Mkdev(e.Major, e.Minor))
	out.Uid, out.Gid = n.tree.uid, n.tree.gid
	if e.Owner != nil {
		out.Uid, out.Gid = e.Owner.UID, e.Owner.GID
	} else if !e.Mode.IsDir() {
		out.Mode &^= unix.S_ISUID | unix.S_ISGID // they go only with the owner
	}
	if modified.IsZero() {
		modified = n.tree.mounted
	}
	out.SetTimes(&modified, &modified, &modified)
}

func (n *node) Getattr(_ context.Context, _ fusefs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	n.describe(&out.Attr)
	return 0
}

// Open tells Linux that files need no opening, which saves two requests for each.
func (n *node) Open(context.Context, uint32) (fusefs.FileHandle, uint32, syscall.Errno) {
	if runtime.GOOS == "linux" {
		return nil, 0, syscall.ENOSYS
	}
	return nil, fuse.FOPEN_KEEP_CACHE, 0
}

func (n *node) Read(_ context.Context, _ fusefs.FileHandle, b []byte, offset int64) (fuse.ReadResult, syscall.Errno) {
	n.opening.Do(func() { n.file = n.tree.reader.OpenEntry(n.entry) })
	count, err := n.file.ReadAt(b, offset)
	if err != nil && err != io.EOF {
		return nil, n.tree.fail(err)
	}
	return fuse.ReadResultData(b[:count]), 0
}

func (n *node) Readlink(context.Context) ([]byte, syscall.Errno) { return []byte(n.entry.Target), 0 }

// reply copies an answer to b, or says how much room it needs.
func reply(b []byte, answer string) (uint32, syscall.Errno) {
	if len(b) < len(answer) {
		return uint32(len(answer)), syscall.ERANGE
	}
	return uint32(copy(b, answer)), 0
}

func (n *node) Getxattr(_ context.Context, name string, b []byte) (uint32, syscall.Errno) {
	for _, xattr := range n.entry.Xattrs {
		if xattr.Name == name {
			return reply(b, xattr.Value)
		}
	}
	return 0, fusefs.ENOATTR
}

func (n *node) Listxattr(_ context.Context, b []byte) (uint32, syscall.Errno) {
	var names []byte
	for _, xattr := range n.entry.Xattrs {
		names = append(append(names, xattr.Name...), 0)
	}
	return reply(b, string(names))
}

func (n *node) Statfs(_ context.Context, out *fuse.StatfsOut) syscall.Errno {
	const unit = 4096
	info := n.tree.reader.Info()
	*out = fuse.StatfsOut{
		Blocks:  uint64(info.ArchiveBytes+unit-1) / unit,
		Files:   uint64(info.Entries),
		Bsize:   unit,
		Frsize:  unit,
		NameLen: 255,
	}
	return 0
}
