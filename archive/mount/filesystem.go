//go:build linux || darwin

package mount

import (
	"errors"
	"io/fs"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/huffar/huffar/archive"
)

// forever is how long the kernel may keep an answer, since an archive does not change.
const forever = 365 * 24 * time.Hour

// fileSystem answers the kernel's requests. A node's ID is its inode number.
type fileSystem struct {
	fuse.RawFileSystem // answers the rest with ENOSYS

	tree    *tree
	owner   fuse.Owner // for entries without one
	mounted time.Time  // for entries without a time
	buffers sync.Pool  // of *[]byte, for reads

	mutex      sync.Mutex
	nodes      map[uint64]*node
	listings   map[uint64][]child // of open directories, by handle
	lastHandle uint64
}

// A node is an entry that the kernel knows of.
type node struct {
	child
	parent  uint64
	lookups uint64 // that the kernel has yet to forget

	opening sync.Once
	file    *archive.File
}

func newFileSystem(t *tree) *fileSystem {
	root := child{entry: &archive.Entry{Mode: fs.ModeDir | 0o755}, inode: fuse.FUSE_ROOT_ID, links: 1}
	return &fileSystem{
		RawFileSystem: fuse.NewDefaultRawFileSystem(),
		tree:          t,
		owner:         fuse.Owner{Uid: uint32(os.Getuid()), Gid: uint32(os.Getgid())},
		mounted:       time.Now(),
		buffers:       sync.Pool{New: func() any { return new([]byte) }},
		nodes:         map[uint64]*node{root.inode: {child: root, parent: root.inode}},
		listings:      map[uint64][]child{},
	}
}

// ask runs an errand for a request, and turns its error into a status.
func ask[T any](f *fileSystem, interrupted <-chan struct{}, errand func() (T, error)) (T, fuse.Status) {
	t := f.tree
	result, err := await(t.work, interrupted, func() (T, error) {
		result, err := errand()
		switch {
		case err == nil:
		case t.work.ctx.Err() != nil:
			err = errStopped // which may be what cut the read short
		case t.options.Failed != nil:
			t.options.Failed(err)
		}
		return result, err
	})
	switch {
	case err == nil:
		return result, fuse.OK
	case errors.Is(err, errInterrupted):
		return result, fuse.EINTR
	case errors.Is(err, errStopped):
		return result, fuse.Status(syscall.ENOTCONN) // as the kernel says once the connection has gone
	}
	return result, fuse.EIO
}

// node returns the node that a request is about. The kernel names none that it has forgotten.
func (f *fileSystem) node(id uint64) *node {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	return f.nodes[id]
}

// introduce describes a child to the kernel, which counts that as a lookup.
func (f *fileSystem) introduce(c child, parent *node, out *fuse.EntryOut) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	n := f.nodes[c.inode]
	if n == nil {
		n = &node{child: c, parent: parent.inode}
		f.nodes[c.inode] = n
	}
	n.lookups++
	out.NodeId = n.inode
	out.SetEntryTimeout(forever)
	out.SetAttrTimeout(forever)
	f.describe(n, &out.Attr)
}

func (f *fileSystem) Forget(id, lookups uint64) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	n := f.nodes[id]
	if n == nil || id == fuse.FUSE_ROOT_ID {
		return
	}
	n.lookups -= lookups
	if n.lookups == 0 {
		delete(f.nodes, id)
	}
}

func (f *fileSystem) Lookup(cancel <-chan struct{}, in *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	dir := f.node(in.NodeId)
	found, status := ask(f, cancel, func() (*child, error) { return f.tree.find(dir.entry, name) })
	switch {
	case !status.Ok():
		return status
	case found != nil:
		f.introduce(*found, dir, out)
	case len(name) > maxName:
		return fuse.Status(syscall.ENAMETOOLONG)
	default:
		out.SetEntryTimeout(forever) // without a node, this is an ENOENT that the kernel keeps
	}
	return fuse.OK
}

func (f *fileSystem) StatFs(_ <-chan struct{}, _ *fuse.InHeader, out *fuse.StatfsOut) fuse.Status {
	const unit = 4096
	info := f.tree.reader.Info()
	*out = fuse.StatfsOut{
		Blocks:  uint64(info.ArchiveBytes+unit-1) / unit,
		Files:   uint64(info.Entries),
		Bsize:   unit,
		Frsize:  unit,
		NameLen: maxName,
	}
	return fuse.OK
}
