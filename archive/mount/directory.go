//go:build linux || darwin

package mount

import (
	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

func (f *fileSystem) OpenDir(_ <-chan struct{}, _ *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	f.lastHandle++
	out.Fh = f.lastHandle
	return fuse.OK
}

func (f *fileSystem) ReleaseDir(in *fuse.ReleaseIn) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	delete(f.listings, in.Fh)
}

// listing returns the children of an open directory, which are fetched at its first read.
func (f *fileSystem) listing(cancel <-chan struct{}, dir *node, handle uint64) ([]child, fuse.Status) {
	f.mutex.Lock()
	children, fetched := f.listings[handle]
	f.mutex.Unlock()
	if fetched {
		return children, fuse.OK
	}
	children, status := ask(f, cancel, func() ([]child, error) { return f.tree.list(dir.entry) })
	if status.Ok() {
		f.mutex.Lock()
		f.listings[handle] = children
		f.mutex.Unlock()
	}
	return children, status
}

// An itemAdder puts an item in a reply, if there is room. "." and ".." have no child.
type itemAdder func(fuse.DirEntry, *child) bool

// readDir calls add for each item from the request's offset on, until there is no room.
// An offset is a place in the listing, so it holds for any handle.
func (f *fileSystem) readDir(cancel <-chan struct{}, in *fuse.ReadIn, add itemAdder) fuse.Status {
	dir := f.node(in.NodeId)
	children, status := f.listing(cancel, dir, in.Fh)
	if !status.Ok() {
		return status
	}
	dots := []fuse.DirEntry{
		{Name: ".", Mode: unix.S_IFDIR, Ino: dir.inode},
		{Name: "..", Mode: unix.S_IFDIR, Ino: dir.parent},
	}
	room := true
	for place := in.Offset; room && place < uint64(len(dots)+len(children)); place++ {
		if place < uint64(len(dots)) {
			room = add(dots[place], nil)
			continue
		}
		c := &children[int(place)-len(dots)]
		room = add(fuse.DirEntry{Name: c.name, Mode: unixType(c.entry.Mode), Ino: c.inode}, c)
	}
	return fuse.OK
}

func (f *fileSystem) ReadDir(cancel <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return f.readDir(cancel, in, func(item fuse.DirEntry, _ *child) bool { return out.AddDirEntry(item) })
}

// ReadDirPlus also looks each child up.
func (f *fileSystem) ReadDirPlus(cancel <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	dir := f.node(in.NodeId)
	return f.readDir(cancel, in, func(item fuse.DirEntry, c *child) bool {
		description := out.AddDirLookupEntry(item)
		if description != nil && c != nil {
			f.introduce(*c, dir, description)
		}
		return description != nil
	})
}
