//go:build linux || darwin

package mount

import (
	"cmp"
	"errors"
	"io/fs"
	"path"
	"sync"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/huffar/huffar/archive"
)

// tree finds an archive's entries and numbers them. Its methods may stall, so they run as errands.
type tree struct {
	reader  *archive.Reader
	work    *errands
	options Options

	// linked has the files with several names. Only a whole catalog says which they are,
	// so it is filled in the background, and only if the archive has any.
	linked  map[identity]*linkGroup
	scanned chan struct{}

	mutex  sync.Mutex
	inodes map[string]uint64 // by name
}

// A child is an entry as its directory shows it.
type child struct {
	name  string
	entry *archive.Entry
	inode uint64
	// links is 1 for a directory, which tells tools such as find that subdirectories are not
	// counted. Counting them would have each lookup fetch a whole listing.
	links uint32
}

func newTree(work *errands, r *archive.Reader, options Options) *tree {
	t := &tree{
		reader:  r,
		work:    work,
		options: options,
		scanned: make(chan struct{}),
		inodes:  map[string]uint64{},
	}
	work.start(func() {
		t.linked = findLinks(work.ctx, r)
		close(t.scanned)
	})
	return t
}

func entryOf(info fs.FileInfo) *archive.Entry {
	e, _ := info.Sys().(*archive.Entry) // as package archive promises
	return e
}

// find returns the child of dir that has the given name, whole or shortened, or nil.
func (t *tree) find(dir *archive.Entry, name string) (*child, error) {
	info, err := t.reader.Lstat(path.Join(dir.Name, name))
	if err == nil {
		found := t.identify(entryOf(info))
		return &found, nil
	}
	missing := errors.Is(err, fs.ErrNotExist)
	if !missing {
		return nil, err
	}
	if !looksShortened(name) {
		return nil, nil
	}
	children, err := t.list(dir)
	for _, c := range children {
		if c.name == name {
			return &c, nil
		}
	}
	return nil, err
}

// list returns the children of dir, with names that every program can take.
func (t *tree) list(dir *archive.Entry) ([]child, error) {
	listing, err := t.reader.ReadDir(cmp.Or(dir.Name, "."))
	if err != nil {
		return nil, err
	}
	children := make([]child, len(listing))
	for i, item := range listing {
		info, _ := item.Info() // an archive's entries have theirs at hand
		children[i] = t.identify(entryOf(info))
	}
	shortenNames(children)
	for _, c := range children {
		t.noticeOverlong(c)
	}
	return children, nil
}

// identify gives an entry its inode number, which its hard links share.
func (t *tree) identify(e *archive.Entry) child {
	c := child{name: path.Base(e.Name), entry: e, links: 1}
	key := e.Name
	group := t.groupOf(e)
	if group != nil {
		key = group.member
		c.links = group.names
	}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.inodes[key] == 0 {
		t.inodes[key] = fuse.FUSE_ROOT_ID + 1 + uint64(len(t.inodes))
	}
	c.inode = t.inodes[key]
	return c
}

func (t *tree) groupOf(e *archive.Entry) *linkGroup {
	if e.Mode.IsDir() {
		return nil
	}
	select {
	case <-t.scanned:
		return t.linked[identityOf(e)]
	case <-t.work.ctx.Done():
		return nil
	}
}
