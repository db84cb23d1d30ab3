package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/store"
)

// partName returns the name by which the archive at output is to know the one at part.
func (a *app) partName(output, part string) (string, error) {
	name, elsewhere, err := store.PartName(output, part)
	if elsewhere != "" {
		a.sayOnce(fmt.Sprintf("the new archive borrows from outside its own folder, so readers will need --parts %s",
			elsewhere))
	}
	return name, err
}

// fileAt describes the regular file that writing to output would destroy. It returns nil if there is none.
func fileAt(output string) fs.FileInfo {
	info, err := os.Stat(output)
	if output == "-" {
		info, err = os.Stdout.Stat()
	}
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	return info
}

// guardParts refuses, with --force too, an output that is r or a part that r needs.
func (a *app) guardParts(output string, in *input, r *archive.Reader) error {
	if store.IsObject(output) {
		return a.guardObject(output, in, r)
	}
	old := fileAt(output)
	if old == nil {
		return nil
	}
	if os.SameFile(old, in.Info) {
		return fmt.Errorf("%s: %w", output, store.ErrSameFile)
	}
	parts, err := neededParts(r)
	if err != nil {
		return aboutArchive(in.Name, err)
	}
	for _, part := range parts {
		named := in.parts.LeadsTo(part.Name, old)
		alike := old.Size() >= part.Size && part.Check(onlyFile{output, a.openOptions()}) == nil // encryption adds bytes
		if isNeeded(part, in, named, alike) {
			return neededPartError(output, in)
		}
	}
	return nil
}

// isNeeded judges a file by whether a part's name leads to it, and whether it has the part's content.
// With only one of the two signs, it may be the part all the same: a damaged one, or one that was moved.
func isNeeded(part archive.Part, in *input, named, alike bool) bool {
	return named && alike || (named || alike) && part.Check(in.finder()) != nil
}

func neededPartError(output string, in *input) error {
	return fmt.Errorf("%s: %s borrows content from it, so it is not replaced, even with --force", output, in.Name)
}

// indexed is an archive.Reader, or a selection from one.
type indexed interface {
	Parts() ([]archive.Part, error)
	Select(names []string, exclude archive.Patterns) archive.Source
}

// neededParts asks the catalog if the list of parts is damaged.
func neededParts(r indexed) ([]archive.Part, error) {
	parts, err := r.Parts()
	if !errors.Is(err, archive.ErrDamaged) {
		return parts, err
	}
	var list partList
	for e, err := range r.Select(nil, archive.Patterns{}).Entries(context.Background()) {
		if err == nil {
			list.note(e)
		} else if !errors.Is(err, archive.ErrDamaged) {
			return nil, err
		}
	}
	return list.parts, nil
}

// A partList has parts in the order that entries first borrow from them, as an archive lists them.
type partList struct {
	parts []archive.Part
	seen  map[archive.Part]bool
}

func (l *partList) note(e *archive.Entry) {
	for _, loan := range e.Loans() {
		if l.seen == nil {
			l.seen = map[archive.Part]bool{}
		}
		if !l.seen[loan.Part] {
			l.seen[loan.Part] = true
			l.parts = append(l.parts, loan.Part)
		}
	}
}

// onlyFile is an archive.PartFinder that offers one file for every name.
type onlyFile struct {
	path    string
	options store.OpenOptions
}

func (f onlyFile) FindPart(string) ([]archive.PartFile, error) {
	dir, name := filepath.Split(f.path)
	return store.NewParts(context.Background(), "-", []string{dir}, f.options).FindPart(name)
}
