package disk

import (
	"bytes"
	"errors"
	"path"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// A hash only suggests a duplicate. The earlier file is then read again and compared byte for
// byte, and its change time must show that it is still what was archived.

const (
	// minDuplicate is about where a reference becomes smaller than the content.
	minDuplicate = 64
	// generation bounds the table: it holds between one and two generations of files.
	generation = 128 << 10
	// maxCandidates are kept for each size and hash.
	maxCandidates = 4

	compareChunk = 256 << 10
)

// A stamp changes whenever a file's content does.
type stamp struct {
	id                      fsys.ID
	size, modified, changed int64
}

func stampOf(info *fsys.Info) stamp {
	return stamp{info.ID, info.Size, info.ModTime.UnixNano(), info.ChangeTime}
}

// sameContent allows for changes, such as a new link, that leave the content alone.
func (s stamp) sameContent(info *fsys.Info) bool {
	s.changed = info.ChangeTime
	return s == stampOf(info)
}

func (s stamp) holds(file fsys.Handle) bool {
	info, err := file.Stat()
	return err == nil && s == stampOf(&info)
}

// The states of an original.
const (
	beingRead int32 = iota
	stored
	unusable
)

// An original is a file whose content is in the archive.
type original struct {
	ref   archive.Ref
	in    *folder
	stamp stamp
	state atomic.Int32
	older *original // with the same key
}

// originals finds files by size and hash, and forgets those least recently used.
type originals struct {
	recent, old map[uint64]*original
	added       int
}

func keyOf(it *item) uint64 { return it.hash + uint64(it.info.Size) }

func (t *originals) find(it *item) *original {
	o := t.recent[keyOf(it)]
	if o == nil {
		if o = t.old[keyOf(it)]; o != nil {
			t.put(it, o)
		}
	}
	return o
}

func (t *originals) put(it *item, o *original) {
	if t.added%generation == 0 {
		t.old, t.recent = t.recent, map[uint64]*original{}
	}
	t.recent[keyOf(it)] = o
	t.added++
}

func (t *originals) add(it *item) *original {
	o := &original{in: it.in, stamp: stampOf(&it.info), older: t.recent[keyOf(it)]}
	t.put(it, o)
	for last, n := o, 1; last != nil; last, n = last.older, n+1 {
		if n == maxCandidates {
			last.older = nil
		}
	}
	return o
}

// matches opens an original, and reports whether it is unchanged and passes the test.
func (c *creator) matches(o *original, it *item, test func(fsys.Handle, *fsys.Info) bool) bool {
	if o.stamp.size != it.info.Size || o.state.Load() != stored {
		return false
	}
	file, info, err := c.open(o.in, path.Base(o.ref.Name()))
	if err != nil {
		return false
	}
	defer file.Close()
	return o.stamp == stampOf(&info) && test(file, &info) && o.stamp.holds(file)
}

func (c *creator) buffers(count int) [][]byte {
	for len(c.scratch) < count {
		c.scratch = append(c.scratch, make([]byte, compareChunk))
	}
	return c.scratch
}

func (c *creator) findSmall(it *item, content []byte) *original {
	for o := c.small.find(it); o != nil; o = o.older {
		if c.matches(o, it, func(file fsys.Handle, _ *fsys.Info) bool {
			earlier := c.buffers(1)[0][:len(content)]
			_, err := file.ReadAt(earlier, 0)
			return err == nil && bytes.Equal(earlier, content)
		}) {
			return o
		}
	}
	return nil
}

func (c *creator) findLarge(it *item, file fsys.Handle, e *archive.Entry) (*original, error) {
	for o := c.large.find(it); o != nil; o = o.older {
		if o.state.Load() == beingRead {
			if err := c.writer.Wait(); err != nil {
				return nil, err
			}
		}
		if c.matches(o, it, func(earlier fsys.Handle, info *fsys.Info) bool {
			return slices.Equal(findHoles(earlier, info), e.Holes) && c.equal(earlier, file, e) && stampOf(&it.info).holds(file)
		}) {
			return o, nil
		}
	}
	return nil, nil
}

var errDiffer = errors.New("the files differ")

// equal compares the extents of two files, in parallel.
func (c *creator) equal(a, b fsys.Handle, e *archive.Entry) bool {
	group, ctx := errgroup.WithContext(c.ctx)
	workers := int64(c.budget.workers)
	buffers := c.buffers(2 * c.budget.workers)
	for worker := range workers {
		group.Go(func() error {
			turn := int64(0)
			for extent := range e.Extents() {
				for at := extent.Offset; at < extent.End(); at, turn = at+compareChunk, turn+1 {
					if turn%workers != worker {
						continue
					}
					size := min(compareChunk, extent.End()-at)
					left, right := buffers[2*worker][:size], buffers[2*worker+1][:size]
					_, errLeft := a.ReadAt(left, at)
					_, errRight := b.ReadAt(right, at)
					if errors.Join(errLeft, errRight, ctx.Err()) != nil || !bytes.Equal(left, right) {
						return errDiffer
					}
				}
			}
			return nil
		})
	}
	return group.Wait() == nil
}
