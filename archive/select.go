package archive

import (
	"context"
	"errors"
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
}

// Select returns the entries that names choose, or all if there are none, less those that
// exclude matches. It reads only the catalog pages that can hold them.
//
// A name chooses the entry of that name and all below it. If there is none, and the name has
// glob characters, it is a pattern as in [Patterns], but one with a slash matches from the top.
// After the last entry, the names that chose nothing give an error that wraps [fs.ErrNotExist].
func (r *Reader) Select(names []string, exclude Patterns) Source {
	return &selection{r, slices.Clone(names), exclude}
}

// unmatchedError lists names that chose nothing.
type unmatchedError []string

func (e unmatchedError) Error() string { return strings.Join(e, ", ") + ": not found in the archive" }
func (e unmatchedError) Unwrap() error { return fs.ErrNotExist }

// compile returns the names as patterns, the directories that all their matches lie within,
// and whether all entries are chosen. unmatched has the names that need a match, by pattern index.
func (s *selection) compile() (include Patterns, dirs []string, all bool, unmatched []string, err error) {
	seen := map[string]bool{}
	for _, given := range s.names {
		name, _ := CleanName(given)
		if name == "" && given != "" {
			all = true
			continue
		}
		if seen[name] {
			continue
		}
		seen[name] = true
		isGlob, dir := glob.Is(name), name
		if isGlob {
			literal, err := s.catalog.First(name, name)
			if err != nil && !errors.Is(err, ErrDamaged) {
				return Patterns{}, nil, false, nil, err
			}
			isGlob = literal == nil
		}
		if isGlob {
			dir = glob.Dir(name)
		}
		anyDepth := isGlob && !strings.Contains(strings.TrimRight(given, "/"), "/")
		include.add(name, patternRule{index: len(unmatched)}, anyDepth, isGlob)
		dirs, unmatched = append(dirs, dir), append(unmatched, given)
	}
	all = all || len(s.names) == 0
	if all {
		dirs = []string{""}
	}
	return include, dirs, all, unmatched, nil
}

func (s *selection) Entries(ctx context.Context) iter.Seq2[*Entry, error] {
	return func(yield func(*Entry, error) bool) {
		include, dirs, all, names, err := s.compile()
		if err != nil {
			yield(nil, err)
			return
		}
		matched := make([]bool, len(names))
		for e, err := range s.catalog.Records(ctx, dirs) {
			if err != nil {
				if !yield(nil, err) || !errors.Is(err, ErrDamaged) {
					return
				}
				continue
			}
			chosen := all
			include.each(e.Name, e.Mode.IsDir(), func(index int) {
				chosen = true
				matched[index] = true
			})
			if chosen && !s.exclude.MatchEntry(e.Name, e.Mode.IsDir()) && !yield(entryOf(e), nil) {
				return
			}
		}
		var unmatched unmatchedError
		for i, name := range names {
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
