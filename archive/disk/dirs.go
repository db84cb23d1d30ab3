package disk

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
	"github.com/huffar/huffar/archive/internal/tree"
)

// finishing is what a directory gets at the end of the run.
type finishing uint8

const (
	finishNothing     finishing = iota
	finishAll                   // its recorded metadata
	finishAsNew                 // the mode of any new directory, as it has no record
	finishIfChanged             // nothing, unless the run adds to it
	finishTimeAndMode           // its recorded time, and foundPerm
)

// finishDirs goes from the bottom up, since a directory's mode may forbid entering it.
// After a run that failed they stay writable, so that another can finish the job.
func (x *extractor) finishDirs(failed bool) {
	var dirs []*destDir
	for _, f := range x.dirs {
		staysUnfinished := failed && (f.interrupted || f.finish == finishAsNew)
		if f.finish != finishNothing && f.finish != finishIfChanged && !staysUnfinished {
			dirs = append(dirs, f)
		}
	}
	slices.SortFunc(dirs, func(a, b *destDir) int { return archive.CompareNames(b.path, a.path) })

	// Each worker takes a run of the list. What lies above an earlier run has to wait for it.
	var group sync.WaitGroup
	waiting := make([][]*destDir, len(x.workers))
	for i := range x.workers {
		from, to := i*len(dirs)/len(x.workers), (i+1)*len(dirs)/len(x.workers)
		group.Go(func() {
			for _, f := range dirs[from:to] {
				if from > 0 && tree.Within(dirs[from-1].path, f.path) {
					waiting[i] = append(waiting[i], f)
				} else {
					x.finishDir(&x.workers[i], f, failed)
				}
			}
		})
	}
	group.Wait()
	for _, f := range slices.Concat(waiting...) {
		x.finishDir(&x.workers[0], f, failed)
	}
}

func (x *extractor) finishDir(w *worker, f *destDir, failed bool) {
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
