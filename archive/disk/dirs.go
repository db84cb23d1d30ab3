package disk

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// finishing is what a directory gets at the end of the run.
type finishing uint8

const (
	finishNothing     finishing = iota
	finishAll                   // its recorded metadata
	finishAsNew                 // the mode of any new directory, as it has no record
	finishIfChanged             // nothing, unless the run adds to it
	finishTimeAndMode           // its recorded time, and foundPerm
	finishTime                  // its recorded time; only the journals of shares have this
)

// finishDirs goes from the bottom up, since a directory's mode may forbid entering it.
// After a run that failed they stay writable, so that another can finish the job.
func (x *extractor) finishDirs(failed bool) {
	for _, f := range x.dirs {
		if f.present {
			f.parent.unfinished.Add(1)
		}
	}
	var lowest []*destDir
	for _, f := range x.dirs {
		if f.present && f.unfinished.Load() == 0 {
			lowest = append(lowest, f)
		}
	}
	// In order, the cursors have less far to go.
	slices.SortFunc(lowest, func(a, b *destDir) int { return archive.CompareNames(a.path, b.path) })

	var group sync.WaitGroup
	group.Add(len(lowest))
	for _, f := range lowest {
		x.backlog.crew.Go(func(w *worker) {
			defer group.Done()
			x.finishUpwards(w, f, failed)
		})
	}
	group.Wait()
}

// finishUpwards finishes f, and each directory above it in which that was the last.
func (x *extractor) finishUpwards(w *worker, f *destDir, failed bool) {
	for ; f.parent != nil; f = f.parent {
		staysUnfinished := failed && (f.interrupted || f.finish == finishAsNew)
		if f.finish != finishNothing && f.finish != finishIfChanged && !staysUnfinished {
			x.finishDir(w, f, failed)
		}
		if f.parent.unfinished.Add(-1) > 0 {
			return
		}
	}
}

func (x *extractor) finishDir(w *worker, f *destDir, failed bool) {
	defer x.backlog.crew.Observe(time.Now(), 0)
	parent, leaf, err := x.open(&w.cursor, f.path)
	var dir fsys.Handle
	if err == nil {
		dir, err = parent.OpenDir(leaf, false)
	}
	if err != nil {
		x.Notice(f.path, fmt.Errorf("its metadata is not restored: %w", err))
		return
	}
	defer dir.Close()
	r := restoration{x: x, node: fsys.Node{Handle: dir}, device: f.device, proofs: &w.proofs, strayACL: f.strayACL}
	if f.finish == finishAsNew {
		r.name = f.path
		r.check("its mode", setNewMode(dir))
		return
	}
	r.metadata = *f.record
	if x.portion != nil {
		// Another share may have met it, so this one has yet to look.
		info, err := dir.Stat()
		if !r.check("its metadata", err) {
			return
		}
		r.device = info.ID.Device
		if f.finish == finishTime {
			f.foundPerm = info.Perm
		}
	}
	// The mode is last, so that it shows a later run that the directory was finished.
	if f.finish == finishAll {
		r.setOwner()
		r.setXattrs()
		r.setTime()
		r.setACLs()
	} else {
		r.perm = f.foundPerm
		r.setTime()
	}
	if failed && r.lacking && f.made {
		r.perm = unfinishedPerm // a full disk may have room for the rest later
	} else if failed {
		r.perm |= ownerAll
	}
	r.setMode()
}

// setNewMode gives a directory the mode that the umask or a default ACL leaves to what is made in it.
func setNewMode(dir fsys.Handle) error {
	name := temporaryName("")
	probe, err := dir.Create(name, 0o777)
	if err != nil {
		return err
	}
	made, err := probe.Stat()
	_ = probe.Close() // nothing was written
	if err := errors.Join(err, dir.Remove(name)); err != nil {
		return err
	}
	info, err := dir.Stat()
	if err != nil {
		return err
	}
	return fsys.Node{Handle: dir}.Chmod(made.Perm | info.Perm&setgid)
}
