package disk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"io/fs"
	"iter"
	"os"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
	"github.com/huffar/huffar/archive/internal/report"
)

// Existing says what [Extract] does when a name exists. Directories are always merged into.
type Existing int

// The choices.
const (
	// Refuse stops with an error that wraps [fs.ErrExist].
	Refuse Existing = iota
	// Replace replaces it, once the replacement is whole. A directory gets the entry's metadata.
	Replace
	// Keep leaves it as it is, but finishes what an earlier run that was stopped had begun.
	Keep
)

// ErrTooLarge is wrapped by the error for an archive that is over ExtractOptions.MaxSize.
var ErrTooLarge = errors.New("the files are larger than the limit")

// ExtractOptions configure [Extract]. The zero value is the default.
type ExtractOptions struct {
	Existing Existing
	// StripComponents drops that many leading elements of each name, and entries with no more.
	StripComponents int
	// MaxSize, if positive, limits the total size of the files.
	MaxSize int64
	// Owners restores the owners, which takes privilege.
	Owners bool
	// OwnerNames takes each user and group by its recorded name, and not by its number. One that this system
	// lacks keeps its number, with a notice, and its files lose their setuid or setgid bit.
	OwnerNames bool
	// Workers decode and write in parallel; the default is GOMAXPROCS.
	Workers int
	// Calls, if positive, fixes the number of file system calls in flight; by default it grows while they wait.
	Calls    int
	Observer archive.Observer
	// Share, unless it is zero, extracts one share of a source that can seek. All shares need the same
	// entries and options. They may run in any order, at once, and on machines that share the destination.
	// Directories stay private until the last one ends, and then get their metadata.
	//
	// A share may be run again. For that, [Refuse] passes over a file that is just what it would extract.
	Share archive.Share
}

// Extract writes the entries of source below dir, which is made if it is missing.
//
// Nothing is written through a symbolic link, so nothing is written outside dir. A file appears
// whole or not at all. An entry that is lost or cannot be placed becomes a [archive.EventProblem], and the
// rest goes on. From an [archive.StreamReader], a duplicate is copied from the extracted original,
// and is a Problem if an option left that out. So is an entry whose name the destination takes
// for another's: neither replaces the other.
func Extract(ctx context.Context, source archive.Source, dir string, options ExtractOptions) (archive.Stats, error) {
	x, err := newExtractor(ctx, source, dir, options)
	if err != nil {
		return archive.Stats{}, err
	}
	defer x.close()
	if err := x.checkSize(source); err != nil {
		return archive.Stats{}, err
	}
	if options.Share != (archive.Share{}) {
		return x.Result(x.extractShare(source))
	}
	if err := os.MkdirAll(x.dir, 0o777); err != nil {
		return archive.Stats{}, err
	}
	err = x.fill(source, source.Entries(x.ctx))
	x.finishDirs(err != nil)
	return x.Result(err)
}

func newExtractor(ctx context.Context, source archive.Source, dir string, options ExtractOptions) (*extractor, error) {
	if options.Existing < Refuse || options.Existing > Keep {
		return nil, fmt.Errorf("%w: ExtractOptions.Existing is %d", fs.ErrInvalid, options.Existing)
	}
	budget := newBudget(options.Workers, options.Calls)
	backlog := newBacklog(ctx, budget, options.Calls)
	x := &extractor{
		ctx: backlog.ctx, dir: cmp.Or(dir, "."), options: options,
		Reporter: report.Reporter{Observer: options.Observer},
		seed:     maphash.MakeSeed(), placed: map[uint64]uint64{}, standIns: map[string]string{},
		dirs: map[string]*destDir{"": {}}, sources: map[uint64]uint64{},
		budget: budget, backlog: backlog, own: newWorker(budget.depth), started: time.Now(),
		comparing: make(chan struct{}, max(mostComparing, budget.workers)),
	}
	x.streaming = !source.Seekable()
	x.index, _ = source.(indexed)
	return x, nil
}

func (x *extractor) close() {
	x.own.cursor.Close()
	x.backlog.close()
}

// fill places entries of source, and leaves their directories unfinished.
func (x *extractor) fill(source archive.Source, entries iter.Seq2[*archive.Entry, error]) error {
	root, err := x.own.cursor.At(x.dir, "")
	if err != nil {
		return &fs.PathError{Op: "open", Path: x.dir, Err: err}
	}
	x.survey(x.dirs[""], root, ".")
	for range x.budget.workers {
		x.workers = append(x.workers, newWorker(x.budget.depth))
	}

	x.unpacker = archive.NewUnpacker(x.ctx, source, archive.UnpackOptions{Workers: x.budget.workers})
	err = x.dispatch(source, entries, x.place)
	// What came before a failure is still finished, unless the failure stopped the workers.
	err = cmp.Or(err, x.settle())
	err = cmp.Or(x.unpacker.Close(), err)
	err = cmp.Or(x.backlog.drain(), err)
	for _, w := range x.workers {
		w.cursor.Close()
	}
	x.discardUnfinished()
	return err
}

// extractor is the ordered stage of Extract. It decides what becomes of each entry, and hands files
// to the workers. Its own calls, as for directories, are steps that it may leave to the backlog.
type extractor struct {
	report.Reporter
	ctx       context.Context
	dir       string
	options   ExtractOptions
	started   time.Time
	streaming bool
	index     indexed // nil if streaming
	unpacker  *archive.Unpacker
	budget    budget
	backlog   *backlog
	own       *worker
	workers   []*worker
	total     int64
	portion   *portion // nil unless the run is one of several shares
	local     localOwners

	// placed has the identity of the last entry that was handed out for each path, by its key.
	seed   maphash.Seed
	placed map[uint64]uint64
	// sources has a hash of that entry's whole name, if names are stripped.
	sources map[uint64]uint64
	// outcomes has those that then failed or were kept, and with Replace, each file.
	outcomes   outcomes
	unfinished sync.Map // of *output

	shared   []*sharer         // wait for their origins
	standIns map[string]string // for each origin that is missing, the hard link that took its place
	// unlocking is held while an origin has a mode that is not its own.
	unlocking sync.RWMutex
	comparing chan struct{} // has a token for each file that is being compared

	dirs map[string]*destDir // by path; the destination itself is ""
}

// A placement is an entry on its way into the destination.
type placement struct {
	*archive.Entry
	parent *destDir
	// The first step for the entry in its parent's lane sets these, so only later steps may read them.
	existing Existing
	refusal  error // why it cannot be placed
}

// checkSize refuses before anything is written, where the entries can be read twice.
func (x *extractor) checkSize(source archive.Source) error {
	if x.options.MaxSize <= 0 || x.streaming {
		return nil
	}
	defer func() { x.total = 0 }()
	for e, err := range source.Entries(x.ctx) {
		if err == nil && x.pathOf(e.Name) != "" {
			if err := x.count(e); err != nil {
				return err
			}
		}
	}
	return nil
}

func (x *extractor) count(e *archive.Entry) error {
	if x.options.MaxSize > 0 {
		if e.Size > x.options.MaxSize-x.total {
			return fmt.Errorf("%s: %w of %d bytes", e.Name, ErrTooLarge, x.options.MaxSize)
		}
		x.total += e.Size
	}
	return nil
}

// pathOf returns where a name goes, or "" if it is stripped away.
func (x *extractor) pathOf(name string) string { return stripped(name, x.options.StripComponents) }

func stripped(name string, elements int) string {
	for i := 0; i < elements && name != ""; i++ {
		_, name, _ = strings.Cut(name, "/")
	}
	return name
}

// parentOf opens the directory that a name goes in, and returns the last element.
func (x *extractor) parentOf(cursor *fsys.Cursor, name string) (dir fsys.Handle, leaf string, err error) {
	return x.open(cursor, x.pathOf(name))
}

var errNotDirectory = errors.New("a link or a file stands where its directory should be")

// open is parentOf for a path in the destination.
func (x *extractor) open(cursor *fsys.Cursor, path string) (dir fsys.Handle, leaf string, err error) {
	path, leaf = splitPath(path)
	dir, err = cursor.At(x.dir, path)
	if err != nil && (errors.Is(err, syscall.ENOTDIR) || errors.Is(err, syscall.ELOOP)) {
		err = errNotDirectory
	}
	return dir, leaf, err
}

// dispatch calls place for each entry that goes into the destination.
func (x *extractor) dispatch(
	source archive.Source, entries iter.Seq2[*archive.Entry, error], place func(*archive.Entry) error,
) error {
	for e, err := range entries {
		switch {
		case errors.Is(err, archive.ErrDamaged):
			x.Problem("", err)
			continue
		case err == nil && x.pathOf(e.Name) == "":
			continue
		case err == nil:
			err = x.count(e)
		}
		if err == nil {
			err = place(x.withLocalOwner(e))
		}
		if err != nil {
			return err
		}
	}
	if source.Info().DataOnly() {
		return archive.ErrDataOnly
	}
	return nil
}

// key stands for the path that a name goes to.
func (x *extractor) key(name string) uint64 { return maphash.String(x.seed, x.pathOf(name)) }

// identity stands for an entry with the given name and the content of e.
func (x *extractor) identity(name string, e *archive.Entry) uint64 {
	return maphash.String(x.seed, name) ^ maphash.Comparable(x.seed, e.ContentID())
}

func (x *extractor) place(e *archive.Entry) error {
	if e.HardLink && e.Origin == e.Name && x.streaming {
		return nil // it is there already
	}
	path := x.pathOf(e.Name)
	key := x.key(e.Name)
	if e.Mode.IsDir() && x.dirs[path] != nil {
		placed, err := x.placeDirAgain(x.dirs[path], e)
		if placed || err != nil {
			return err
		}
	}
	// A stream may repeat a name, and then the later entry replaces the earlier.
	earlier := missed
	_, repeated := x.placed[key]
	if repeated {
		if err := x.settle(); err != nil {
			return err
		}
		earlier = x.outcomes.take(key).fate
	}
	delete(x.standIns, e.Name)
	x.placed[key] = x.identity(e.Name, e)

	p := &placement{Entry: e, existing: Replace}
	if e.Origin != "" {
		p.Entry = new(*e) // it may wait long, and must not keep its page alive
	}
	if x.meetsByStripping(e, key) && earlier == extracted {
		p.existing = x.options.Existing
		x.noteStripped(e)
	}
	if earlier == kept {
		p.existing = Keep // what it gave way to may be this run's, and is no collision
	}
	err := fsys.CheckName(path)
	if err == nil {
		p.parent, err = x.dirAbove(e.Name)
	}
	if err != nil {
		return x.conclude(e, err)
	}
	if err := x.prepare(p, earlier != extracted && earlier != kept); err != nil {
		return err
	}
	switch {
	case e.Incomplete:
		return x.conclude(e, fmt.Errorf("it %w", archive.ErrIncomplete))
	case e.Mode.IsDir():
		return x.placeDir(p)
	case e.Origin != "":
		return x.share(p)
	}
	return x.placeAlone(p)
}

// prepare has it found out whether an entry may be placed, once its directory is there.
func (x *extractor) prepare(p *placement, isNew bool) error {
	return x.backlog.take(x.own, &p.parent.lane, func(w *worker) error {
		p.refusal = p.parent.err
		if p.refusal == nil && isNew {
			p.existing, p.refusal = x.admit(w, p.parent, x.pathOf(p.Name))
		}
		return nil
	})
}

// meetsByStripping reports whether an earlier entry of another name went to the same path.
func (x *extractor) meetsByStripping(e *archive.Entry, key uint64) bool {
	if x.options.StripComponents == 0 {
		return false
	}
	source := maphash.String(x.seed, e.Name)
	earlier, met := x.sources[key]
	x.sources[key] = source
	return met && earlier != source
}

// noteStripped says what the caller's choice does to two such entries. Refuse has its own error.
func (x *extractor) noteStripped(e *archive.Entry) {
	switch x.options.Existing {
	case Replace:
		x.Notice(e.Name, errors.New("it replaces an earlier entry that has the same name once both are stripped"))
	case Keep:
		x.Notice(e.Name, errors.New("it gives way to an earlier entry that has the same name once both are stripped"))
	}
}

// placeAlone makes an entry from the archive, and not from its origin.
func (x *extractor) placeAlone(p *placement) error {
	if p.Mode.IsRegular() {
		return x.unpacker.Add(p.Entry, archive.Range{Length: p.Size}, x.newOutput(p).receive)
	}
	return x.backlog.take(x.own, &p.parent.lane, func(w *worker) error {
		return x.conclude(p.Entry, x.makeSpecial(w, p))
	})
}

// makeSpecial makes a symbolic link, a FIFO or a device.
func (x *extractor) makeSpecial(w *worker, p *placement) error {
	if p.refusal != nil {
		return p.refusal
	}
	defer x.backlog.crew.Observe(time.Now(), 0)
	dir, leaf, err := x.parentOf(&w.cursor, p.Name)
	if err != nil {
		return err
	}
	return x.makeNode(dir, leaf, p, func(name string) error {
		var err error
		if p.Mode&fs.ModeSymlink != 0 {
			err = dir.Symlink(p.Target, name)
		} else {
			err = dir.Mknod(name, p.Mode.Type(), p.Major, p.Minor)
		}
		if err == nil {
			x.backlog.endTurn(w)
			x.restore(w, fsys.Node{Handle: dir, Name: name}, p, nil)
		}
		return err
	})
}

// errKept is the outcome for a name that exists and is kept.
var errKept = errors.New("kept")

// A writeError stops the run, since the next file would meet it too.
type writeError struct{ error }

func (e writeError) Unwrap() error { return e.error }

func stopsRun(err error) bool {
	if err == nil {
		return false
	}
	_, failedWrite := errors.AsType[writeError](err)
	return failedWrite || errors.Is(err, fs.ErrExist) ||
		errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) || errors.Is(err, syscall.EROFS)
}

// conclude records an entry's outcome, from any goroutine. It returns an error to stop the run.
func (x *extractor) conclude(e *archive.Entry, err error) error {
	if err == nil {
		x.Done(e.Name, e.Size)
		return nil
	}
	if errors.Is(err, errAlreadyThere) {
		x.Kept() // its fate is that of one just extracted, so links and copies are made from it
		return nil
	}
	result := missed
	if errors.Is(err, errKept) {
		result = kept
	} else if errors.Is(err, errCollision) {
		result = collided
	}
	x.outcomes.set(x.key(e.Name), outcome{fate: result})
	switch {
	case result == kept:
		x.Kept()
		return nil
	case stopsRun(err) || x.ctx.Err() != nil:
		return cmp.Or(context.Cause(x.ctx), error(&fs.PathError{Op: "extract", Path: x.pathOf(e.Name), Err: err}))
	}
	x.Problem(e.Name, fmt.Errorf("not extracted: %w", err))
	return nil
}
