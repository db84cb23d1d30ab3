// Package catalog turns names into records, whether an archive is sorted or not.
package catalog

import (
	"context"
	"errors"
	"hash/maphash"
	"iter"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
	"github.com/huffar/huffar/archive/internal/tree"
)

// A Catalog reads the pages, and finds records by name. It is safe for concurrent use.
type Catalog struct {
	archive *frames.Indexed
	refs    []format.PageRef
	runs    []pageRun // a sorted archive has one
	cache   pageCache
	stamps  stampCache

	merged  atomic.Pointer[mergedCatalog]
	merging sync.Mutex
	looks   atomic.Int64 // into pages, so far
}

// In a pageRun, each page's names all come after those of the page before.
type pageRun struct{ first, end int }

// New returns the catalog of an archive. It reads nothing yet.
func New(archive *frames.Indexed) *Catalog {
	c := &Catalog{archive: archive, refs: archive.Root.Pages}
	for i, ref := range c.refs {
		if i == 0 || c.refs[i-1].Entries == 0 || tree.Compare(c.refs[i-1].Greatest, ref.Least) >= 0 {
			c.runs = append(c.runs, pageRun{first: i})
		}
		c.runs[len(c.runs)-1].end = i + 1
	}
	c.cache.size = cachedPages
	if len(c.runs) > fewRuns {
		c.cache.size = len(c.refs) // any lookup may need all of them
	}
	c.cache.Cache = frames.NewLRU[int, *format.Page](c.cache.size)
	c.cache.seen = map[int]bool{}
	return c
}

func (c *Catalog) read(number int) (*format.Page, error) { return c.archive.Page(number, c.fitToData) }

// fitToData checks that the records' content exists, and marks those that have a gap in it.
func (c *Catalog) fitToData(p *format.Page) error {
	root := c.archive.Root
	for i := range p.Records {
		content := p.Records[i].DataRange()
		if content.End() > root.DataBytes {
			return format.ErrBeyondData
		}
		p.Records[i].Incomplete = p.Records[i].BorrowsGaps || content.Overlaps(root.Gaps)
	}
	return nil
}

// Records yields those within one of dirs, and perhaps others that share their pages, in the order
// that they were added. It leaves out those that are superseded. The caller must not change them.
// After an error that wraps ErrDamaged, it goes on with the next page.
func (c *Catalog) Records(ctx context.Context, dirs []string) iter.Seq2[*format.Record, error] {
	return func(yield func(*format.Record, error) bool) {
		tops := outermost(dirs)
		numbers := c.pagesWithin(tops)
		merged := c.mergedForScan(tops, len(numbers))
		if merged != nil && merged.lost == nil { // lost pages are reported in their turn, below
			merged.each(ctx, tops, yield)
			return
		}
		superseded := c.supersededAmong(ctx, numbers)
		for p, err := range c.pages(ctx, numbers) {
			if err != nil {
				if !yield(nil, err) || !errors.Is(err, format.ErrDamaged) {
					return
				}
				continue
			}
			for i := range p.Records {
				r := &p.Records[i]
				if !r.Superseded && !superseded(r) && !yield(r, nil) {
					return
				}
			}
		}
	}
}

// outermost returns, in order, those of dirs that are not within another.
func outermost(dirs []string) []string {
	var tops []string
	for _, dir := range slices.SortedFunc(slices.Values(dirs), tree.Compare) {
		if len(tops) == 0 || !tree.Within(dir, tops[len(tops)-1]) {
			tops = append(tops, dir)
		}
	}
	return tops
}

// pagesWithin returns the numbers of the pages that may hold a name within one of tops.
func (c *Catalog) pagesWithin(tops []string) []int {
	var numbers []int
	for number, ref := range c.refs {
		// Only the two on either side of the page's least name can matter.
		i, _ := slices.BinarySearchFunc(tops, ref.Least, tree.Compare)
		startsWithin := i > 0 && tree.Within(ref.Least, tops[i-1])
		reachesNext := i < len(tops) && tree.Compare(tops[i], ref.Greatest) <= 0
		if startsWithin || reachesNext {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

// pages yields pages that the caller may keep.
func (c *Catalog) pages(ctx context.Context, numbers []int) iter.Seq2[*format.Page, error] {
	const prefetched = 256
	return func(yield func(*format.Page, error) bool) {
		for batch := range slices.Chunk(numbers, prefetched) {
			for _, number := range batch {
				c.archive.Prefetch(c.refs[number].Mirror)
			}
			for _, number := range batch {
				if ctx.Err() != nil {
					yield(nil, context.Cause(ctx))
					return
				}
				if !yield(c.read(number)) {
					return
				}
			}
		}
	}
}

// supersededAmong returns a test for whether a later page has an entry of the same name.
// A first pass finds the names that may repeat, at 8 bytes for each, and a second their last entries.
func (c *Catalog) supersededAmong(ctx context.Context, numbers []int) func(*format.Record) bool {
	last := map[string]int64{}
	lostBounds := map[string]int{} // the root still knows two names of a lost page
	// The pass that yields the entries reports the pages that fail here.
	each := func(visit func(*format.Record)) {
		rest := numbers
		for p, err := range c.pages(ctx, numbers) {
			if errors.Is(err, format.ErrDamaged) {
				ref := c.refs[rest[0]]
				lostBounds[ref.Least], lostBounds[ref.Greatest] = rest[0], rest[0]
			}
			for i := 0; err == nil && i < len(p.Sorted); i++ {
				visit(p.Sorted[i])
			}
			rest = rest[1:]
		}
	}
	if len(c.runs) > 1 {
		seed := maphash.MakeSeed()
		var hashes []uint64
		each(func(e *format.Record) { hashes = append(hashes, maphash.String(seed, e.Name)) })
		slices.Sort(hashes)
		repeated := map[uint64]bool{}
		for i := 1; i < len(hashes); i++ {
			if hashes[i-1] == hashes[i] {
				repeated[hashes[i]] = true
			}
		}
		if len(repeated) > 0 {
			each(func(e *format.Record) {
				if repeated[maphash.String(seed, e.Name)] {
					last[e.Name] = e.Ordinal
				}
			})
		}
	}
	return func(e *format.Record) bool {
		// A directory stays, since its mode guards what is below it.
		return last[e.Name] > e.Ordinal || lostBounds[e.Name] > e.PageNumber() && !e.Mode.IsDir()
	}
}
