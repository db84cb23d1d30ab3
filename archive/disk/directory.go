package disk

import (
	"io/fs"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/disk/internal/fsys"
	"github.com/huffar/huffar/archive/internal/gitignore"
)

// A directory is one that the walk has listed, or else the top, which holds the roots.
type directory struct {
	parent  *directory
	entered map[string]bool // as in its root
	name    string
	folder  *folder // nil for the top
	info    fsys.Info
	volume  volume

	scope *gitignore.Scope // with GitIgnore
	// With ExcludeCaches, a directory is in a cache if it is tagged, or only on the way from one to a path.
	isTagged, inCache bool

	// The rest belongs to the walker. The children are sorted, and without those that are excluded.
	children []fsys.Child
	roots    []root
	shared   *folder  // of the last root, since many have the same
	probes   []*probe // those that have been started, and not yet reached
	unprobed []int32  // the other children that may be directories
}

// above returns the top.
func (f *feed) above(roots []root) *directory {
	top := &directory{shared: new(folder)}
	if f.options.GitIgnore {
		f.ignorer = f.newIgnorer(roots)
	}
	top.roots = slices.DeleteFunc(roots, func(r root) bool {
		in, leaf := r.locate()
		if !f.options.Span.touches(r.name) || f.excluded(r.name, false) || f.omitted(in.base, leaf) {
			return true
		}
		isVCS := f.options.ExcludeVCS && hasVCSElement(r.name)
		if isVCS {
			f.refuse(top, r.name)
		}
		return isVCS
	})
	for i := range top.roots {
		top.unprobed = append(top.unprobed, int32(i))
	}
	return top
}

func (f *feed) excluded(name string, isDir bool) bool {
	return name != "" && f.options.Exclude.MatchEntry(name, isDir)
}

func (f *feed) omitted(dir, leaf string) bool {
	return f.options.Omit != nil && f.options.Omit(dir, leaf)
}

func sortChildren(children []fsys.Child) []fsys.Child {
	slices.SortFunc(children, func(a, b fsys.Child) int { return strings.Compare(a.Name, b.Name) })
	// A directory that changes while it is read may give a name twice.
	return slices.CompactFunc(children, func(a, b fsys.Child) bool { return a.Name == b.Name })
}

// setChildren takes what listing the directory gave, sorted.
func (d *directory) setChildren(children []fsys.Child, f *feed) {
	d.children = children[:0]
	span := f.options.Span
	isCut := span.endsIn(d.name)
	onDisk := d.folder.path()
	for _, child := range children {
		if isCut && !span.touches(join(d.name, child.Name)) {
			continue
		}
		if !f.options.Exclude.Empty() && f.excluded(join(d.name, child.Name), false) {
			continue
		}
		if d.inCache && !d.spares(child.Name) || f.omitted(onDisk, child.Name) {
			continue
		}
		needsProbe := child.Type == fs.ModeDir || f.hidesKind(child.Type)
		isIgnored := !needsProbe && d.scope.Ignores(child.Name, false) // else its probe asks
		if isIgnored || f.options.ExcludeVCS && isVCSName(child.Name) {
			f.refuse(d, join(d.name, child.Name))
			continue
		}
		if needsProbe {
			d.unprobed = append(d.unprobed, int32(len(d.children)))
		}
		d.children = append(d.children, child)
	}
}

// hidesKind reports whether what a directory says of a child leaves open that it is a directory.
func (f *feed) hidesKind(kind fs.FileMode) bool {
	return kind == fs.ModeIrregular || f.options.Dereference && kind == fs.ModeSymlink
}

func (d *directory) count() int { return len(d.children) + len(d.roots) }

// take returns the item for a child, which it then forgets.
func (d *directory) take(i int) item {
	if d.folder == nil {
		in, leaf := d.roots[i].locate()
		if in != *d.shared {
			d.shared = &in
		}
		return item{location: location{d.shared, leaf}, name: d.roots[i].name, kind: fs.ModeIrregular}
	}
	child := d.children[i]
	d.children[i].Name = ""
	name := join(d.name, child.Name)
	leaf := name[len(name)-len(child.Name):]
	return item{location: location{d.folder, leaf}, name: name, kind: child.Type}
}

// newProbe prepares the probe of the next child that needs one.
func (d *directory) newProbe() *probe {
	i := int(d.unprobed[0])
	d.unprobed = d.unprobed[1:]
	p := &probe{item: d.take(i), index: i, entered: d.entered}
	if d.folder == nil {
		p.entered = d.roots[i].entered
	}
	d.probes = append(d.probes, p)
	return p
}

// isProbed reports whether child i, the next that the walk meets, needs a probe.
func (d *directory) isProbed(i int) bool {
	if len(d.probes) > 0 {
		return d.probes[0].index == i
	}
	return len(d.unprobed) > 0 && int(d.unprobed[0]) == i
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
