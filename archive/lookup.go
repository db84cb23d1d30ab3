package archive

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"
	"sort"
	"sync"
	"sync/atomic"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/huffar/huffar/archive/internal/tree"
)

// Lookup returns the entry with exactly the given name. It follows no link, and does not find
// a directory that is only implied by the names below it; for those, use Stat.
// If there is none, the error wraps [fs.ErrNotExist].
func (r *Reader) Lookup(name string) (*Entry, error) {
	e, err := r.catalog.seek(name, name, true)
	if e == nil || err != nil {
		return nil, &fs.PathError{Op: "lookup", Path: name, Err: cmp.Or(err, fs.ErrNotExist)}
	}
	return new(*e), nil
}

// A search is for the least name from `from` on that is within dir, or if exact, for `from` alone.
type search struct {
	from, dir string
	exact     bool
	best      *Entry
}

func (s *search) found() bool { return s.best != nil && s.best.Name == s.from }

// needs reports whether a page may hold a better name than the best so far.
func (s *search) needs(ref *pageRef) bool {
	switch {
	case CompareNames(ref.greatest, s.from) < 0:
		return false
	case CompareNames(ref.least, s.from) <= 0:
		return true
	case s.exact || !tree.Within(ref.least, s.dir):
		return false
	}
	return s.best == nil || CompareNames(ref.least, s.best.Name) < 0
}

// consider looks among entries that are sorted by name.
func (s *search) consider(sorted []*Entry) {
	i := sort.Search(len(sorted), func(i int) bool { return CompareNames(sorted[i].Name, s.from) >= 0 })
	if i == len(sorted) {
		return
	}
	e := sorted[i]
	wanted := e.Name == s.from || !s.exact && tree.Within(e.Name, s.dir)
	if wanted && (s.best == nil || CompareNames(e.Name, s.best.Name) < 0) {
		s.best = e
	}
}

// seek returns the entry with the least name from `from` on that is within dir, or nil.
// If exact, it looks for that name alone. The entry belongs to the catalog.
func (c *catalog) seek(from, dir string, exact bool) (*Entry, error) {
	s := search{from: from, dir: dir, exact: exact}
	merged := c.mergedIfDue(len(c.runs))
	if merged != nil {
		return merged.seek(&s)
	}
	// Later pages go first, as their entries supersede.
	for _, run := range slices.Backward(c.runs) {
		refs := c.refs[run.first:run.end]
		i := sort.Search(len(refs), func(i int) bool { return CompareNames(refs[i].greatest, from) >= 0 })
		if i == len(refs) || !s.needs(&refs[i]) {
			continue
		}
		p, err := c.cached(run.first + i)
		if err != nil {
			return nil, err
		}
		s.consider(p.sorted)
		if s.found() {
			break
		}
	}
	return s.best, nil
}

// The cache of a catalog that is in order starts small, and grows only while lookups jump about.
const (
	cachedPages    = 32
	maxCachedPages = 1024
	// A page that is dropped and read again has paid for that if this many lookups lie between misses.
	lookupsPerMiss = 64
)

type pageCache struct {
	*lru.Cache[int, *page]
	lookups atomic.Int64 // since the last miss

	mutex sync.Mutex
	size  int
	seen  map[int]bool // the pages that have been read
}

func (c *catalog) cached(number int) (*page, error) {
	c.cache.lookups.Add(1)
	p, ok := c.cache.Get(number)
	if ok {
		return p, nil
	}
	p, err := c.read(number)
	if err == nil {
		c.cache.admit(number, p)
	}
	return p, err
}

func (c *pageCache) admit(number int, p *page) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	hasty := c.lookups.Swap(0) < lookupsPerMiss
	if hasty && c.seen[number] && c.size < maxCachedPages {
		c.size++
		c.Resize(c.size)
	}
	c.seen[number] = true
	c.Add(number, p)
}

// fewRuns are as quick to search one by one as merged.
const fewRuns = 4

// mergedCatalog has all names in one order, so that a lookup need not ask each run.
type mergedCatalog struct {
	sorted []*Entry // without those that are superseded
	lost   []lostPage
}

type lostPage struct {
	number int
	ref    *pageRef
	err    error
}

// Merging a page costs about as much as lookupsPerPage looks into one.
const lookupsPerPage = 512

// mergedIfDue counts looks into pages, and merges the catalog once they have cost as much as that does.
// Until then it returns nil, so that a few lookups read only the pages that they need.
func (c *catalog) mergedIfDue(looks int) *mergedCatalog {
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
func (c *catalog) mergedForScan(tops []string, pages int) *mergedCatalog {
	switch {
	case slices.Contains(tops, ""):
		return nil // the whole catalog is best read page by page
	case c.cache.Len() == len(c.refs):
		return c.mergedIfDue(len(c.refs) * lookupsPerPage) // most of the cost is paid
	}
	return c.mergedIfDue(pages * lookupsPerPage / 4)
}

// merge returns nil if a read fails that may work next time.
func (c *catalog) merge() *mergedCatalog {
	var m mergedCatalog
	var unread []int
	lists := make([][]*Entry, len(c.refs))
	for number := range c.refs {
		p, ok := c.cache.Peek(number)
		if ok {
			lists[number] = p.sorted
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
			lists[number] = p.sorted
		case errors.Is(err, ErrDamaged):
			m.lost = append(m.lost, lostPage{number, &c.refs[number], err})
		default:
			return nil
		}
	}
	m.sorted = mergeSorted(lists)
	return &m
}

// mergeSorted joins one or more lists that are sorted by name. Of two entries of one name, the later list's stays.
func mergeSorted(lists [][]*Entry) []*Entry {
	if len(lists) == 1 {
		return lists[0]
	}
	earlier := mergeSorted(lists[:len(lists)/2])
	later := mergeSorted(lists[len(lists)/2:])
	joined := make([]*Entry, 0, len(earlier)+len(later))
	for len(earlier) > 0 && len(later) > 0 {
		order := CompareNames(earlier[0].Name, later[0].Name)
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
func (m *mergedCatalog) seek(s *search) (*Entry, error) {
	s.consider(m.sorted)
	for _, lost := range slices.Backward(m.lost) {
		if s.found() && s.best.pageNumber() > lost.number {
			break
		}
		// A page whose least name is the best one has a later entry of it, or an earlier.
		supersedes := s.best != nil && s.best.Name == lost.ref.least && s.best.pageNumber() < lost.number
		if supersedes || s.needs(lost.ref) {
			return nil, lost.err
		}
	}
	return s.best, nil
}

// each yields the entries within one of tops, in the order that they were added.
func (m *mergedCatalog) each(ctx context.Context, tops []string, yield func(*Entry, error) bool) {
	var chosen []*Entry
	for _, top := range tops {
		i := sort.Search(len(m.sorted), func(i int) bool { return CompareNames(m.sorted[i].Name, top) >= 0 })
		for ; i < len(m.sorted) && tree.Within(m.sorted[i].Name, top); i++ {
			chosen = append(chosen, m.sorted[i])
		}
	}
	slices.SortFunc(chosen, func(a, b *Entry) int { return cmp.Compare(a.ordinal, b.ordinal) })
	for _, e := range chosen {
		if ctx.Err() != nil {
			yield(nil, context.Cause(ctx))
			return
		}
		if !yield(new(*e), nil) {
			return
		}
	}
}

func (e *Entry) pageNumber() int { return int(e.ordinal >> ordinalBits) }
