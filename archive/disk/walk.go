package disk

import (
	"errors"
	"io/fs"

	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// walker visits a tree in the order of archive.CompareNames. It opens directories alone.
type walker struct {
	lister
	visit func(*item) error
}

func walk(roots []root, options *CreateOptions, depth int, visit func(*item) error) error {
	w := walker{visit: visit}
	w.options = options
	w.cursor = fsys.Cursor{Depth: depth, Follow: options.Dereference}
	w.buffer = make([]byte, 64<<10)
	defer w.cursor.Close()

	shared := new(folder)
	for _, r := range roots {
		in, leaf := r.locate()
		if in != *shared {
			shared = &in
		}
		top := &directory{entered: r.entered}
		if err := w.walk(&item{location: location{shared, leaf}, name: r.name, kind: fs.ModeIrregular}, top); err != nil {
			return err
		}
	}
	return nil
}

// walk reuses it for all that is below it.
func (w *walker) walk(it *item, parent *directory) error {
	if w.excluded(it.name, false) {
		return nil
	}
	w.findKind(it)
	if it.kind == fs.ModeDir && w.excluded(it.name, true) {
		return nil
	}
	var dir *directory
	if it.kind == fs.ModeDir && it.err == nil {
		dir = w.list(it, parent)
	}
	sound := it.err == nil && it.changed == nil
	if it.name == "" && sound && it.kind != fs.ModeDir {
		it.err = errors.New("it has no name to be stored under")
	}
	if it.name != "" || it.err != nil || it.changed != nil {
		if err := w.visit(it); err != nil {
			return err
		}
	}
	if dir == nil {
		return nil
	}
	for i, child := range dir.children {
		name := join(dir.name, child.Name)
		leaf := name[len(name)-len(child.Name):]
		*it = item{location: location{dir.folder, leaf}, name: name, kind: child.Type}
		dir.children[i].Name = ""
		if err := w.walk(it, dir); err != nil {
			return err
		}
	}
	return nil
}

func (w *walker) excluded(name string, isDir bool) bool {
	return name != "" && w.options.Exclude.MatchEntry(name, isDir)
}

func join(dir, name string) string {
	switch {
	case name == ".":
		return dir
	case dir == "":
		return name
	}
	return dir + "/" + name
}
