package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

const ownerAll, ownerOnly = 0o700, 0o600

// A destDir is a directory of the destination that the run has made or met.
type destDir struct {
	// Workers read these, which do not change once the destDir has an entry.
	path        string
	device      uint64
	defaultACL  bool // what is made in it inherits an ACL
	private     bool // only its owner can reach it until the run ends
	interrupted bool // a killed run was filling it
	// naming is held to make a name, and held alone for a rename that must not replace, which on
	// some file systems is a look and then a rename. The kernel also makes names one at a time.
	naming sync.RWMutex

	// The rest belongs to the ordered stage.
	before    *listing  // nil if the run made it
	record    *metadata // nil if the archive has none
	finish    finishing
	foundPerm uint32
	made      bool
	strayACL  bool
	keepsBits bool // neither the umask nor the system takes from unfinishedPerm in it
}

func splitPath(path string) (dir, leaf string) {
	slash := strings.LastIndexByte(path, '/')
	return path[:max(slash, 0)], path[slash+1:]
}

// dirAbove returns the directory that a name goes in, and makes it if it is missing.
func (x *extractor) dirAbove(name string) (*destDir, error) {
	path, _ := splitPath(x.pathOf(name))
	if f := x.dirs[path]; f != nil {
		return f, nil
	}
	name, _ = splitPath(name)
	parent, err := x.dirAbove(name)
	if err != nil {
		return nil, err
	}
	existing := Keep
	if _, met := x.placed[x.key(name)]; met {
		// What has the name may still be on its way, or may have been refused.
		err = x.settle()
		if err == nil && x.outcomes.get(x.key(name)).fate == collided {
			err = errCollision
		}
	} else {
		existing, err = x.admit(parent, path)
		existing = max(existing, Keep) // only an entry of its own may change what is there
	}
	var f *destDir
	if err == nil {
		f, err = x.makeDir(parent, path, x.recordOf(name), existing)
	}
	switch {
	case errors.Is(err, errCollision):
		x.outcomes.set(x.key(name), outcome{fate: collided})
		x.placed[x.key(name)] = 0
		return nil, errDirCollision
	case errors.Is(err, errKept):
		return nil, errNotDirectory
	}
	return f, err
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
	return new(metadataOf(e))
}

// placeDir makes or meets the directory of an entry. finishDirs gives it its metadata.
func (x *extractor) placeDir(p placement) error {
	path, record := x.pathOf(p.Name), new(metadataOf(p.Entry))
	_, err := x.makeDir(p.parent, path, record, p.existing)
	return err
}

var errDirCollision = errors.New("the destination takes its directory's name for another that is there")

var errMerged = errors.New("merged with a directory that has the same stripped name, but other access rights")

// placeDirAgain takes an entry for a directory that the run has met.
func (x *extractor) placeDirAgain(f *destDir, e *archive.Entry) {
	record, earlier := new(metadataOf(e)), f.record
	if earlier != nil && earlier.name != e.Name {
		sameOwner := earlier.owner == record.owner ||
			earlier.owner != nil && record.owner != nil && *earlier.owner == *record.owner
		if !sameOwner || earlier.perm != record.perm || !slices.Equal(earlier.xattrs, record.xattrs) {
			x.Notice(e.Name, errMerged)
			record.perm &= earlier.perm
		}
	}
	if f.made || f.interrupted || x.options.Existing == Replace {
		f.finish = finishAll
	}
	if f.finish == finishAll {
		f.record = record
	}
	x.Done(e.Name, 0)
}

// makeDir makes a directory that only its owner may enter, or takes up one that exists.
func (x *extractor) makeDir(parent *destDir, path string, record *metadata, existing Existing) (*destDir, error) {
	dir, leaf, err := x.open(&x.own.cursor, path)
	if err != nil {
		return nil, err
	}
	f := &destDir{path: path, record: record, finish: finishAll}
	perm := uint32(unfinishedPerm)
	switch {
	case record == nil && x.streaming:
		f.finish = finishAsNew // its entry may still come
	case record == nil:
		f.finish, perm = finishNothing, 0o777
	}
	parent.naming.RLock()
	defer parent.naming.RUnlock()
	err = dir.Mkdir(leaf, perm)
	if errors.Is(err, fs.ErrExist) && existing != exclusive {
		info, statErr := dir.StatChild(leaf, false)
		if statErr != nil {
			return nil, statErr
		}
		if info.Mode == fs.ModeDir {
			x.takeUp(f, &info, existing)
			x.survey(f, dir, leaf)
			return f, nil
		}
		if err = onExisting(existing); err == nil {
			err = errors.Join(dir.Remove(leaf), dir.Mkdir(leaf, perm))
		}
	} else if errors.Is(err, fs.ErrExist) {
		err = errCollision
	}
	if err != nil {
		return nil, err
	}
	f.made, f.private = true, parent.private || perm == unfinishedPerm
	f.device, f.defaultACL, f.strayACL = parent.device, parent.defaultACL, parent.defaultACL
	if !parent.keepsBits {
		info, err := dir.StatChild(leaf, false)
		parent.keepsBits = err == nil && (info.Perm&unfinishedPerm == unfinishedPerm || !info.HasOwner)
		if needed := perm & unfinishedPerm; err == nil && info.Perm&needed != needed {
			x.chmodDir(path, info.Perm|needed)
		}
	}
	f.keepsBits = parent.keepsBits
	x.dirs[path] = f
	return f, nil
}

// takeUp decides what becomes of a directory that existed, and prepares it.
func (x *extractor) takeUp(f *destDir, info *fsys.Info, existing Existing) {
	f.foundPerm, f.strayACL = info.Perm, true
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
		if x.hasOtherGroups(f, info) {
			perm &^= groupBits
		}
	case !sameTime(info.ModTime, f.record.modTime):
		f.finish = finishNothing // it is the user's
	case info.Perm != f.record.perm && info.Perm == f.record.perm|ownerAll:
		// A run that failed left it writable.
		f.finish, f.foundPerm = finishTimeAndMode, f.record.perm
		perm = x.whileFilling(perm | sticky)
	case info.Perm == f.record.perm && info.Perm&0o500 != 0o500:
		f.finish = finishTimeAndMode
		perm = x.whileFilling(perm | unfinishedPerm) // or else it cannot be looked into
	default:
		f.finish = finishIfChanged
	}
	if perm != info.Perm {
		x.chmodDir(f.path, perm)
	}
}

// hasOtherGroups reports whether a directory's group bits apply to others than the recorded ones.
func (x *extractor) hasOtherGroups(f *destDir, info *fsys.Info) bool {
	_, sameGroup := ownedAs(info, f.record.owner)
	if x.options.Owners && f.record.owner != nil && !sameGroup {
		return true
	}
	dir, leaf, err := x.open(&x.own.cursor, f.path)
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
		node, f.before = fsys.Node{Handle: dir}, x.list(dir)
	} else {
		f.before = &listing{similar: map[uint64]use{}, unreadable: true}
	}
	acl, err := node.ACL(defaultACL)
	f.defaultACL = acl != "" || err != nil
	info, _ := node.Info() // if this fails, so does all that is put in it
	f.device = info.ID.Device
	x.dirs[f.path] = f
}

// chmodDir prepares a directory. If that fails, its children or finishDirs say so.
func (x *extractor) chmodDir(path string, perm uint32) {
	if dir, leaf, err := x.open(&x.own.cursor, path); err == nil {
		_ = fsys.Node{Handle: dir, Name: leaf}.Chmod(perm)
	}
}
