//go:build linux || darwin

package mount

import (
	"context"
	"os"
	"sync"
	"syscall"
	"time"

	"github.com/huffar/huffar/archive"
)

// tree is what the nodes of one mount share.
type tree struct {
	reader   *archive.Reader
	failed   func(error)
	uid, gid uint32    // for entries without an owner
	mounted  time.Time // for entries without a time

	// linked has the files with several names. Only a whole catalog says which they are,
	// so it is filled in the background, and only if the archive has any.
	linked  map[identity]*linkGroup
	scanned chan struct{}

	mutex  sync.Mutex
	inodes map[identity]uint64
}

// identity tells an entry from an earlier one that it supersedes.
type identity struct {
	name    string
	content uint64
}

type linkGroup struct {
	first identity
	names uint32
}

func newTree(ctx context.Context, r *archive.Reader, failed func(error)) *node {
	t := &tree{
		reader: r, failed: failed, uid: uint32(os.Getuid()), gid: uint32(os.Getgid()), mounted: time.Now(),
		linked: map[identity]*linkGroup{}, scanned: make(chan struct{}), inodes: map[identity]uint64{},
	}
	go t.findLinks(ctx)
	return &node{tree: t, entry: &archive.Entry{Mode: os.ModeDir | 0o755}, links: 1}
}

func (t *tree) findLinks(ctx context.Context) {
	defer close(t.scanned)
	if t.reader.Info().HardLinks == 0 {
		return
	}
	for e, err := range t.reader.Entries(ctx) {
		if err != nil || !e.HardLink {
			continue // a lookup on a page that fails here fails too
		}
		origin := identity{e.Origin, e.ContentID()}
		group := t.linked[origin]
		if group == nil {
			group = &linkGroup{first: origin}
			present, err := t.reader.Lookup(e.Origin)
			if err == nil && present.ContentID() == origin.content && present.Mode.Type() == e.Mode.Type() {
				group.names++
			}
			t.linked[origin] = group
		}
		group.names++
		t.linked[identity{e.Name, e.ContentID()}] = group
	}
}

// identify returns an entry's inode number, which its hard links share, and how many names it has.
func (t *tree) identify(e *archive.Entry) (inode uint64, links uint32) {
	id := identity{e.Name, e.ContentID()}
	links = 1
	if !e.Mode.IsDir() {
		<-t.scanned
		group := t.linked[id]
		if group != nil {
			id = group.first
			links = group.names
		}
	}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.inodes[id] == 0 {
		t.inodes[id] = uint64(len(t.inodes)) + 2 // the root is 1
	}
	return t.inodes[id], links
}

func (t *tree) fail(err error) syscall.Errno {
	if t.failed != nil {
		t.failed(err)
	}
	return syscall.EIO
}
