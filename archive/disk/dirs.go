package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
	"github.com/huffar/huffar/archive/internal/tree"
)

const ownerAll = 0o700

// makeDir makes a directory that only its owner may enter. finishDirs gives it its metadata.
func (x *extractor) makeDir(parent fsys.Handle, leaf string, e *archive.Entry, existing Existing) error {
	err := parent.Mkdir(leaf, ownerAll)
	if errors.Is(err, fs.ErrExist) {
		var info fsys.Info
		switch info, err = parent.StatChild(leaf, false); {
		case err != nil:
		case info.Mode != fs.ModeDir:
			if err = onExisting(existing); err == nil {
				err = errors.Join(parent.Remove(leaf), parent.Mkdir(leaf, ownerAll))
			}
		case existing != Replace && !x.implied[x.pathOf(e.Name)]:
			return nil
		case info.Perm&ownerAll != ownerAll:
			_ = fsys.Node{Handle: parent, Name: leaf}.Chmod(info.Perm | ownerAll) // if not, its children say so
		}
	}
	if err == nil {
		delete(x.implied, x.pathOf(e.Name))
		x.dirs = append(x.dirs, metadataOf(e))
	}
	return err
}

// finishDirs goes from the bottom up, since a directory's mode may forbid entering it.
// After a run that failed they stay writable, so that another can finish the job.
func (x *extractor) finishDirs(failed bool) {
	slices.Reverse(x.dirs) // of two entries with one path, the later counts
	slices.SortStableFunc(x.dirs, func(a, b metadata) int { return archive.CompareNames(x.pathOf(b.name), x.pathOf(a.name)) })
	dirs := slices.CompactFunc(x.dirs, func(a, b metadata) bool { return x.pathOf(a.name) == x.pathOf(b.name) })

	// Each worker takes a run of the list. What lies above an earlier run has to wait for it.
	var group sync.WaitGroup
	waiting := make([][]metadata, len(x.workers))
	for i := range x.workers {
		from, to := i*len(dirs)/len(x.workers), (i+1)*len(dirs)/len(x.workers)
		group.Go(func() {
			for _, m := range dirs[from:to] {
				if from > 0 && tree.Within(x.pathOf(dirs[from-1].name), x.pathOf(m.name)) {
					waiting[i] = append(waiting[i], m)
				} else {
					x.finishDir(&x.workers[i].cursor, m, failed)
				}
			}
		})
	}
	group.Wait()
	for _, m := range slices.Concat(waiting...) {
		x.finishDir(&x.workers[0].cursor, m, failed)
	}
}

func (x *extractor) finishDir(cursor *fsys.Cursor, m metadata, keepWritable bool) {
	parent, leaf, err := x.parentOf(cursor, m.name)
	var dir fsys.Handle
	if err == nil {
		dir, err = parent.OpenDir(leaf, false)
	}
	if err != nil {
		x.Notice(m.name, fmt.Errorf("its metadata is not restored: %w", err))
		return
	}
	defer dir.Close()
	if keepWritable {
		m.perm |= ownerAll
	}
	x.restore(fsys.Node{Handle: dir}, m, nil)
}
