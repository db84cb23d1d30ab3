package disk

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// Duplicates and hard links are made from their origin's extracted file. That needs no block,
// which in a stream has gone by. They wait in batches until the workers have caught up.

const maxWaiting = 4096

// copyChunk is how much of a file is copied or compared at a time.
const copyChunk = 256 << 10

var errNoOrigin = errors.New("it shares the content of a file that was not extracted")

// originOf returns the name that holds e's content in the destination, or "".
func (x *extractor) originOf(e *archive.Entry) string {
	name := e.Origin
	if standIn := x.standIns[name]; standIn != "" && e.HardLink {
		name = standIn
	}
	if x.placed[x.key(name)] != x.identity(name, e) || name == e.Name {
		return ""
	}
	// A copy of a file that was kept comes from the archive. For a link, mayLinkTo decides.
	fate := x.outcomes.get(x.key(name)).fate
	if fate == extracted || e.HardLink && (fate == kept || fate == keptAlike) {
		return name
	}
	return ""
}

// wasReplaced reports whether another file has taken the place of the one extracted for name.
func (x *extractor) wasReplaced(cursor *fsys.Cursor, name string) bool {
	then := x.outcomes.get(x.key(name))
	if !then.known {
		return false
	}
	dir, leaf, err := x.parentOf(cursor, name)
	if err != nil {
		return true
	}
	info, err := dir.StatChild(leaf, false)
	now := outcomeOf(&info)
	// Some file systems renumber a file, and some round its time later, so one sign is not enough.
	return err != nil || now.inode != then.inode && now.seconds != then.seconds
}

func (x *extractor) share(e placement) error {
	if x.originOf(e.Entry) == "" {
		return x.placeWithoutOrigin(e)
	}
	// Copies are made before links, so only a link may wait along with its origin.
	if len(x.shared) == maxWaiting || !e.HardLink && x.waiting[e.Origin] {
		if err := x.settle(); err != nil {
			return err
		}
	}
	x.shared, x.waiting[e.Name] = append(x.shared, e), true
	return nil
}

// placeWithoutOrigin also lets a hard link stand in for its origin, so that later names link to it.
func (x *extractor) placeWithoutOrigin(e placement) error {
	if x.streaming && e.DataRange().Length > 0 {
		return x.conclude(e.Entry, errNoOrigin)
	}
	if e.HardLink {
		x.standIns[e.Origin] = e.Name
	}
	return x.placeAlone(e)
}

// settle returns when every entry so far is concluded.
func (x *extractor) settle() error {
	shared := x.shared
	x.shared = nil
	clear(x.waiting)
	origins := fsys.Cursor{}
	defer origins.Close()
	for _, links := range []bool{false, true} {
		if err := x.unpacker.Flush(); err != nil {
			return err
		}
		for _, e := range shared {
			if e.HardLink != links {
				continue
			}
			var err error
			switch origin := x.originOf(e.Entry); {
			case origin == "" || x.wasReplaced(&origins, origin) || !x.mayLinkTo(&origins, origin, e.Entry):
				if err = x.placeWithoutOrigin(e); err == nil && links {
					err = x.unpacker.Flush()
				}
			case links:
				err = x.link(&origins, e, origin)
			default:
				err = x.queueCopy(e, origin)
			}
			if err = cmp.Or(err, context.Cause(x.ctx)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (x *extractor) link(origins *fsys.Cursor, e placement, origin string) error {
	from, old, err := x.parentOf(origins, origin)
	if err != nil {
		return x.conclude(e.Entry, err)
	}
	dir, leaf, err := x.parentOf(&x.own.cursor, e.Name)
	if err == nil {
		err = x.makeNode(dir, leaf, e, func(name string) error { return dir.Link(from, old, name) })
	}
	if err == nil || stopsRun(err) || errors.Is(err, errKept) || errors.Is(err, errCollision) || !e.Mode.IsRegular() {
		x.Progress(e.Size)
		return x.conclude(e.Entry, err)
	}
	x.Notice(e.Name, fmt.Errorf("copied, since a hard link failed: %w", err))
	return cmp.Or(x.queueCopy(e, origin), x.unpacker.Flush())
}

func (x *extractor) queueCopy(e placement, origin string) error {
	return x.unpacker.Do(func(index int) error {
		w := &x.workers[index]
		file, err := x.openOrigin(w, origin, e.Size)
		if err != nil {
			return x.conclude(e.Entry, fmt.Errorf("%s, which has its content, cannot be read: %w", origin, err))
		}
		defer file.Close()
		if w.buffer == nil {
			w.buffer = make([]byte, copyChunk)
		}
		out := x.newOutput(e)
		if out.remaining == 0 {
			return out.receive(archive.Piece{Worker: index})
		}
		for extent := range e.Extents() {
			for at := extent.Offset; at < extent.End(); at += copyChunk {
				p := archive.Piece{Range: archive.Range{Offset: at, Length: min(copyChunk, extent.End()-at)}, Worker: index}
				if out.err == nil {
					p.Data = w.buffer[:p.Length]
					_, p.Err = file.ReadAt(p.Data, at)
				}
				if err := cmp.Or(out.receive(p), context.Cause(x.ctx)); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// openOrigin opens an extracted file, even one whose mode does not let its owner read it.
func (x *extractor) openOrigin(w *worker, name string, size int64) (fsys.Handle, error) {
	dir, leaf, err := x.parentOf(&w.cursor, name)
	if err != nil {
		return fsys.Handle{}, err
	}
	x.unlocking.RLock()
	info, err := dir.StatChild(leaf, false)
	x.unlocking.RUnlock()
	if err != nil || info.Mode != 0 || info.Size != size {
		return fsys.Handle{}, cmp.Or(err, errors.New("it has changed"))
	}
	if info.Perm&0o400 == 0 {
		x.unlocking.Lock()
		defer x.unlocking.Unlock()
		if node := (fsys.Node{Handle: dir, Name: leaf}); node.Chmod(info.Perm|0o400) == nil {
			defer node.Chmod(info.Perm) //nolint:errcheck // the same call has just worked
		}
	}
	return dir.Open(leaf, false)
}
