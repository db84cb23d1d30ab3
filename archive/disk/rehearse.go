package disk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// An Effect is what [Extract] would do with an entry.
type Effect int

// The effects.
const (
	// WouldMake is for a name that is free.
	WouldMake Effect = iota
	// WouldReplace is for a name that something else has.
	WouldReplace
	// WouldMerge is for a directory that exists.
	WouldMerge
	// WouldKeep is for a name that exists and is left as it is.
	WouldKeep
	// WouldStop is for a name that exists and is refused.
	WouldStop
)

// Rehearse tells visit what [Extract] would do at each path below dir. It changes nothing, and decodes no block.
// It reports the same events and returns the same result, but goes on after a name that would stop the run.
//
// It does not foresee what only reading content or writing shows: damaged blocks, missing parts, a full disk,
// metadata that cannot be set, or two new names that the destination takes for one.
func Rehearse(
	ctx context.Context, source archive.Source, dir string, options ExtractOptions,
	visit func(e *archive.Entry, path string, effect Effect),
) (archive.Stats, error) {
	x, err := newExtractor(ctx, source, dir, options)
	if err != nil {
		return archive.Stats{}, err
	}
	defer x.close()
	if err := x.checkSize(source); err != nil {
		return archive.Stats{}, err
	}
	entries := source.Entries(x.ctx)
	r := &rehearsal{extractor: x, visit: visit, refusedDirs: map[string]bool{}}
	if options.Share != (archive.Share{}) {
		if err := options.Share.Check(); err != nil {
			return archive.Stats{}, err
		}
		cut, err := x.newCut(source, options.Share.Count)
		if err != nil {
			return archive.Stats{}, err
		}
		x.portion = &portion{cut: cut}
		entries = cut.entries(options.Share.Index)
	}
	top, err := r.lookAtTop()
	if err != nil {
		return archive.Stats{}, err
	}
	r.nodes = map[string]*foreseen{"": top}
	err = x.dispatch(source, entries, r.foresee)
	return x.Result(cmp.Or(r.stop, err))
}

// A rehearsal stands in for the stages that write. It follows their rules, and a test holds it to them.
type rehearsal struct {
	*extractor
	visit       func(e *archive.Entry, path string, effect Effect)
	nodes       map[string]*foreseen // by path: the directories that were met, and all that would be made
	refusedDirs map[string]bool      // by path
	stop        error                // for the first name that would stop the run
}

// foreseen is what a path would hold by now.
type foreseen struct {
	isDir bool
	name  string // of the entry that would be put there; empty for a directory that has none

	// These are for a directory that exists already.
	onDisk      bool
	interrupted bool
	unwritable  error
}

// lookAtTop fails where making the destination would.
func (r *rehearsal) lookAtTop() (*foreseen, error) {
	for path := r.dir; ; path = filepath.Dir(path) {
		dir, err := r.own.cursor.At(path, "")
		if err == nil {
			err = dir.CheckWritable()
			if path == r.dir {
				return &foreseen{isDir: true, onDisk: true, unwritable: err}, nil
			}
		}
		if err == nil {
			return &foreseen{isDir: true}, nil
		}
		_, nameErr := os.Lstat(path) // a link that leads nowhere is in the way too
		if !errors.Is(nameErr, fs.ErrNotExist) || path == filepath.Dir(path) {
			return nil, &fs.PathError{Op: "mkdir", Path: r.dir, Err: err}
		}
	}
}

// foresee is the counterpart of place and conclude.
func (r *rehearsal) foresee(e *archive.Entry) error {
	if e.HardLink && e.Origin == e.Name && r.streaming {
		return nil
	}
	path := r.pathOf(e.Name)
	effect, err := r.effectOf(e, path)
	switch {
	case errors.Is(err, errAfterStop):
		return nil
	case err != nil && !errors.Is(err, fs.ErrExist):
		return r.conclude(e, err)
	case err != nil || effect == WouldStop:
		effect = WouldStop
		r.stop = cmp.Or(r.stop, error(&fs.PathError{Op: "extract", Path: path, Err: fs.ErrExist}))
	case effect == WouldKeep:
		r.Kept()
	default:
		r.Done(e.Name, e.Size)
	}
	r.visit(e, path, effect)
	return nil
}

// errAfterStop is for what is below a directory that would stop the run.
var errAfterStop = errors.New("the run would have stopped")

func (r *rehearsal) effectOf(e *archive.Entry, path string) (Effect, error) {
	if err := fsys.CheckName(path); err != nil {
		return 0, err
	}
	above, _ := splitPath(e.Name)
	parent, err := r.enter(above)
	if err != nil {
		return 0, err
	}
	if e.Incomplete {
		return 0, fmt.Errorf("it %w", archive.ErrIncomplete)
	}
	earlier := r.nodes[path]
	info, err := r.look(parent, path)
	if err != nil {
		return 0, err
	}
	existing := r.options.Existing
	isDir := info != nil && info.Mode == fs.ModeDir
	switch {
	case earlier != nil && earlier.name == "" && info == nil && !e.Mode.IsDir():
		return 0, errCollision
	case earlier != nil:
		isDir = earlier.isDir
		if earlier.name == e.Name {
			existing = Replace // a stream may repeat a name
		}
	case info == nil:
		return WouldMake, r.put(parent, path, e)
	default:
		existing = r.reconsiderByLooks(parent, info, e)
	}

	switch {
	case isDir && e.Mode.IsDir():
		if earlier == nil {
			r.meetDir(path, info, new(metadataOf(e)))
		}
		return WouldMerge, nil
	case existing == Refuse:
		if e.Mode.IsDir() {
			r.refusedDirs[path] = true
		}
		return WouldStop, nil
	case existing == Keep:
		return WouldKeep, nil
	case isDir:
		return 0, errDirHasName
	}
	return WouldReplace, r.put(parent, path, e)
}

// look describes what is on disk at a path, or returns nil.
func (r *rehearsal) look(parent *foreseen, path string) (*fsys.Info, error) {
	const longestLeaf = 255
	if !parent.onDisk {
		_, leaf := splitPath(path)
		if len(leaf) > longestLeaf {
			return nil, syscall.ENAMETOOLONG
		}
		return nil, nil
	}
	dir, leaf, err := r.open(&r.own.cursor, path)
	if err != nil {
		return nil, err
	}
	info, err := dir.StatChild(leaf, false)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return &info, err
}

// reconsiderByLooks is reconsider, but takes for granted that a file which looks right has the right content.
func (r *rehearsal) reconsiderByLooks(parent *foreseen, info *fsys.Info, e *archive.Entry) Existing {
	existing := r.options.Existing
	switch {
	case e.Mode.IsDir():
	case existing == Refuse && r.portion != nil && looksExtracted(info, e) && r.mayBeStartOf(info, e):
		return Keep
	case existing == Keep && r.portion == nil && parent.interrupted:
		if info.Links == 1 && !sameTime(info.ModTime, e.ModTime) && r.mayBeStartOf(info, e) {
			return Replace
		}
	}
	return existing
}

// mayBeStartOf is isStartOf without reading a regular file.
func (r *rehearsal) mayBeStartOf(info *fsys.Info, e *archive.Entry) bool {
	if info.Mode.IsRegular() {
		return e.Mode.IsRegular() && info.Size <= e.Size
	}
	dir, leaf, err := r.parentOf(&r.own.cursor, e.Name)
	return err == nil && r.isStartOf(dir, leaf, info, e)
}

// put takes down that an entry would be made, unless it could not be.
func (r *rehearsal) put(parent *foreseen, path string, e *archive.Entry) error {
	if parent.unwritable != nil {
		return parent.unwritable
	}
	if e.Mode&fs.ModeDevice != 0 && os.Geteuid() != 0 {
		return syscall.EPERM
	}
	r.nodes[path] = &foreseen{isDir: e.Mode.IsDir(), name: e.Name}
	return nil
}

// enter is the counterpart of dirAbove: it returns the directory of that name, which may have no entry.
func (r *rehearsal) enter(name string) (*foreseen, error) {
	path := r.pathOf(name)
	known := r.nodes[path]
	switch {
	case known != nil && known.isDir:
		return known, nil
	case r.refusedDirs[path]:
		return nil, errAfterStop
	case known != nil:
		return nil, errNotDirectory
	}
	above, _ := splitPath(name)
	parent, err := r.enter(above)
	if err != nil {
		return nil, err
	}
	info, err := r.look(parent, path)
	// Only an entry of its own may change what is there, and that may be another share's.
	hasEntry := r.portion.hasDir(name)
	switch {
	case err != nil:
	case info != nil && info.Mode == fs.ModeDir:
		r.meetDir(path, info, r.recordOf(name))
	case info == nil || hasEntry && r.options.Existing == Replace:
		err = r.put(parent, path, &archive.Entry{Mode: fs.ModeDir})
	case hasEntry && r.options.Existing == Refuse:
		err = fs.ErrExist
	default:
		err = errNotDirectory
	}
	return r.nodes[path], err
}

// meetDir is the counterpart of takeUp and reopen, which make some of the user's own directories writable.
func (r *rehearsal) meetDir(path string, info *fsys.Info, record *metadata) {
	node := &foreseen{isDir: true, onDisk: true, interrupted: leftUnfinished(info, record)}
	r.nodes[path] = node
	dir, err := r.own.cursor.At(r.dir, path)
	if err == nil {
		err = dir.CheckWritable()
	}
	if errors.Is(err, fs.ErrPermission) && record != nil && int(info.UID) == os.Geteuid() {
		asExtracted := info.Perm == record.perm && sameTime(info.ModTime, record.modTime)
		if r.options.Existing == Replace || node.interrupted || asExtracted {
			err = nil
		}
	}
	node.unwritable = err
}
