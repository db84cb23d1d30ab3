package archive

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"io/fs"
	"runtime"
	"slices"

	"github.com/huffar/huffar/block"
)

// Options configure a [Writer]. The zero value is the default.
type Options struct {
	Level block.Level
	// BlockSize is from MinBlockSize to MaxBlockSize. The default is the Level's.
	BlockSize int
	// Workers encode in parallel; the default is GOMAXPROCS. It has no effect on the bytes.
	Workers int
}

func workersOrDefault(workers int) int {
	if workers > 0 {
		return workers
	}
	return runtime.GOMAXPROCS(0)
}

// A page is written when it reaches any of these. Blocks wait for their page,
// so pageSpan bounds what the Writer holds back.
const (
	pageEntries   = 2048
	pageBytes     = 64 << 10
	pageNameBytes = 1 << 20
	pageSpan      = 8 << 20
)

// A Writer writes an archive. It never seeks, and its memory does not grow with the data.
// One goroutine calls its methods, and must end with Close or Abort.
//
// The same calls and options give the same bytes, whatever the CPU or the number of workers.
type Writer struct {
	pool      *block.Pool[writeJob]
	output    *output
	blockSize int
	closed    bool

	page     pageBuilder
	pages    int64
	pageData int64 // own content of the entries in page

	open     openBlock
	position int64 // in the data stream
	totals   index
}

// NewWriter starts an archive on w. When ctx ends, the Writer's methods fail.
func NewWriter(ctx context.Context, w io.Writer, options Options) (*Writer, error) {
	size := cmp.Or(options.BlockSize, options.Level.BlockSize())
	if err := checkBlockSize(size); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	if options.Level < block.Store || options.Level > block.Deep {
		return nil, fmt.Errorf("%w: unknown level", ErrInvalid)
	}
	workers := workersOrDefault(options.Workers)
	encoders := make([]*encoder, workers)
	writer := &Writer{output: newOutput(w, size), blockSize: size}
	encode := func(worker int, job *writeJob) error {
		if encoders[worker] == nil {
			encoders[worker] = &encoder{Encoder: block.Encoder{Level: options.Level}}
		}
		encoders[worker].encode(job)
		return nil
	}
	writer.pool = block.NewPool(ctx, block.PoolOptions[writeJob]{Workers: workers, Work: encode, Finish: writer.output.write})
	return writer, nil
}

// A Ref stands for an entry that a Writer has added, so that later ones of that Writer can
// share its content.
type Ref struct {
	writer      *Writer
	name        string
	start, size int64
	unusual     *refShape // nil for a regular file without holes, as callers keep many of those
}

type refShape struct {
	holes []Range
	kind  fs.FileMode
}

func (w *Writer) refTo(e *Entry) Ref {
	ref := Ref{writer: w, name: e.Name, start: e.start, size: e.Size}
	if len(e.Holes) > 0 || !e.Mode.IsRegular() {
		ref.unusual = &refShape{slices.Clone(e.Holes), e.Mode.Type()}
	}
	return ref
}

func (r Ref) shape() refShape {
	if r.unusual == nil {
		return refShape{}
	}
	return *r.unusual
}

// Name returns the entry's name.
func (r Ref) Name() string { return r.name }

// Add adds an entry. For a regular file it takes e.Size bytes from content, and no more, so Size
// must be set. It passes over e.Holes, by seeking if content can. Of two entries with one name,
// the later counts.
//
// If the error wraps [ErrInvalid], nothing was added. If it wraps [ErrIncomplete], content failed
// or ended early, and the entry is marked incomplete. After either, the Writer may be used on.
func (w *Writer) Add(e *Entry, content io.Reader) (Ref, error) {
	ref, stored, err := w.addOwn(e, content != nil)
	if err != nil {
		return Ref{}, err
	}
	if len(e.Holes) > 0 && content != nil {
		dense := &withoutHoles{r: content, holes: e.Holes}
		defer dense.skipHole() //nolint:errcheck // a hole at the end costs no content
		content = dense
	}
	if err := w.copyFrom(content, stored); err != nil {
		return ref, fmt.Errorf("%s: %w", e.Name, err)
	}
	return ref, nil
}

// AddAt is like Add, but leaves the reading to the workers, which read content in parallel at
// the file's own offsets. If it returns nil, done is called once, from any goroutine, when
// content is no longer needed. If that is with an error, the entry is marked incomplete.
//
// The reading may wait for more entries, so call [Writer.Wait] before waiting for done.
// done must not be nil, since nothing else tells of a failed read.
func (w *Writer) AddAt(e *Entry, content io.ReaderAt, done func(error)) (Ref, error) {
	if done == nil {
		return Ref{}, fmt.Errorf("%s %w: done is nil", e.Name, ErrInvalid)
	}
	ref, _, err := w.addOwn(e, content != nil)
	if err != nil {
		return Ref{}, err
	}
	return ref, w.scheduleReads(e, content, done)
}

// AddCopy adds a regular file with the content of origin, which is not stored again, and the
// rest of its description from e. No entry since origin may have had origin's name.
func (w *Writer) AddCopy(e *Entry, origin Ref) (Ref, error) { return w.addShared(*e, origin, false) }

// AddHardLink is like AddCopy, but makes the entry another name for origin, which has its
// type and is not a directory. e describes it in full, so that it can be extracted alone.
func (w *Writer) AddHardLink(e *Entry, origin Ref) (Ref, error) { return w.addShared(*e, origin, true) }

func (w *Writer) addShared(e Entry, origin Ref, hardLink bool) (Ref, error) {
	if origin.writer != w || e.Mode.Type() != origin.shape().kind || e.Mode.IsDir() || !hardLink && !e.Mode.IsRegular() {
		return Ref{}, fmt.Errorf("%s %w: it cannot share the content of %q", e.Name, ErrInvalid, origin.name)
	}
	e.Origin, e.HardLink, e.start, e.Size, e.Holes = origin.name, hardLink, origin.start, origin.size, origin.shape().holes
	return w.addEntry(&e, 0)
}

func (w *Writer) addOwn(given *Entry, hasContent bool) (ref Ref, stored int64, err error) {
	e := *given
	e.Origin, e.HardLink, e.start = "", false, 0
	if stored = e.DataRange().Length; stored > 0 {
		if e.start = w.position; !hasContent {
			return Ref{}, 0, fmt.Errorf("%s %w: it has a size but no content", e.Name, ErrInvalid)
		}
	}
	ref, err = w.addEntry(&e, stored)
	return ref, stored, err
}

func (w *Writer) addEntry(e *Entry, stored int64) (Ref, error) {
	if err := w.stopped(); err != nil {
		return Ref{}, err
	}
	err := e.check()
	if err == nil && !slices.Contains(entryTypes[:], e.Mode.Type()) {
		err = fmt.Errorf("its type is %v", e.Mode.Type())
	}
	if err != nil {
		return Ref{}, fmt.Errorf("%s %w: %w", e.Name, ErrInvalid, err)
	}
	w.page.add(e)
	w.pageData += stored
	w.totals.count(e)
	if w.page.count == pageEntries || len(w.page.records) >= pageBytes || w.page.nameBytes >= pageNameBytes || w.pageData >= pageSpan {
		err = w.submitPage()
	}
	return w.refTo(e), err
}

func (w *Writer) submitPage() error {
	if w.page.count == 0 {
		return nil
	}
	job, err := w.pool.Next()
	if err != nil {
		return err
	}
	job.frame = frame{kind: kindPage, number: w.pages}
	job.page = pageRef{entries: w.page.count, least: w.page.least, greatest: w.page.greatest}
	job.catalog = w.page.finish(job.catalog[:0])
	w.pages, w.pageData = w.pages+1, 0
	w.pool.Submit()
	return nil
}

// stopped returns why the Writer takes no more, if it does not.
func (w *Writer) stopped() error {
	if w.closed {
		return ErrClosed
	}
	return w.pool.Err()
}

// Close writes the rest of the archive. It does not close the underlying writer.
func (w *Writer) Close() error {
	if w.closed {
		return ErrClosed
	}
	err := w.submitPage()
	if err == nil {
		err = w.submitBlock()
	}
	if err := w.stop(err); err != nil {
		return err
	}
	return w.output.finish(w.position, &w.totals)
}

// Abort stops the Writer and leaves the archive unfinished, so that no reader takes it for
// whole. After Close it does nothing.
func (w *Writer) Abort() {
	if !w.closed {
		_ = w.stop(ErrClosed) // the result is the error just given
	}
}

func (w *Writer) stop(err error) error {
	if w.closed = true; err != nil {
		w.pool.Cancel(err)
	}
	err = w.pool.Close()
	w.open.abandon()
	return err
}
