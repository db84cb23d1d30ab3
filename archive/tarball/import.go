// Package tarball converts between huffar archives and tar.
package tarball

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/accounts"
	"github.com/huffar/huffar/archive/internal/report"
	"github.com/huffar/huffar/archive/tarball/internal/tarfile"
)

// Options configure [Import] and [Export]. The zero value is the default.
type Options struct {
	// Workers decode in parallel for Export; the default is GOMAXPROCS.
	Workers  int
	Observer archive.Observer
	// NoDedup has Import store each of several identical files.
	NoDedup bool
	// NoTemporary has Import store a large duplicate again, where finding it would take a temporary file.
	NoTemporary bool
}

// Import adds the entries of a tar, plain or gzip, to w in the order that they come. It does not
// close w, but aborts it if the tar ends within a file. Progress counts bytes of r.
//
// An entry that an archive cannot hold is an [archive.EventProblem]. Each kind of metadata that it
// cannot hold is one [archive.EventNotice]. Any entry may be the target of a later hard link, so
// memory grows with their number.
//
// Identical files are stored once. If r is a plain tar, an [io.Seeker] and an [io.ReaderAt], they
// are compared there. If not, SHA-256 tells, and a large file may wait in a temporary file for that.
func Import(ctx context.Context, w *archive.Writer, r io.Reader, options Options) (archive.Stats, error) {
	im := importer{
		Reporter: report.Reporter{Observer: options.Observer},
		writer:   w,
		added:    map[string]*added{},
		noticed:  map[string]bool{},
	}
	again := rereadable(r)
	plain, err := decompressed(watched{r, ctx, im.Progress})
	if err != nil {
		return im.Result(err)
	}
	zipped, isZipped := plain.(*gunzipper)
	if isZipped {
		again = nil
	}
	if !options.NoDedup {
		im.duplicates = newDuplicates(again)
		im.duplicates.spool.forbidden = options.NoTemporary
		defer im.duplicates.spool.close()
	}
	im.tar = tarfile.NewReader(plain)
	err = im.run(ctx)
	if ctx.Err() != nil && err != nil {
		err = context.Cause(ctx)
	}
	if err == nil && isZipped && zipped.leftOver {
		im.Problem("", errors.New("what follows the gzip data is not imported; it is neither gzip nor padding"))
	}
	im.losses.tell(&im.Reporter)
	return im.Result(err)
}

type importer struct {
	report.Reporter
	tar        *tarfile.Reader
	writer     *archive.Writer
	duplicates *duplicates       // nil if none are looked for
	added      map[string]*added // the latest entry of each name, but for directories
	noticed    map[string]bool
	losses     losses
	qualifiers qualifiers
	solarisACL *string // for the next entry
}

func (im *importer) run(ctx context.Context) error {
	im.qualifiers.newBook = func() *accounts.Book {
		return accounts.NewBook(ctx, func(err error) {
			im.Notice("", fmt.Errorf("%w, so ACLs may name only the users and groups in /etc", err))
		})
	}
	for ctx.Err() == nil {
		h, err := im.tar.Next()
		isFirst := im.tar.Offset() <= tarfile.BlockSize
		switch {
		case err == io.EOF:
			return im.finish()
		case err != nil && isFirst:
			return fmt.Errorf("not a tar file, or its first header is damaged: %w", err)
		case errors.Is(err, tarfile.ErrNoEnd):
			im.Problem("", err)
			return nil
		case err != nil:
			return fmt.Errorf("the tar is truncated or damaged at byte %d: %w", im.tar.Offset(), err)
		}
		data := abortingReader{Reader: im.tar, writer: im.writer}
		err = im.add(h, &data)
		switch {
		case data.err != nil:
			return fmt.Errorf("the tar is truncated or damaged at byte %d, within %s: %w",
				im.tar.Offset(), h.Name, data.err)
		case errors.Is(err, archive.ErrInvalid):
			im.Problem("", err)
		case err != nil:
			return err
		}
	}
	return context.Cause(ctx)
}

// finish reads on after the end marker, which also checks gzip's checksum, and lets the writer of a pipe finish.
func (im *importer) finish() error {
	end := im.tar.Offset()
	onlyZeros, err := im.tar.Drain()
	if err != nil {
		return fmt.Errorf("the tar is truncated or damaged after its last entry: %w", err)
	}
	if !onlyZeros {
		im.Problem("", fmt.Errorf("what follows the end marker, from byte %d, is not imported; "+
			"the tar is damaged, or several are joined", end))
	}
	return nil
}

// abortingReader keeps a Writer from padding the rest of a file that the tar does not have.
type abortingReader struct {
	io.Reader
	writer *archive.Writer
	err    error
}

func (r *abortingReader) Read(b []byte) (int, error) {
	n, err := r.Reader.Read(b)
	if err != nil && err != io.EOF {
		r.err = err
		r.writer.Abort()
	}
	return n, err
}

// invalid is the error for an entry that is left out.
func invalid(name string, cause error) error {
	return fmt.Errorf("%s %w: %w", name, archive.ErrInvalid, cause)
}

func (im *importer) add(h *tarfile.Header, data io.Reader) error {
	switch h.Type {
	case tarfile.TypeLabel:
		im.losses.note(h.Name, "the volume label is not kept")
		return nil
	case tarfile.TypeSolarisACL:
		text, err := io.ReadAll(io.LimitReader(data, archive.MaxXattrSize))
		im.solarisACL = new(string(text))
		return err
	}
	defer func() { im.solarisACL = nil }()
	if h.Refusal != nil {
		return invalid(h.Name, h.Refusal)
	}
	e, err := im.entryOf(h)
	switch {
	case err != nil:
		return invalid(h.Name, err)
	case e.Name == "" && e.Mode.IsDir():
		if len(e.Xattrs) > 0 {
			im.losses.note(h.Name, "the top directory gets no entry, so its ACLs and attributes are not kept")
		}
		return nil
	case h.Type == tarfile.TypeHardLink:
		return im.addHardLink(e, h, data)
	case e.Mode.IsRegular():
		_, err = im.addFile(e, h, data)
		return err
	}
	ref, err := im.writer.Add(e, nil)
	if err == nil {
		im.remember(e, h, ref)
	}
	return err
}

func (im *importer) addFile(e *archive.Entry, h *tarfile.Header, data io.Reader) (*added, error) {
	holes, content, err := fitHoles(h, data)
	if err != nil {
		return nil, invalid(h.Name, err)
	}
	e.Holes = holes
	c := candidate{entry: e, content: content, offset: im.tar.Offset(), verbatim: content == data}
	origin, err := im.duplicates.find(&c)
	if err != nil {
		return nil, err
	}
	// An entry names its origin, so that must still be the latest of its name.
	if origin != nil && origin.ref.Name() != e.Name && im.added[origin.ref.Name()] == origin {
		ref, err := im.writer.AddCopy(e, origin.ref)
		if err != nil {
			return nil, err
		}
		return im.remember(e, h, ref), nil
	}
	ref, err := im.writer.Add(e, withoutHoles{c.content})
	if errors.Is(err, archive.ErrIncomplete) {
		im.writer.Abort()
	}
	if err != nil {
		return nil, err
	}
	file := im.remember(e, h, ref)
	im.duplicates.note(&c, file)
	return file, nil
}
