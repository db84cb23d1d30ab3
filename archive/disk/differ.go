package disk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/crew"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
	"github.com/huffar/huffar/archive/internal/report"
	"github.com/huffar/huffar/archive/internal/tree"
)

// CompareOptions configure [Compare]. The zero value is the default.
type CompareOptions struct {
	// Ignore has aspects that are not compared. See [Ignorable].
	Ignore []Aspect
	// StripComponents drops that many leading elements of each name, and entries with no more.
	StripComponents int
	// Dereference compares what symbolic links lead to, for an archive that was created so.
	Dereference bool
	// Extra, if not nil, also looks for files that the source lacks.
	Extra *ExtraSearch
	// Workers decode and read in parallel; the default is GOMAXPROCS.
	Workers int
	// Calls, if positive, fixes the number of file system calls in flight; by default it grows while they wait.
	Calls    int
	Observer archive.Observer
}

// Compare checks the entries of source, which must be seekable, against the files below dir. It reads
// every byte of both, and changes nothing.
//
// An entry that is not shown to be equal becomes an [archive.EventProblem] whose Err is a [Differences],
// and the run then ends with [archive.ErrPartial]. The order of problems does not depend on timing.
func Compare(ctx context.Context, source archive.Source, dir string, options CompareOptions) (archive.Stats, error) {
	c, err := newComparer(ctx, source, cmp.Or(dir, "."), options)
	if err != nil {
		return archive.Stats{}, err
	}
	err = c.dispatch(source)
	err = cmp.Or(c.close(), err)
	if err == nil && options.Extra != nil {
		err = c.findExtras()
	}
	return c.Result(err)
}

// Entries are compared in rounds, in any order within one. What a round finds is then reported in order.
const (
	roundEntries = 1 << 14
	roundBytes   = 4 << 30
)

// comparer is the ordered stage of Compare.
type comparer struct {
	report.Reporter
	ctx      context.Context
	dir      string
	options  CompareOptions
	budget   budget
	unpacker *archive.Unpacker
	workers  []*checker // one for each of the Unpacker's
	crew     *crew.Crew[checker]
	room     *semaphore.Weighted // for what waits for the crew, in bytes
	pending  sync.WaitGroup      // the crew's tasks

	above     []*warmDir // the directories of the archive that hold the last entry
	round     []*check
	roundSize int64
	// firstNames has, for each file on disk with several names, the first entry that led to it.
	firstNames map[diskFile]*firstName
	archived   nameSet // filled only for the search for extras
}

func newComparer(ctx context.Context, source archive.Source, dir string, options CompareOptions) (*comparer, error) {
	for _, aspect := range options.Ignore {
		if !slices.Contains(Ignorable(), aspect) {
			return nil, fmt.Errorf("%w: %q cannot be ignored", fs.ErrInvalid, aspect)
		}
	}
	switch {
	case !source.Seekable():
		return nil, fmt.Errorf("%w: comparing needs an archive that can seek", fs.ErrInvalid)
	case source.Info().DataOnly():
		return nil, archive.ErrDataOnly
	}
	top, err := fsys.OpenPath(dir)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: dir, Err: err}
	}
	_ = top.Close() // it was only looked for

	budget := newBudget(options.Workers, options.Calls)
	c := &comparer{
		Reporter:   report.Reporter{Observer: options.Observer},
		ctx:        ctx,
		dir:        dir,
		options:    options,
		budget:     budget,
		unpacker:   archive.NewUnpacker(ctx, source, archive.UnpackOptions{Workers: budget.workers}),
		room:       semaphore.NewWeighted(backlogBytes),
		firstNames: map[diskFile]*firstName{},
		archived:   newNameSet(),
	}
	for range budget.workers {
		c.workers = append(c.workers, c.newChecker(budget.depth))
	}
	c.crew = crew.New(crew.Options[checker]{
		Least:   budget.workers,
		Most:    budget.calls,
		Fixed:   options.Calls,
		Hire:    func() *checker { return c.newChecker(budget.callDepth) },
		Dismiss: func(w *checker) { w.cursor.Close() },
	})
	return c, nil
}

func (c *comparer) close() error {
	err := c.unpacker.Close()
	c.crew.Close()
	for _, w := range c.workers {
		w.cursor.Close()
	}
	for _, k := range c.round {
		k.closeFile() // of a round that was stopped
	}
	return err
}

func (c *comparer) heeds(aspect Aspect) bool { return !slices.Contains(c.options.Ignore, aspect) }

// pathOf returns where a name is on disk, or "" if it is stripped away.
func (c *comparer) pathOf(name string) string { return stripped(name, c.options.StripComponents) }

func (c *comparer) dispatch(source archive.Source) error {
	for e, err := range source.Entries(c.ctx) {
		switch {
		case errors.Is(err, archive.ErrDamaged):
			c.Problem("", err)
		case err != nil:
			return cmp.Or(c.endRound(), err)
		case c.pathOf(e.Name) != "":
			if err := c.add(e); err != nil {
				return err
			}
		}
	}
	return c.endRound()
}

func (c *comparer) add(e *archive.Entry) error {
	if c.options.Extra != nil {
		c.archived.add(c.pathOf(e.Name))
	}
	// A hard link's content is likely to be read under another name. See endRound.
	if err := c.start(e, !e.HardLink); err != nil {
		return err
	}
	c.roundSize += min(e.ContentSize(), roundBytes)
	if len(c.round) < roundEntries && c.roundSize < roundBytes {
		return nil
	}
	return c.endRound()
}

// start has an entry checked, with or without its content.
func (c *comparer) start(e *archive.Entry, withContent bool) error {
	k := &check{entry: e, path: c.pathOf(e.Name), differsAt: nowhere}
	k.parent = c.enter(k)
	var part archive.Range
	if withContent && c.wantsContent(e) {
		k.withContent = true
		k.remaining = e.ContentSize()
		part.Length = e.Size
	}
	c.round = append(c.round, k)
	return c.unpacker.Add(e, part, func(p archive.Piece) error { return c.receive(k, p) })
}

// A warmDir is listed once before its children are looked at, if calls wait. A network file system then
// describes them all in a few requests, and not in one each.
type warmDir struct {
	path   string
	listed sync.Once
}

// enter returns the directory that holds an entry, if that is compared too.
func (c *comparer) enter(k *check) (parent *warmDir) {
	for len(c.above) > 0 && !tree.Within(k.path, c.above[len(c.above)-1].path) {
		c.above = c.above[:len(c.above)-1]
	}
	dir, _ := splitPath(k.path)
	if len(c.above) > 0 && c.above[len(c.above)-1].path == dir {
		parent = c.above[len(c.above)-1]
	}
	if k.entry.Mode.IsDir() {
		c.above = append(c.above, &warmDir{path: k.path})
	}
	return parent
}

func (c *comparer) wantsContent(e *archive.Entry) bool {
	return e.Mode.IsRegular() && c.heeds(AspectContent)
}

// receive takes a piece from the worker that decoded it. That worker compares it, while it is in its
// cache, unless calls wait.
func (c *comparer) receive(k *check, p archive.Piece) error {
	if !c.crew.Waiting() {
		c.workers[p.Worker].checkPiece(k, p)
		return nil
	}
	return inBufferSizes(p, func(p archive.Piece) error {
		bytes := c.budget.roomFor(p, p.Length == k.entry.ContentSize())
		if c.room.Acquire(c.ctx, bytes) != nil {
			return context.Cause(c.ctx)
		}
		held := takeBuffer(len(p.Data))
		copy(held.data, p.Data)
		p.Data = held.data
		c.pending.Add(1)
		c.crew.Go(func(w *checker) {
			defer c.pending.Done()
			w.checkPiece(k, p)
			held.release()
			c.room.Release(bytes)
		})
		return nil
	})
}

// endRound reports the entries that were started. A hard link that proves to be a file that was read
// shares its verdict. Any other is started again, with its content.
func (c *comparer) endRound() error {
	c.roundSize = 0
	for len(c.round) > 0 {
		err := c.unpacker.Flush()
		c.pending.Wait()
		if err != nil || c.ctx.Err() != nil {
			return cmp.Or(err, context.Cause(c.ctx))
		}
		finished := c.round
		c.round = nil
		for _, k := range finished {
			if err := c.conclude(k); err != nil {
				return err
			}
		}
	}
	return nil
}

// A diskFile stands for one file, whatever its name. See fsys.Node.Identity.
type diskFile struct {
	id       fsys.ID
	identity string
}

type firstName struct {
	name      string
	isLink    bool
	contentID uint64
	content   Differences
}

func (c *comparer) conclude(k *check) error {
	e := k.entry
	file := diskFile{k.info.ID, k.identity}
	first := c.firstNames[file]
	content := k.contentDifferences()
	if k.sizeAgrees && !k.withContent && c.wantsContent(e) {
		if first == nil || first.contentID != e.ContentID() {
			return c.start(e, true)
		}
		content = first.content
	}
	differences := slices.Concat(content, k.differences)
	switch {
	case k.identity == "":
	case first == nil:
		c.firstNames[file] = &firstName{name: e.Name, isLink: e.HardLink, contentID: e.ContentID(), content: content}
	case !first.isLink && !e.HardLink && c.heeds(AspectLink):
		differences = append(differences, Difference{Aspect: AspectLink, Disk: first.name})
	}
	if !k.withContent {
		c.Progress(e.Size)
	}
	c.Done(e.Name, e.Size)
	if len(differences) > 0 {
		c.Problem(e.Name, differences)
	}
	return nil
}
