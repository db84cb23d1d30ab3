package disk

import (
	"cmp"
	"errors"
	"io/fs"
	"sync"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// worker is what each goroutine of Extract keeps.
type worker struct {
	cursor fsys.Cursor
	turn   *lane // the one in which it has a turn, or nil
	proofs proofs
	// fresh is what a new file came out as, the last time that one was made with freshPerm in
	// freshDir. Knowing that saves calls to set what is already so.
	fresh     fsys.Info
	freshDir  *destDir
	freshPerm uint32
}

func newWorker(depth int) *worker { return &worker{cursor: fsys.Cursor{Depth: depth}} }

// An output is a regular file that is being written. One that takes a single write is made under
// its own name, and removed if that fails; any other, and any of a share, gets its name only when it is whole.
type output struct {
	*extractor
	entry  *placement
	writes *lane // for its pieces, once the crew has one of several

	mutex     sync.Mutex
	remaining int64
	started   bool
	err       error
	file      fsys.Handle
	name      string // in its directory; empty until the file is made
	temporary bool
}

func (x *extractor) newOutput(p *placement) *output {
	return &output{extractor: x, entry: p, remaining: p.ContentSize()}
}

// onExisting returns the outcome for a name that exists, or nil if it is to be replaced.
func onExisting(existing Existing) error {
	return [...]error{
		Refuse:       fs.ErrExist,
		Replace:      nil,
		Keep:         errKept,
		exclusive:    errCollision,
		alreadyThere: errAlreadyThere,
	}[existing]
}

// makeNode has create make a name, or another that then replaces it.
func (x *extractor) makeNode(dir fsys.Handle, leaf string, p *placement, create func(name string) error) error {
	var err error
	if x.portion == nil {
		p.parent.naming.RLock()
		err = create(leaf)
		p.parent.naming.RUnlock()
		if !errors.Is(err, fs.ErrExist) {
			return err
		}
	} else {
		err = checkFree(dir, leaf)
	}
	if errors.Is(err, fs.ErrExist) {
		p.existing = x.reconsider(dir, leaf, p)
		err = onExisting(p.existing)
	}
	if err != nil {
		return err
	}
	temporary := x.temporaryName(leaf)
	if err := create(temporary); err != nil {
		return err
	}
	// Renaming one link to a file over another does nothing, so this also follows success.
	defer dir.Remove(temporary) //nolint:errcheck // it is normally gone
	return p.rename(dir, temporary, leaf)
}

// checkFree returns [fs.ErrExist] if a name is taken.
func checkFree(dir fsys.Handle, leaf string) error {
	_, err := dir.StatChild(leaf, false)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return cmp.Or(err, fs.ErrExist)
}

var errDirHasName = errors.New("a directory has its name")

func (p *placement) rename(dir fsys.Handle, temporary, leaf string) error {
	existing := p.existing
	if existing != Replace {
		p.parent.naming.Lock()
		defer p.parent.naming.Unlock()
	}
	err := dir.Rename(temporary, leaf, existing == Replace)
	if err == nil {
		return nil
	}
	info, statErr := dir.StatChild(leaf, false)
	if statErr == nil && existing != Replace {
		return onExisting(existing)
	}
	if statErr == nil && info.Mode == fs.ModeDir {
		return errDirHasName
	}
	return err
}

// isWhole reports whether a piece is all of the file's data.
func (o *output) isWhole(p archive.Piece) bool { return p.Length == o.entry.ContentSize() }

// begin makes the file, if p is the first piece to come. It reports whether p is to be written.
func (o *output) begin(w *worker, p archive.Piece) bool {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.err = cmp.Or(o.err, o.entry.refusal, p.Err)
	if o.err == nil && !o.started {
		o.err = o.start(w, o.isWhole(p) && o.portion == nil)
	}
	o.started = true
	return o.err == nil
}

// writeCost is how many times as long a write to memory may take as a read: it needs new pages.
const writeCost = 4

// write writes a piece, and completes the file with the last one.
func (o *output) write(w *worker, p archive.Piece) error {
	start := time.Now()
	written := 0
	defer func() { o.backlog.crew.Observe(start, writeCost*written) }()
	sound := o.begin(w, p)
	if w.turn == &o.entry.parent.lane {
		o.backlog.endTurn(w) // the directory is free for the next name
	}

	var failure error
	if sound {
		written = len(p.Data)
		if _, err := o.file.WriteAt(p.Data, p.Offset); err != nil {
			failure = writeError{err}
		}
	}
	o.Progress(p.Length)

	o.mutex.Lock()
	defer o.mutex.Unlock()
	o.err = cmp.Or(failure, o.err)
	o.remaining -= p.Length
	if o.remaining > 0 {
		if stopsRun(o.err) {
			return o.conclude(o.entry.Entry, o.err)
		}
		return nil
	}
	o.Progress(o.entry.Size - o.entry.ContentSize())
	return o.conclude(o.entry.Entry, o.finish(w))
}

// firstPerm is the recorded mode only where that gives no access that the finished file will not.
// Otherwise the file is private, which also masks an inherited ACL and lets it be given attributes.
func (o *output) firstPerm() uint32 {
	e := o.entry
	perm := uint32(e.Mode.Perm())
	groupMatters := perm&groupBits>>3 != perm&otherBits
	awaitsGroup := groupMatters && o.options.Owners && !e.parent.private
	if o.temporary || len(e.Xattrs) > 0 || e.parent.defaultACL || awaitsGroup {
		return ownerOnly
	}
	return perm
}

func (o *output) start(w *worker, oneWrite bool) error {
	dir, name, err := o.parentOf(&w.cursor, o.entry.Name)
	if err != nil {
		return err
	}
	switch {
	case o.entry.existing == Replace:
		err = fs.ErrExist // it was listed, or this run made it
	case oneWrite:
		o.entry.parent.naming.RLock()
		o.file, err = dir.Create(name, o.firstPerm())
		o.entry.parent.naming.RUnlock()
	default:
		err = checkFree(dir, name)
	}
	o.temporary = !oneWrite
	if errors.Is(err, fs.ErrExist) {
		o.entry.existing = o.reconsider(dir, name, o.entry)
		o.temporary = true
		err = onExisting(o.entry.existing)
	}
	if err == nil && o.temporary {
		name = o.temporaryName(name)
		o.file, err = dir.Create(name, o.firstPerm())
	}
	if err != nil {
		return err
	}
	o.name = name
	if !oneWrite {
		o.unfinished.Store(o, true)
	}
	if len(o.entry.Holes) > 0 {
		return o.file.Truncate(o.entry.Size)
	}
	return nil
}

// finish gives the file its metadata and its name, or removes it if o.err is set.
func (o *output) finish(w *worker) error {
	if o.name == "" {
		return o.err
	}
	if o.temporary {
		o.unfinished.Delete(o)
	}
	if o.err == nil {
		o.restore(w, fsys.Node{Handle: o.file}, o.entry, w.freshInfo(o))
		if o.options.Existing == Replace {
			if info, err := o.file.Stat(); err == nil {
				o.outcomes.set(o.key(o.entry.Name), outcomeOf(&info))
			}
		}
	}
	err := o.file.Close()
	if err != nil && o.err == nil {
		o.err = writeError{err}
	}
	if o.err == nil && !o.temporary {
		return nil
	}
	dir, leaf, err := o.parentOf(&w.cursor, o.entry.Name)
	if err != nil {
		return cmp.Or(o.err, err)
	}
	if o.err == nil {
		o.err = o.entry.rename(dir, o.name, leaf)
	}
	if o.err != nil {
		_ = dir.Remove(o.name) // the first error is the one to report
	}
	return o.err
}

// freshInfo returns the owner and permissions that the output was made with, or nil.
func (w *worker) freshInfo(o *output) *fsys.Info {
	dir := o.entry.parent
	perm := o.firstPerm()
	if w.fresh.Links == 0 || dir != w.freshDir || perm != w.freshPerm {
		info, err := o.file.Stat()
		if err != nil {
			return nil
		}
		w.fresh = info
		w.freshDir = dir
		w.freshPerm = perm
	}
	return &w.fresh
}

// discardUnfinished removes the files that a stopped run had begun.
func (x *extractor) discardUnfinished() {
	for key := range x.unfinished.Range {
		o, ok := key.(*output)
		if ok {
			o.err = errors.New("stopped")
			_ = o.finish(x.own) // the result is the error just given
		}
	}
}
