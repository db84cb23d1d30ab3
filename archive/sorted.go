package archive

import (
	"context"
	"iter"
	"slices"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/tree"
)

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
