package cli

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	"github.com/huffar/huffar/cmd/huffar/internal/memory"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

// A base is the open archive that --base names. The zero value is none.
type base struct {
	options  *disk.Base
	in       *input
	borrowed int64
}

// openBase opens the named archive, if any, for output to borrow from. The caller must close it.
func (a *app) openBase(name, output string) (*base, error) {
	if name == "" {
		return new(base), nil
	}
	if name == "-" {
		return nil, usagef("--base takes a file or a URL, since the new archive must be able to name it")
	}
	in, err := a.openInput(context.Background(), name)
	if err != nil {
		return nil, err
	}
	memory.ExpectGarbage() // from reading the base's whole catalog
	b := &base{in: in}
	if err := a.prepareBase(b, name, output); err != nil {
		b.close()
		return nil, err
	}
	return b, nil
}

func (a *app) prepareBase(b *base, name, output string) error {
	if b.in.Info != nil && b.in.ReaderAt == nil {
		return usagef("%s: a pipe cannot be a base, since the new archive needs it again", name)
	}
	r, err := b.in.index()
	if err != nil {
		return err
	}
	b.options = &disk.Base{Reader: r, Borrowed: func(bytes int64) { b.borrowed += bytes }}
	if r.Info().DataOnly() {
		return aboutArchive(b.in.Name, archive.ErrDataOnly)
	}
	if err := a.guardParts(output, b.in, r); err != nil {
		return err
	}
	parts, err := neededParts(r)
	if err != nil {
		return aboutArchive(b.in.Name, err)
	}
	// Unchanged files are borrowed unread, so nothing else would notice that a part is gone.
	for _, part := range parts {
		if err := part.Check(b.in.finder()); err != nil {
			return aboutArchive(b.in.Name, err)
		}
	}
	if b.in.Info != nil {
		b.options.Files = append(a.filesOf(parts, filepath.Dir(name)), b.in.Info)
	}
	b.options.Name, err = a.partName(output, name)
	return err
}

// filesOf describes the parts that are in dir.
func (a *app) filesOf(parts []archive.Part, dir string) (files []fs.FileInfo) {
	for _, part := range parts {
		for _, name := range []string{part.Name, path.Base(part.Name)} {
			file := filepath.Join(dir, filepath.FromSlash(name))
			info, err := os.Stat(file)
			if err == nil && part.Check(onlyFile{file, a.openOptions()}) == nil {
				files = append(files, info)
				break
			}
		}
	}
	return files
}

func (b *base) close() {
	if b.options != nil {
		_ = b.options.Reader.Close() // it was only read
	}
	if b.in != nil {
		b.in.close()
	}
}

// summary words how much was borrowed.
func (b *base) summary() string {
	if b.options == nil {
		return ""
	}
	return fmt.Sprintf(", with %s borrowed from %s", text.Size(b.borrowed), b.in.Name)
}
