package disk

import (
	"cmp"
	"context"
	"errors"
	"hash/maphash"
	"io/fs"
	"slices"
	"strings"
)

// An ExtraSearch has [Compare] name what [Create] would add and the archive lacks. Such a directory
// is named once, and not entered.
type ExtraSearch struct {
	// Paths are where to look, relative to Compare's directory. The default is all of that.
	Paths []string
	// Choice leaves files out as it would for Create. Its Dir, Dereference, Workers and Calls are Compare's.
	// Its Outputs get a notice in place of a problem.
	Choice CreateOptions
}

// A nameSet holds names, and the directories above them, by a hash that no input can foresee.
type nameSet struct {
	seed   maphash.Seed
	hashes map[uint64]bool // false for a directory that is only implied
}

func newNameSet() nameSet { return nameSet{maphash.MakeSeed(), map[uint64]bool{}} }

func (s nameSet) has(name string) bool {
	_, found := s.hashes[maphash.String(s.seed, name)]
	return found || name == ""
}

func (s nameSet) hasEntry(name string) bool {
	return s.hashes[maphash.String(s.seed, name)] || name == ""
}

func (s nameSet) add(name string) {
	s.hashes[maphash.String(s.seed, name)] = true
	for dir, _ := splitPath(name); !s.has(dir); dir, _ = splitPath(dir) {
		s.hashes[maphash.String(s.seed, dir)] = false
	}
}

func (c *comparer) findExtras() error {
	options := c.options.Extra.Choice
	options.Dir = c.dir
	options.Dereference = c.options.Dereference
	options.Workers = c.options.Workers
	options.Calls = c.options.Calls
	paths := c.options.Extra.Paths
	if len(paths) == 0 {
		paths = []string{"."}
	}
	roots, err := findRoots(paths, &options, func(string, error) {})
	if err != nil {
		return err
	}
	f := newFeed(c.ctx, &options)
	defer f.close()
	f.enters = c.archived.has
	f.events = &c.Reporter
	measureExtras := func(r *reader, items []item) {
		for i := range items {
			if !c.archived.has(items[i].name) {
				r.measure(items[i : i+1])
			}
		}
	}
	for b := range f.start(roots, measureExtras) {
		<-b.ready
		for i := 0; i < len(b.items) && c.ctx.Err() == nil; i++ {
			c.noteIfExtra(&b.items[i], options.Outputs)
		}
		f.release(b)
	}
	return context.Cause(c.ctx)
}

func (c *comparer) noteIfExtra(it *item, outputs []fs.FileInfo) {
	failure := cmp.Or(it.err, it.changed)
	isImplied := c.archived.has(it.name) && !c.archived.hasEntry(it.name)
	switch {
	case errors.Is(it.err, fs.ErrNotExist):
	case it.kind == fs.ModeSocket && !c.archived.hasEntry(it.name):
	case !c.archived.has(it.name) && slices.ContainsFunc(outputs, it.info.Same):
		c.Notice(it.name, errors.New("this is the archive itself, so move it before you delete the directory"))
	case !c.archived.has(it.name), isImplied && it.kind != fs.ModeDir: // such as a link on the way to an entry
		c.Problem(it.name, Differences{{Aspect: AspectExtra, Disk: typeText(it.kind)}})
	case failure != nil: // a directory that may hide extras
		c.Problem(cmp.Or(it.name, "."), Differences{{Aspect: AspectUnreadable, Err: failure}})
	case isImplied && len(it.xattrs) > 0 && c.heeds(AspectXattrs):
		names := strings.Join(unmatchedXattrs(it.xattrs, nil), ", ")
		c.Problem(it.name, Differences{{Aspect: AspectXattrs, Disk: names}})
	}
}
