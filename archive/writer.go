package archive

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"io/fs"
	"runtime"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/pack"
	"github.com/huffar/huffar/block"
)

// Options configure a [Writer]. The zero value is the default.
type Options struct {
	Level block.Level
	// BlockSize is from MinBlockSize to MaxBlockSize. The default is the Level's.
	BlockSize int
	// Workers encode in parallel; the default is GOMAXPROCS. It has no effect on the bytes.
	Workers int
	// Stamps records each entry's Stamp, and what else makes the archive a quick base for another.
	Stamps bool
	// Shard, if not zero, labels the archive.
	Shard Shard
}

func workersOrDefault(workers int) int {
	if workers > 0 {
		return workers
	}
	return runtime.GOMAXPROCS(0)
}

// A Writer writes an archive. It never seeks, and its memory does not grow with the data.
// One goroutine calls its methods, and must end with Close or Abort.
//
// The same calls and options give the same bytes, whatever the CPU or the number of workers.
type Writer struct {
	packer *pack.Packer
}

// NewWriter starts an archive on w. When ctx ends, the Writer's methods fail.
func NewWriter(ctx context.Context, w io.Writer, options Options) (*Writer, error) {
	packer, err := newPacker(ctx, w, options)
	if err != nil {
		return nil, err
	}
	return &Writer{packer: packer}, nil
}

func newPacker(ctx context.Context, w io.Writer, options Options) (*pack.Packer, error) {
	size := cmp.Or(options.BlockSize, options.Level.BlockSize())
	if err := format.CheckBlockSize(size); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	if options.Level < block.Store || options.Level > block.Best {
		return nil, fmt.Errorf("%w: unknown level", ErrInvalid)
	}
	shard := format.Shard(options.Shard)
	if options.Shard != (Shard{}) && !shard.Valid() {
		return nil, fmt.Errorf("%w: shard %d of %d", ErrInvalid, shard.Index, shard.Count)
	}
	return pack.New(ctx, w, pack.Options{
		Level:     options.Level,
		BlockSize: size,
		Workers:   workersOrDefault(options.Workers),
		Stamps:    options.Stamps,
		Shard:     shard,
	}), nil
}

// A Ref stands for an entry that a Writer has added, so that later ones of that Writer can
// share its content.
type Ref struct {
	writer      *Writer
	name        string
	start, size int64
	unusual     *refShape // nil for a regular file without holes or loans, as callers keep many of those
}

type refShape struct {
	holes       []format.Range
	loans       []format.Loan
	borrowsGaps bool
	kind        fs.FileMode
}

// add adds a record, and returns its Ref.
func (w *Writer) add(r *format.Record, stamp Stamp) (Ref, error) {
	if err := w.packer.AddStamped(r, format.Stamp(stamp)); err != nil {
		return Ref{}, err
	}
	ref := Ref{writer: w, name: r.Name, start: r.Start, size: r.Size}
	if len(r.Holes)+len(r.Loans) > 0 || !r.Mode.IsRegular() {
		ref.unusual = &refShape{r.Holes, r.Loans, r.BorrowsGaps, r.Mode.Type()}
	}
	return ref, nil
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
// must be set. It passes over e.Holes, and what a [Lender] has lent to e, by seeking if content can.
// Of two entries with one name, the later counts.
//
// If the error wraps [ErrInvalid], nothing was added. If it wraps [ErrIncomplete], content failed
// or ended early, and the entry is marked incomplete. After either, the Writer may be used on.
func (w *Writer) Add(e *Entry, content io.Reader) (Ref, error) {
	r := e.record()
	ref, err := w.addOwn(&r, e.Stamp, content != nil)
	if err != nil {
		return Ref{}, err
	}
	if err := w.packer.CopyFile(&r.Content, content); err != nil {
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
	r := e.record()
	ref, err := w.addOwn(&r, e.Stamp, content != nil)
	if err != nil {
		return Ref{}, err
	}
	return ref, w.packer.CopyLater(&r.Content, content, done)
}

func (w *Writer) addOwn(r *format.Record, stamp Stamp, hasContent bool) (Ref, error) {
	if r.DataRange().Length > 0 && !hasContent {
		return Ref{}, fmt.Errorf("%s %w: it has a size but no content", r.Name, ErrInvalid)
	}
	return w.add(r, stamp)
}

// Wait has all content given to AddAt read now, and returns when it is. It has no effect on the bytes.
func (w *Writer) Wait() error { return w.packer.Wait() }

// AddCopy adds a regular file with the content of origin, which is not stored again, and the
// rest of its description from e. No entry since origin may have had origin's name.
func (w *Writer) AddCopy(e *Entry, origin Ref) (Ref, error) { return w.addShared(e, origin, false) }

// AddHardLink is like AddCopy, but makes the entry another name for origin, which has its
// type and is not a directory. e describes it in full, so that it can be extracted alone.
func (w *Writer) AddHardLink(e *Entry, origin Ref) (Ref, error) { return w.addShared(e, origin, true) }

func (w *Writer) addShared(e *Entry, origin Ref, hardLink bool) (Ref, error) {
	shape := origin.shape()
	mayShare := e.Mode.IsRegular() || hardLink && !e.Mode.IsDir()
	if origin.writer != w || e.Mode.Type() != shape.kind || !mayShare {
		return Ref{}, fmt.Errorf("%s %w: it cannot share the content of %q", e.Name, ErrInvalid, origin.name)
	}
	r := e.record()
	r.Origin = origin.name
	r.HardLink = hardLink
	r.Content = format.Content{Size: origin.size, Holes: shape.holes, Loans: shape.loans, Start: origin.start}
	r.BorrowsGaps = shape.borrowsGaps
	return w.add(&r, e.Stamp)
}

// Close writes the rest of the archive. It does not close the underlying writer.
func (w *Writer) Close() error { return w.packer.Close() }

// Abort stops the Writer and leaves the archive unfinished, so that no reader takes it for
// whole. After Close it does nothing.
func (w *Writer) Abort() { w.packer.Abort() }
