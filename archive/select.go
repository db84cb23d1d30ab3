package archive

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/glob"
	"github.com/huffar/huffar/archive/internal/tree"
)

// selection is a Source with some of a Reader's entries.
type selection struct {
	*Reader
	names   []string
	exclude Patterns
	exact   bool
}

// Select returns the entries that names choose, or all if there are none, less those that
// exclude matches. It reads only the catalog pages that can hold them.
//
// A name chooses the entry of that name and all below it. If there is none, and the name has
// glob characters, it is a pattern as in [Patterns], but one with a slash matches from the top.
// After the last entry, the names that chose nothing give an error that wraps [fs.ErrNotExist].
func (r *Reader) Select(names []string, exclude Patterns) Source {
	return &selection{Reader: r, names: slices.Clone(names), exclude: exclude}
}

// SelectExact is like [Reader.Select], but a name chooses only the entry of that name: it is never
// a pattern, and a directory comes without what is below it. No names choose nothing.
func (r *Reader) SelectExact(names []string, exclude Patterns) Source {
	return &selection{Reader: r, names: slices.Clone(names), exclude: exclude, exact: true}
}

// unmatchedError lists names that chose nothing.
type unmatchedError []string

func (e unmatchedError) Error() string {
	const mostNamed = 100
	names := strings.Join(e[:min(len(e), mostNamed)], ", ")
	if len(e) > mostNamed {
		names += fmt.Sprintf(" and %d more", len(e)-mostNamed)
	}
	return names + ": not found in the archive"
}

func (e unmatchedError) Unwrap() error { return fs.ErrNotExist }

// A choice is a selection's names, ready for matching. They are known by their index in given.
type choice struct {
	all   bool
	exact bool
	given []string // those that need a match
	dirs  []string // all matches lie within these

	literals map[string]int
	// globs are kept by the directory that their matches lie within, so that a long list
	// does not have each of them tried on every entry.
	globs map[string]*Patterns
}

func (s *selection) compile() (*choice, error) {
	c := &choice{
		all:      len(s.names) == 0 && !s.exact,
		exact:    s.exact,
		literals: make(map[string]int, len(s.names)),
		globs:    map[string]*Patterns{},
	}
	var globLike []string
	for _, given := range s.names {
		name, _ := CleanName(given)
		if name == "" && given != "" {
			c.all = c.all || !s.exact // the top has no entry of its own
			continue
		}
		_, seen := c.literals[name]
		if seen {
			continue
		}
		c.literals[name] = len(c.given)
		c.given = append(c.given, given)
		c.dirs = append(c.dirs, name)
		if !s.exact && glob.Is(name) {
			globLike = append(globLike, name)
		}
	}
	slices.SortFunc(globLike, tree.Compare) // so that each page is read once
	for _, name := range globLike {
		literal, err := s.catalog.First(name, name)
		if err != nil && !errors.Is(err, ErrDamaged) {
			return nil, err
		}
		if literal == nil {
			c.makeGlob(name)
		}
	}
	if c.all {
		c.dirs = []string{""}
	}
	return c, nil
}

// makeGlob takes one of the names as a pattern.
func (c *choice) makeGlob(name string) {
	index := c.literals[name]
	dir := glob.Dir(name)
	c.dirs[index] = dir
	if c.globs[dir] == nil {
		c.globs[dir] = new(Patterns)
	}
	anyDepth := !strings.Contains(strings.TrimRight(c.given[index], "/"), "/")
	c.globs[dir].add(name, patternRule{index: index}, anyDepth, true)
}

// each calls found with the index of every name that chooses an entry.
func (c *choice) each(name string, isDir bool, found func(index int)) {
	for above := name; len(c.given) > 0; above = above[:max(strings.LastIndexByte(above, '/'), 0)] {
		index, isGiven := c.literals[above]
		if isGiven {
			found(index)
		}
		globs := c.globs[above]
		if globs != nil {
			globs.each(name, isDir, found)
		}
		if above == "" || c.exact {
			return
		}
	}
}

func (s *selection) Entries(ctx context.Context) iter.Seq2[*Entry, error] {
	return func(yield func(*Entry, error) bool) {
		include, err := s.compile()
		if err != nil {
			yield(nil, err)
			return
		}
		matched := make([]bool, len(include.given))
		for e, err := range s.catalog.Records(ctx, include.dirs) {
			if err != nil {
				if !yield(nil, err) || !errors.Is(err, ErrDamaged) {
					return
				}
				continue
			}
			chosen := include.all
			include.each(e.Name, e.Mode.IsDir(), func(index int) {
				chosen = true
				matched[index] = true
			})
			if chosen && !s.exclude.MatchEntry(e.Name, e.Mode.IsDir()) && !yield(entryOf(e), nil) {
				return
			}
		}
		var unmatched unmatchedError
		for i, name := range include.given {
			if !matched[i] {
				unmatched = append(unmatched, name)
			}
		}
		if unmatched != nil {
			yield(nil, unmatched)
		}
	}
}

// Sorted is like [Reader.Entries], but yields in the order of a sorted walk, sets each entry's Stamp,
// and stops at the first error. It holds one page of a sorted archive in memory, and all of another.
func (r *Reader) Sorted(ctx context.Context) iter.Seq2[*Entry, error] {
	return func(yield func(*Entry, error) bool) {
		pages := r.archive.Root.Pages
		byPage := inOrder(pages)
		var held []*Entry
		release := func() bool {
			slices.SortFunc(held, func(a, b *Entry) int { return tree.Compare(a.Name, b.Name) })
			for _, e := range held {
				if !yield(e, nil) {
					return false
				}
			}
			held = held[:0]
			return true
		}
		for e, err := range r.Entries(ctx) {
			if err != nil {
				yield(nil, err)
				return
			}
			e.Stamp = r.StampOf(e)
			held = append(held, e)
			page, place := format.Locate(e.ordinal - 1)
			endsPage := place == pages[page].Entries-1 // a page's last entry is superseded by none of its own
			if byPage && endsPage && !release() {
				return
			}
		}
		release()
	}
}

// inOrder reports whether each page's names all come after those of the page before.
func inOrder(pages []format.PageRef) bool {
	for i := 1; i < len(pages); i++ {
		if tree.Compare(pages[i-1].Greatest, pages[i].Least) >= 0 {
			return false
		}
	}
	return true
}
