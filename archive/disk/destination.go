package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

const ownerAll, ownerOnly = 0o700, 0o600

// A destDir is a directory of the destination that the run has made or met, or is about to.
type destDir struct {
	path   string
	parent *destDir // nil for the destination itself
	// lane has the steps that make names in it. Its turn is held until the directory is there or has failed.
	lane   lane
	failed atomic.Bool
	// keepsBits says that neither the umask nor the system takes from unfinishedPerm in it.
	keepsBits atomic.Bool
	// unfinished counts the directories in it that finishDirs has yet to finish.
	unfinished atomic.Int32

	// These do not change once the lane has opened.
	err         error // why nothing can be put in it
	present     bool
	device      uint64
	defaultACL  bool // what is made in it inherits an ACL
	private     bool // only its owner can reach it until the run ends
	interrupted bool // a killed run was filling it
	// naming is held to make a name, and held alone for a rename that must not replace, which on
	// some file systems is a look and then a rename. The kernel also makes names one at a time.
	naming sync.RWMutex

	// The rest belongs to the ordered stage's steps, which the lane keeps in order.
	before    *listing  // nil if the run made it
	record    *metadata // nil if the archive has none
	finish    finishing
	foundPerm uint32
	made      bool
	strayACL  bool
}

func splitPath(path string) (dir, leaf string) {
	slash := strings.LastIndexByte(path, '/')
	return path[:max(slash, 0)], path[slash+1:]
}

// dirAbove returns the directory that a name goes in, and has it made if it is missing.
func (x *extractor) dirAbove(name string) (*destDir, error) {
	path, _ := splitPath(x.pathOf(name))
	// One that failed is tried again, since what stood in its way may be gone. A collision stays.
	f := x.dirs[path]
	if f != nil && (!f.failed.Load() || errors.Is(f.err, errDirCollision)) {
		return f, nil
	}
	name, _ = splitPath(name)
	parent, err := x.dirAbove(name)
	if err != nil {
		return nil, err
	}
	_, met := x.placed[x.key(name)]
	if met {
		// What has the name may still be on its way, or may have been refused.
		if err := x.settle(); err != nil {
			return nil, err
		}
		if x.outcomes.get(x.key(name)).fate == collided {
			return nil, errDirCollision
		}
	}
	f = x.expectDir(parent, path, x.recordOf(name))
	return f, x.backlog.take(x.own, &parent.lane, func(w *worker) error {
		existing := Keep
		err := parent.err
		if err == nil && !met {
			existing, err = x.admit(w, parent, path)
		}
		if !x.portion.hasDir(name) {
			existing = max(existing, Keep) // only an entry of its own may change what is there
		}
		if err == nil {
			err = x.makeDir(w, f, existing)
		}
		x.openLane(f, err)
		return nil
	})
}

// expectDir returns a directory whose steps wait until openLane is called.
func (x *extractor) expectDir(parent *destDir, path string, record *metadata) *destDir {
	f := &destDir{path: path, parent: parent, record: record}
	f.lane.taken.Store(1)
	x.dirs[path] = f
	return f
}

// openLane takes the outcome of making a directory, which the entries in it then share.
func (x *extractor) openLane(f *destDir, err error) {
	switch {
	case errors.Is(err, errCollision):
		err = errDirCollision
	case errors.Is(err, errKept):
		err = errNotDirectory
	}
	f.err = err
	f.present = err == nil
	f.failed.Store(err != nil)
	x.backlog.pass(&f.lane)
}

// recordOf returns the metadata of a directory that was not chosen, or has not come yet.
func (x *extractor) recordOf(name string) *metadata {
	if x.index == nil {
		return nil
	}
	e, err := x.index.Lookup(name)
	if errors.Is(err, fs.ErrNotExist) || err == nil && !e.Mode.IsDir() {
		return nil
	}
	if err != nil {
		x.Notice(name, fmt.Errorf("it is private, since its metadata cannot be read: %w", err))
		return &metadata{name: name, kind: fs.ModeDir, perm: ownerAll, modTime: x.started}
	}
	return new(metadataOf(x.withLocalOwner(e)))
}

// placeDir makes or meets the directory of an entry. finishDirs gives it its metadata.
func (x *extractor) placeDir(p *placement) error {
	f := x.expectDir(p.parent, x.pathOf(p.Name), new(metadataOf(p.Entry)))
	return x.backlog.take(x.own, &p.parent.lane, func(w *worker) error {
		err := p.refusal
		if err == nil {
			err = x.makeDir(w, f, p.existing)
		}
		defer x.openLane(f, err)
		return x.conclude(p.Entry, err)
	})
}

var errDirCollision = errors.New("the destination takes its directory's name for another that is there")

var errMerged = errors.New("merged with a directory that has the same stripped name, but other access rights")

// placeDirAgain takes an entry for a directory that the run has met, unless that one failed.
func (x *extractor) placeDirAgain(f *destDir, e *archive.Entry) (placed bool, err error) {
	if err := x.backlog.await(&f.lane); err != nil {
		return false, err
	}
	if f.err != nil {
		return false, x.settle() // so that all below it are known to have failed too
	}
	record := new(metadataOf(e))
	earlier := f.record
	if earlier != nil && earlier.name != e.Name {
		if record.mergeWith(earlier) && x.portion == nil { // of shares, the last says so
			x.Notice(e.Name, errMerged)
		}
	}
	if f.made || f.interrupted || x.options.Existing == Replace {
		f.finish = finishAll
	}
	if f.finish == finishAll {
		f.record = record
		x.portion.noteDir(f)
	}
	x.Done(e.Name, 0)
	return true, nil
}

// mergeWith leaves a directory the mode bits that an earlier one has too, and reports whether their rights differ.
func (m *metadata) mergeWith(earlier *metadata) bool {
	sameOwner := earlier.owner == m.owner || earlier.owner != nil && m.owner != nil && *earlier.owner == *m.owner
	differ := !sameOwner || earlier.perm != m.perm || !slices.Equal(earlier.xattrs, m.xattrs)
	m.perm &= earlier.perm
	return differ
}

// makeDir makes a directory that only its owner may enter, or takes up one that exists.
func (x *extractor) makeDir(w *worker, f *destDir, existing Existing) error {
	defer x.backlog.crew.Observe(time.Now(), 0)
	if x.portion != nil {
		return x.makeDirBesideSiblings(w, f, existing)
	}
	return x.makeDirAlone(w, f, existing)
}

func (x *extractor) makeDirAlone(w *worker, f *destDir, existing Existing) error {
	parent := f.parent
	dir, leaf, err := x.open(&w.cursor, f.path)
	if err != nil {
		return err
	}
	f.finish = finishAll
	perm := uint32(unfinishedPerm)
	switch {
	case f.record == nil && x.streaming:
		f.finish = finishAsNew // its entry may still come
	case f.record == nil:
		f.finish = finishNothing
		perm = 0o777
	}
	mkdir := func() error {
		parent.naming.RLock()
		defer parent.naming.RUnlock()
		return dir.Mkdir(leaf, perm)
	}
	err = mkdir()
	if errors.Is(err, fs.ErrExist) && existing != exclusive {
		info, statErr := dir.StatChild(leaf, false)
		if statErr != nil {
			return statErr
		}
		if info.Mode == fs.ModeDir {
			x.backlog.endTurn(w)
			x.takeUp(w, f, &info, existing)
			x.survey(f, dir, leaf)
			return nil
		}
		if err = onExisting(existing); err == nil {
			err = errors.Join(dir.Remove(leaf), mkdir())
		}
	} else if errors.Is(err, fs.ErrExist) {
		err = errCollision
	}
	if err != nil {
		return err
	}
	f.made = true
	f.private = parent.private || perm == unfinishedPerm
	f.device = parent.device
	f.defaultACL = parent.defaultACL
	f.strayACL = parent.defaultACL
	if !parent.keepsBits.Load() {
		info, err := dir.StatChild(leaf, false)
		parent.keepsBits.Store(err == nil && (info.Perm&unfinishedPerm == unfinishedPerm || !info.HasOwner))
		needed := perm & unfinishedPerm
		if err == nil && info.Perm&needed != needed {
			x.chmodDir(w, f.path, info.Perm|needed)
		}
	}
	f.keepsBits.Store(parent.keepsBits.Load())
	return nil
}

// takeUp decides what becomes of a directory that existed, and prepares it.
func (x *extractor) takeUp(w *worker, f *destDir, info *fsys.Info, existing Existing) {
	f.foundPerm = info.Perm
	f.strayACL = true
	f.interrupted = leftUnfinished(info, f.record)
	perm := info.Perm
	switch {
	case f.interrupted && f.record == nil:
		f.finish = finishAsNew
	case f.interrupted:
		perm |= ownerAll
	case f.record == nil:
		f.finish = finishNothing
	case existing == Replace:
		// What is put in it must not be open to more people than it will be in the end.
		perm = x.whileFilling(perm&(f.record.perm|setgid|sticky) | ownerAll)
		if x.hasOtherGroups(w, f, info) {
			perm &^= groupBits
		}
	case !sameTime(info.ModTime, f.record.modTime):
		f.finish = finishNothing // it is the user's
	case info.Perm != f.record.perm && info.Perm == f.record.perm|ownerAll:
		// A run that failed left it writable.
		f.finish = finishTimeAndMode
		f.foundPerm = f.record.perm
		perm = x.whileFilling(perm | sticky)
	case info.Perm == f.record.perm && info.Perm&0o500 != 0o500:
		f.finish = finishTimeAndMode
		perm = x.whileFilling(perm | unfinishedPerm) // or else it cannot be looked into
	default:
		f.finish = finishIfChanged
	}
	x.portion.noteDir(f)
	if perm != info.Perm {
		x.chmodDir(w, f.path, perm)
	}
}

// hasOtherGroups reports whether a directory's group bits apply to others than the recorded ones.
func (x *extractor) hasOtherGroups(w *worker, f *destDir, info *fsys.Info) bool {
	_, sameGroup := ownedAs(info, f.record.owner)
	if x.options.Owners && f.record.owner != nil && !sameGroup {
		return true
	}
	dir, leaf, err := x.open(&w.cursor, f.path)
	if err != nil {
		return true
	}
	acl, err := fsys.Node{Handle: dir, Name: leaf}.ACL(accessACL)
	return err != nil || acl != xattrValue(f.record.xattrs, accessACL)
}

// survey learns what a directory that existed holds and hands down, before the run writes to it.
func (x *extractor) survey(f *destDir, parent fsys.Handle, leaf string) {
	node := fsys.Node{Handle: parent, Name: leaf}
	if dir, err := parent.OpenDir(leaf, false); err == nil {
		defer dir.Close()
		node = fsys.Node{Handle: dir}
		f.before = x.list(dir)
	} else {
		f.before = &listing{similar: map[uint64]use{}, unreadable: true}
	}
	acl, err := node.ACL(defaultACL)
	f.defaultACL = acl != "" || err != nil
	info, _ := node.Info() // if this fails, so does all that is put in it
	f.device = info.ID.Device
}

// chmodDir prepares a directory. If that fails, its children or finishDirs say so.
func (x *extractor) chmodDir(w *worker, path string, perm uint32) {
	if dir, leaf, err := x.open(&w.cursor, path); err == nil {
		_ = fsys.Node{Handle: dir, Name: leaf}.Chmod(perm)
	}
}
