package cli

import (
	"context"
	"errors"
	"io"
	"io/fs"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/crypt"
	"github.com/huffar/huffar/archive/store"
	"github.com/huffar/huffar/cmd/huffar/internal/memory"
)

// An input is a location that is read, with the ways to read an archive from it.
type input struct {
	*store.Input
	parts   *store.Parts
	readers []io.Closer // each may have parts open
}

// openOptions are for archives, which may be encrypted.
func (a *app) openOptions() store.OpenOptions {
	options := a.headers.openOptions()
	options.Keys = &a.keys.Keys
	if a.keys.given() {
		options.Remote.TailSize = crypt.TailSize
	}
	return options
}

// openInput opens an archive, and decrypts it if need be.
func (a *app) openInput(ctx context.Context, name string) (*input, error) {
	in, err := a.openStored(ctx, name)
	if err != nil {
		return nil, err
	}
	if err := a.decrypt(in); err != nil {
		in.close()
		return nil, err
	}
	return in, nil
}

func (a *app) decrypt(in *input) error {
	err := in.Decrypt(&a.keys.Keys)
	a.noteDecrypted(in)
	return adviseOnKeys(err)
}

func (a *app) noteDecrypted(in *input) {
	if in.Decrypted {
		a.decrypted.Store(true)
		memory.ExpectGarbage() // age allocates a chunk for each read
	}
}

// decryptDamaged is decrypt for verify and repair. See store.Input.DecryptDamaged.
func (a *app) decryptDamaged(in *input) (damage func() []error, err error) {
	damage, err = in.DecryptDamaged(&a.keys.Keys)
	a.noteDecrypted(in)
	return damage, adviseOnKeys(err)
}

// openStored opens a location's bytes as they are.
func (a *app) openStored(ctx context.Context, name string) (*input, error) {
	asStored := a.openOptions()
	asStored.Keys = nil
	in, err := store.Open(ctx, name, asStored)
	if errors.Is(err, store.ErrTerminal) {
		return nil, usagef("%w; redirect it from a file or a pipe", err)
	}
	if err != nil {
		return nil, err
	}
	isPipe := in.Info != nil && in.ReaderAt == nil
	if isPipe && ctx.Done() != nil {
		in.Reader = abandoningReader{ctx, in.Reader}
	}
	return &input{Input: in, parts: store.NewParts(ctx, name, a.parts, a.openOptions())}, nil
}

func (in *input) close() {
	_ = in.Close() // nothing that matters was written
	for _, r := range in.readers {
		_ = r.Close()
	}
	in.readers = nil
}

// finder looks for the archive's parts beside it, and then where --parts says.
func (in *input) finder() archive.PartFinder { return in.parts }

// index opens the input through its index.
func (in *input) index() (*archive.Reader, error) {
	if err := in.Spool(); err != nil {
		return nil, err
	}
	r, err := archive.NewReader(in.ReaderAt, in.Size)
	if err != nil {
		return nil, aboutArchive(in.Name, err)
	}
	r.SetParts(in.finder())
	in.readers = append(in.readers, r)
	return r, nil
}

// openIndexed opens the named archive through its index. The caller closes the input.
func (a *app) openIndexed(name string) (*input, *archive.Reader, error) {
	in, err := a.openInput(context.Background(), name)
	if err != nil {
		return nil, nil, err
	}
	r, err := in.index()
	if err != nil {
		in.close()
		return nil, nil, err
	}
	return in, r, nil
}

// withReader runs use on the named archive, and names the archive in its error.
func (a *app) withReader(name string, use func(*archive.Reader, *input) error) error {
	in, r, err := a.openIndexed(name)
	if err != nil {
		return err
	}
	defer in.close()
	return aboutArchive(in.Name, use(r, in))
}

// source returns the chosen entries, and the archive's totals if it has an index at hand.
// A pipe is streamed, unless part of it is chosen, or mayStream is false: what is left out may
// be what a later entry shares its content with.
func (in *input) source(names []string, exclude *excludeFlags, mayStream bool) (archive.Source, archive.Info, error) {
	if in.ReaderAt == nil && mayStream && len(names) == 0 && !exclude.given() {
		s, err := archive.NewStreamReader(in.Reader)
		if err != nil {
			return nil, archive.Info{}, aboutArchive(in.Name, err)
		}
		s.SetParts(in.finder())
		in.readers = append(in.readers, s)
		return s, s.Info(), nil
	}
	patterns, err := exclude.compile()
	if err != nil {
		return nil, archive.Info{}, err
	}
	r, err := in.index()
	if err != nil {
		return nil, archive.Info{}, err
	}
	info := r.Info()
	if len(names) > 0 || exclude.given() {
		info.FileBytes = 0 // unknown
	}
	return r.Select(names, patterns), info, nil
}

// startSourceBar draws progress over the files of source. It counts a selection meanwhile.
func (a *app) startSourceBar(ctx context.Context, label string, source archive.Source, info archive.Info) {
	if !a.startBar(label, info.FileBytes) || info.FileBytes > 0 || info.Entries == 0 {
		return
	}
	go func() {
		var total int64
		for e, err := range source.Entries(ctx) {
			if err != nil && !errors.Is(err, fs.ErrNotExist) {
				return
			}
			if err == nil {
				total += e.Size
			}
		}
		a.console.total.Store(total)
	}()
}
