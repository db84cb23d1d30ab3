package disk

import (
	"cmp"
	"context"
	"errors"
	"hash/maphash"
	"io/fs"
	"slices"
)

// An ExtraSearch has [Compare] name what [Create] would add and the archive lacks. Such a directory
// is named once, and not entered.
type ExtraSearch struct {
	// Paths are where to look, relative to Compare's directory. The default is all of that.
	Paths []string
	// Choice leaves files out as it would for Create. Its Dir, Dereference, Workers and Calls are Compare's.
	Choice CreateOptions
}

// A nameSet holds names, and the directories above them, by a hash that no input can foresee.
type nameSet struct {
	seed   maphash.Seed
	hashes map[uint64]struct{}
}

func newNameSet() nameSet { return nameSet{maphash.MakeSeed(), map[uint64]struct{}{}} }

func (s nameSet) has(name string) bool {
	_, found := s.hashes[maphash.String(s.seed, name)]
	return found || name == ""
}

func (s nameSet) add(name string) {
	for !s.has(name) {
		s.hashes[maphash.String(s.seed, name)] = struct{}{}
		name, _ = splitPath(name)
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
	switch {
	case errors.Is(it.err, fs.ErrNotExist):
	case !c.archived.has(it.name):
		if it.kind != fs.ModeSocket && !slices.ContainsFunc(outputs, it.info.Same) {
			c.Problem(it.name, Differences{{Aspect: AspectExtra, Disk: typeText(it.kind)}})
		}
	case failure != nil: // a directory that may hide extras
		c.Problem(cmp.Or(it.name, "."), Differences{{Aspect: AspectUnreadable, Err: failure}})
	}
}
