package catalog

import (
	"slices"
	"sort"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/tree"
)

// A search is for the least name from `from` on that is within dir, or if exact, for `from` alone.
type search struct {
	from, dir string
	exact     bool
	best      *format.Record
}

func (s *search) found() bool { return s.best != nil && s.best.Name == s.from }

// needs reports whether a page may hold a better name than the best so far.
func (s *search) needs(ref *format.PageRef) bool {
	switch {
	case tree.Compare(ref.Greatest, s.from) < 0:
		return false
	case tree.Compare(ref.Least, s.from) <= 0:
		return true
	case s.exact || !tree.Within(ref.Least, s.dir):
		return false
	}
	return s.best == nil || tree.Compare(ref.Least, s.best.Name) < 0
}

// consider looks among entries that are sorted by name.
func (s *search) consider(sorted []*format.Record) {
	i := sort.Search(len(sorted), func(i int) bool { return tree.Compare(sorted[i].Name, s.from) >= 0 })
	if i == len(sorted) {
		return
	}
	e := sorted[i]
	wanted := e.Name == s.from || !s.exact && tree.Within(e.Name, s.dir)
	if wanted && (s.best == nil || tree.Compare(e.Name, s.best.Name) < 0) {
		s.best = e
	}
}

// Find returns the record with exactly the given name, or nil. The caller must not change it.
func (c *Catalog) Find(name string) (*format.Record, error) {
	return c.seek(search{from: name, dir: name, exact: true})
}

// First is like Find, for the least name from `from` on that is within dir.
func (c *Catalog) First(from, dir string) (*format.Record, error) {
	return c.seek(search{from: from, dir: dir})
}

func (c *Catalog) seek(s search) (*format.Record, error) {
	merged := c.mergedIfDue(len(c.runs))
	if merged != nil {
		return merged.seek(&s)
	}
	// Later pages go first, as their entries supersede.
	for _, run := range slices.Backward(c.runs) {
		refs := c.refs[run.first:run.end]
		i := sort.Search(len(refs), func(i int) bool { return tree.Compare(refs[i].Greatest, s.from) >= 0 })
		if i == len(refs) || !s.needs(&refs[i]) {
			continue
		}
		p, err := c.cached(run.first + i)
		if err != nil {
			return nil, err
		}
		s.consider(p.Sorted)
		if s.found() {
			break
		}
	}
	return s.best, nil
}
