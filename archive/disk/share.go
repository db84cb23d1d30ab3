package disk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// Duplicates and hard links are made from their origin's extracted file. That needs no block,
// which in a stream has gone by. They wait in batches until the workers have caught up.

const maxWaiting = 4096

// copyChunk is how much of a file is copied or compared at a time.
const copyChunk = 256 << 10

var errNoOrigin = errors.New("it shares the content of a file that was not extracted")

// A sharer is a duplicate or a hard link that waits for its origin.
type sharer struct {
	*placement
	unfit string // an origin that proved not to have its content
	done  bool
}

// nameOfOrigin returns e's origin, or what stands in for it.
func (x *extractor) nameOfOrigin(e *archive.Entry) string {
	standIn := x.standIns[e.Origin]
	if standIn != "" && e.HardLink {
		return standIn
	}
	return e.Origin
}

// originOf returns the name that holds e's content in the destination, or "".
func (x *extractor) originOf(e *archive.Entry) string {
	name := x.nameOfOrigin(e)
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

func (x *extractor) share(e *placement) error {
	if x.originOf(e.Entry) == "" {
		return x.placeWithoutOrigin(e)
	}
	x.shared = append(x.shared, &sharer{placement: e})
	if len(x.shared) == maxWaiting {
		return x.settle()
	}
	return nil
}

// placeWithoutOrigin also lets a hard link stand in for its origin, so that later names link to it.
func (x *extractor) placeWithoutOrigin(e *placement) error {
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
	defer func() { x.shared = nil }()
	for {
		if err := x.unpacker.Flush(); err != nil {
			return err
		}
		if err := x.backlog.drain(); err != nil {
			return err
		}
		x.shared = slices.DeleteFunc(x.shared, func(s *sharer) bool { return s.done })
		if len(x.shared) == 0 {
			return nil
		}
		if err := x.startSharers(); err != nil {
			return err
		}
	}
}

// startSharers starts those whose origins are concluded, which the first one's always is.
func (x *extractor) startSharers() error {
	unconcluded := make(map[string]bool, len(x.shared))
	for _, s := range x.shared {
		waits := unconcluded[x.nameOfOrigin(s.Entry)]
		unconcluded[s.Name] = true
		if waits {
			continue
		}
		var err error
		origin := x.originOf(s.Entry)
		if origin == "" || origin == s.unfit {
			s.done = true
			err = x.placeWithoutOrigin(s.placement)
		} else {
			fromOrigin := func(w *worker) error { return x.placeFrom(w, s, origin) }
			err = x.unpacker.Do(func(i int) error { return x.backlog.take(x.workers[i], &s.parent.lane, fromOrigin) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// placeFrom makes a sharer from an origin, or finds that one unfit.
func (x *extractor) placeFrom(w *worker, s *sharer, origin string) error {
	if err := context.Cause(x.ctx); err != nil {
		return err
	}
	if s.existing == Keep {
		x.backlog.endTurn(w) // no name is likely to be made, and comparing an origin takes long
	}
	if x.wasReplaced(&w.cursor, origin) || s.HardLink && !x.mayLinkTo(&w.cursor, origin, s.Entry) {
		s.unfit = origin
		return nil
	}
	s.done = true
	switch {
	case s.refusal != nil:
		return x.conclude(s.Entry, s.refusal)
	case s.HardLink:
		return x.linkOrCopy(w, s.placement, origin)
	}
	return x.duplicate(w, s.placement, origin)
}

func (x *extractor) linkOrCopy(w *worker, e *placement, origin string) error {
	err := x.link(w, e, origin)
	if err == nil || stopsRun(err) || errors.Is(err, errKept) || errors.Is(err, errCollision) || !e.Mode.IsRegular() {
		x.Progress(e.Size)
		return x.conclude(e.Entry, err)
	}
	x.Notice(e.Name, fmt.Errorf("copied, since a hard link failed: %w", err))
	return x.duplicate(w, e, origin)
}

func (x *extractor) link(w *worker, e *placement, origin string) error {
	defer x.backlog.crew.Observe(time.Now(), 0)
	from, old, err := x.parentOf(&w.cursor, origin)
	if err == nil {
		from, err = from.Enter(".", false) // the cursor is about to move on
	}
	if err != nil {
		return err
	}
	defer from.Close()
	dir, leaf, err := x.parentOf(&w.cursor, e.Name)
	if err != nil {
		return err
	}
	return x.makeNode(dir, leaf, e, func(name string) error { return dir.Link(from, old, name) })
}

func (x *extractor) duplicate(w *worker, e *placement, origin string) error {
	file, err := x.openOrigin(w, origin, e.Size)
	if err != nil {
		return x.conclude(e.Entry, fmt.Errorf("%s, which has its content, cannot be read: %w", origin, err))
	}
	defer file.Close()
	out := x.newOutput(e)
	if out.remaining == 0 {
		return out.write(w, archive.Piece{})
	}
	chunk := takeBuffer(int(min(copyChunk, e.Size)))
	defer chunk.release()
	for extent := range e.Extents() {
		for at := extent.Offset; at < extent.End(); at += copyChunk {
			p := archive.Piece{Range: archive.Range{Offset: at, Length: min(copyChunk, extent.End()-at)}}
			if out.err == nil {
				p.Data = chunk.data[:p.Length]
				_, p.Err = file.ReadAt(p.Data, at)
			}
			if err := cmp.Or(out.write(w, p), context.Cause(x.ctx)); err != nil {
				return err
			}
		}
	}
	return nil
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
		node := fsys.Node{Handle: dir, Name: leaf}
		if node.Chmod(info.Perm|0o400) == nil {
			defer node.Chmod(info.Perm) //nolint:errcheck // the same call has just worked
		}
	}
	return dir.Open(leaf, false)
}
