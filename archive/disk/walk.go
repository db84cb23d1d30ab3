package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// An item is a name that the walk found, and then what was learnt of it.
type item struct {
	name string
	in   *folder
	leaf string
	kind fs.FileMode // its type, as its directory gave it

	described bool
	info      fsys.Info
	target    string
	xattrs    []archive.Xattr

	small   bool // its content is in the batch
	content archive.Range
	hash    uint64 // of small content, or of a sample of the rest

	err      error // it cannot be archived
	changed  error // it is archived, but is a Problem
	noticeOf error
}

// walker visits a tree in the order of archive.CompareNames. It opens directories alone.
type walker struct {
	options *CreateOptions
	cursor  fsys.Cursor
	buffer  []byte
	above   []fsys.Info     // the directories being walked
	entered map[string]bool // as in the current root
	visit   func(*item) error
}

var errCycle = errors.New("it leads back to a directory above it")

func walk(roots []root, options *CreateOptions, depth int, visit func(*item) error) error {
	w := walker{options: options, cursor: fsys.Cursor{Depth: depth, Follow: options.Dereference}, buffer: make([]byte, 64<<10), visit: visit}
	defer w.cursor.Close()
	shared := new(folder)
	for _, r := range roots {
		w.entered = r.entered
		in, leaf := r.locate()
		if in != *shared {
			shared = &in
		}
		if err := w.walk(&item{name: r.name, in: shared, leaf: leaf, kind: fs.ModeIrregular}); err != nil {
			return err
		}
	}
	return nil
}

func (w *walker) walk(it *item) error {
	if it.name != "" && w.options.Exclude.Match(it.name) {
		return nil
	}
	children := w.inspect(it)
	if it.name == "" && it.err == nil && it.changed == nil && it.kind != fs.ModeDir {
		it.err = errors.New("it has no name to be stored under")
	}

	if it.name != "" || it.err != nil || it.changed != nil {
		if err := w.visit(it); err != nil {
			return err
		}
	}
	if len(children) == 0 {
		return nil
	}
	name, in := it.name, &folder{it.in.base, join(it.in.dir, it.leaf)}
	slices.SortFunc(children, func(a, b fsys.Child) int { return strings.Compare(a.Name, b.Name) })
	w.above = append(w.above, it.info)
	for i, child := range children {
		childName := join(name, child.Name)
		*it = item{name: childName, in: in, leaf: childName[len(childName)-len(child.Name):], kind: child.Type}
		children[i].Name = ""
		if err := w.walk(it); err != nil {
			return err
		}
	}
	w.above = w.above[:len(w.above)-1]
	return nil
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

// inspect finds out whether an item is a directory, and if so describes and lists it.
func (w *walker) inspect(it *item) []fsys.Child {
	follow := w.options.Dereference
	unknown := it.kind == fs.ModeIrregular || follow && it.kind == fs.ModeSymlink
	if !unknown && it.kind != fs.ModeDir {
		return nil
	}
	parent, err := w.cursor.At(it.in.base, it.in.dir)
	if err == nil && unknown {
		if it.info, err = parent.StatChild(it.leaf, follow); err != nil && follow {
			// A link that leads nowhere is kept as a link.
			it.noticeOf = fmt.Errorf("stored as a link, since it cannot be followed: %w", err)
			it.info, err = parent.StatChild(it.leaf, false)
		}
		it.kind = it.info.Mode
	}
	if it.err = err; err != nil || it.kind != fs.ModeDir {
		return nil
	}

	dir, err := parent.OpenDir(it.leaf, follow)
	if it.described = true; err != nil {
		if it.info, it.err = parent.StatChild(it.leaf, follow); it.err == nil && it.info.Mode != fs.ModeDir {
			it.err = errReplaced
		}
		it.changed = fmt.Errorf("its contents are not archived: %w", err)
		return nil
	}
	defer dir.Close()
	if it.info, it.err = dir.Stat(); it.err != nil {
		return nil
	}
	it.readXattrs(fsys.Node{Handle: dir})
	switch {
	case slices.ContainsFunc(w.above, func(above fsys.Info) bool { return above.SameFile(&it.info) }):
		it.err = errCycle
		return nil
	case len(it.name) > archive.MaxNameSize:
		return nil
	case w.options.OneFileSystem && len(w.above) > 0 && it.info.ID.Device != w.above[len(w.above)-1].ID.Device && !w.entered[it.name]:
		return nil
	}
	children, err := dir.Children(w.buffer)
	if err != nil {
		it.changed = fmt.Errorf("not all its contents are archived: %w", err)
	}
	return children
}
