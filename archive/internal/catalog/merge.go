package catalog

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sort"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/tree"
)

// fewRuns are as quick to search one by one as merged.
const fewRuns = 4

// mergedCatalog has all names in one order, so that a lookup need not ask each run.
type mergedCatalog struct {
	sorted []*format.Record // without those that are superseded
	lost   []lostPage
}

type lostPage struct {
	number int
	ref    *format.PageRef
	err    error
}

// Merging a page costs about as much as lookupsPerPage looks into one.
const lookupsPerPage = 512

// mergedIfDue counts looks into pages, and merges the catalog once they have cost as much as that does.
// Until then it returns nil, so that a few lookups read only the pages that they need.
func (c *Catalog) mergedIfDue(looks int) *mergedCatalog {
	merged := c.merged.Load()
	if merged != nil || len(c.runs) <= fewRuns {
		return merged
	}
	due := int64(len(c.refs)) * lookupsPerPage
	if c.looks.Add(int64(looks)) < due {
		return nil
	}
	c.merging.Lock()
	defer c.merging.Unlock()
	if c.merged.Load() == nil && c.looks.Load() >= due {
		c.merged.Store(c.merge())
		c.looks.Store(0) // if it failed, it is due again later
	}
	return c.merged.Load()
}

// mergedForScan is mergedIfDue for a scan of some pages for what is within tops.
func (c *Catalog) mergedForScan(tops []string, pages int) *mergedCatalog {
	switch {
	case slices.Contains(tops, ""):
		return nil // the whole catalog is best read page by page
	case c.cache.Len() == len(c.refs):
		return c.mergedIfDue(len(c.refs) * lookupsPerPage) // most of the cost is paid
	}
	return c.mergedIfDue(pages * lookupsPerPage / 4)
}

// merge returns nil if a read fails that may work next time.
func (c *Catalog) merge() *mergedCatalog {
	var m mergedCatalog
	var unread []int
	lists := make([][]*format.Record, len(c.refs))
	for number := range c.refs {
		p, ok := c.cache.Peek(number)
		if ok {
			lists[number] = p.Sorted
		} else {
			unread = append(unread, number)
		}
	}
	for p, err := range c.pages(context.Background(), unread) {
		number := unread[0]
		unread = unread[1:]
		switch {
		case err == nil:
			c.cache.Add(number, p)
			lists[number] = p.Sorted
		case errors.Is(err, format.ErrDamaged):
			m.lost = append(m.lost, lostPage{number, &c.refs[number], err})
		default:
			return nil
		}
	}
	m.sorted = mergeSorted(lists)
	return &m
}

// mergeSorted joins one or more lists that are sorted by name. Of two entries of one name, the later list's stays.
func mergeSorted(lists [][]*format.Record) []*format.Record {
	if len(lists) == 1 {
		return lists[0]
	}
	earlier := mergeSorted(lists[:len(lists)/2])
	later := mergeSorted(lists[len(lists)/2:])
	joined := make([]*format.Record, 0, len(earlier)+len(later))
	for len(earlier) > 0 && len(later) > 0 {
		order := tree.Compare(earlier[0].Name, later[0].Name)
		switch {
		case order < 0:
			joined, earlier = append(joined, earlier[0]), earlier[1:]
		case order > 0:
			joined, later = append(joined, later[0]), later[1:]
		default:
			earlier = earlier[1:]
		}
	}
	return append(append(joined, earlier...), later...)
}

// seek fails if a lost page may have had a better answer.
func (m *mergedCatalog) seek(s *search) (*format.Record, error) {
	s.consider(m.sorted)
	for _, lost := range slices.Backward(m.lost) {
		if s.found() && s.best.PageNumber() > lost.number {
			break
		}
		// A page whose least name is the best one has a later entry of it, or an earlier.
		supersedes := s.best != nil && s.best.Name == lost.ref.Least && s.best.PageNumber() < lost.number
		if supersedes || s.needs(lost.ref) {
			return nil, lost.err
		}
	}
	return s.best, nil
}

// each yields the entries within one of tops, in the order that they were added.
func (m *mergedCatalog) each(ctx context.Context, tops []string, yield func(*format.Record, error) bool) {
	var chosen []*format.Record
	for _, top := range tops {
		i := sort.Search(len(m.sorted), func(i int) bool { return tree.Compare(m.sorted[i].Name, top) >= 0 })
		for ; i < len(m.sorted) && tree.Within(m.sorted[i].Name, top); i++ {
			chosen = append(chosen, m.sorted[i])
		}
	}
	slices.SortFunc(chosen, func(a, b *format.Record) int { return cmp.Compare(a.Ordinal, b.Ordinal) })
	for _, e := range chosen {
		if ctx.Err() != nil {
			yield(nil, context.Cause(ctx))
			return
		}
		if !yield(e, nil) {
			return
		}
	}
}
