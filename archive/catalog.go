package archive

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"iter"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/tree"
)

// catalog reads the pages, and finds entries by name.
type catalog struct {
	reader *Reader
	refs   []pageRef
	runs   []pageRun // a sorted archive has one
	cache  pageCache

	merged  atomic.Pointer[mergedCatalog]
	merging sync.Mutex
	looks   atomic.Int64 // into pages, so far
}

// In a pageRun, each page's names all come after those of the page before.
type pageRun struct{ first, end int }

func (c *catalog) init(r *Reader) {
	c.reader, c.refs = r, r.index.pages
	for i, ref := range c.refs {
		if i == 0 || c.refs[i-1].entries == 0 || CompareNames(c.refs[i-1].greatest, ref.least) >= 0 {
			c.runs = append(c.runs, pageRun{first: i})
		}
		c.runs[len(c.runs)-1].end = i + 1
	}
	c.cache.size = cachedPages
	if len(c.runs) > fewRuns {
		c.cache.size = len(c.refs) // any lookup may need all of them
	}
	c.cache.Cache, c.cache.seen = newCache[int, *page](c.cache.size), map[int]bool{}
}

// read decodes a page from its mirror, or failing that from its first copy.
func (c *catalog) read(number int) (*page, error) {
	p, err := c.readCopy(number, kindMirror, c.refs[number].copies[1])
	if errors.Is(err, ErrDamaged) {
		p, err = c.readCopy(number, kindPage, c.refs[number].copies[0])
	}
	if errors.Is(err, ErrDamaged) {
		err = explainLoss(err, c.refs, number)
	}
	return p, err
}

// explainLoss adds what the root knows of a page to the error for its loss.
func explainLoss(err error, refs []pageRef, number int) error {
	ref := refs[number]
	err = fmt.Errorf("%w; it lists %d entries from %s to %s", err, ref.entries, ref.least, ref.greatest)
	overlaps := func(earlier pageRef) bool {
		return CompareNames(ref.least, earlier.greatest) <= 0 && CompareNames(earlier.least, ref.greatest) <= 0
	}
	if slices.ContainsFunc(refs[:number], overlaps) {
		return fmt.Errorf("%w, so an earlier entry between those names may be a superseded version", err)
	}
	return err
}

func (c *catalog) readCopy(number int, kind frameKind, where Range) (*page, error) {
	describe := func(err error) error { return damaged(fmt.Sprint("catalog page ", number), err) }
	f, err := c.reader.readFrame(nil, where, kind, int64(number), describe)
	if err != nil {
		return nil, err
	}
	p, err := f.decodePage()
	if err != nil {
		return nil, err
	}
	if ref := c.refs[number]; ref.entries != len(p.entries) || ref.least != p.least() || ref.greatest != p.greatest() {
		return nil, describe(at(errMisplaced, f.offset))
	}
	for i := range p.entries {
		e := &p.entries[i]
		if e.DataRange().End() > c.reader.index.dataBytes {
			return nil, describe(at(errBeyondData, f.offset))
		}
		e.Incomplete = e.DataRange().overlaps(c.reader.index.gaps)
	}
	return p, nil
}

var errBeyondData = errors.New("a file's content lies past the end of the data")

// Entries yields the entries in the order that they were added, but for those that a later one
// of the same name supersedes. After an error that wraps [ErrDamaged], it goes on with the next page.
// Of a lost page only the least and greatest names are known. Its error says so if it may have
// superseded others that were yielded.
func (r *Reader) Entries(ctx context.Context) iter.Seq2[*Entry, error] {
	return r.catalog.entries(ctx, []string{""})
}

// entries yields those within one of dirs, and perhaps others that share their pages.
func (c *catalog) entries(ctx context.Context, dirs []string) iter.Seq2[*Entry, error] {
	return func(yield func(*Entry, error) bool) {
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
				if !yield(nil, err) || !errors.Is(err, ErrDamaged) {
					return
				}
				continue
			}
			for i := range p.entries {
				if e := &p.entries[i]; !e.superseded && !superseded(e) && !yield(e, nil) {
					return
				}
			}
		}
	}
}

// outermost returns, in order, those of dirs that are not within another.
func outermost(dirs []string) []string {
	var tops []string
	for _, dir := range slices.SortedFunc(slices.Values(dirs), CompareNames) {
		if len(tops) == 0 || !tree.Within(dir, tops[len(tops)-1]) {
			tops = append(tops, dir)
		}
	}
	return tops
}

// pagesWithin returns the numbers of the pages that may hold a name within one of tops.
func (c *catalog) pagesWithin(tops []string) []int {
	var numbers []int
	for number, ref := range c.refs {
		// Only the two on either side of the page's least name can matter.
		i, _ := slices.BinarySearchFunc(tops, ref.least, CompareNames)
		startsWithin := i > 0 && tree.Within(ref.least, tops[i-1])
		reachesNext := i < len(tops) && CompareNames(tops[i], ref.greatest) <= 0
		if startsWithin || reachesNext {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

// pages yields pages that the caller may keep.
func (c *catalog) pages(ctx context.Context, numbers []int) iter.Seq2[*page, error] {
	const prefetched = 256
	return func(yield func(*page, error) bool) {
		for batch := range slices.Chunk(numbers, prefetched) {
			for _, number := range batch {
				c.reader.prefetch(c.refs[number].copies[1])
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
func (c *catalog) supersededAmong(ctx context.Context, numbers []int) func(*Entry) bool {
	last := map[string]int64{}
	lostBounds := map[string]int{} // the root still knows two names of a lost page
	// The pass that yields the entries reports the pages that fail here.
	each := func(visit func(*Entry)) {
		rest := numbers
		for p, err := range c.pages(ctx, numbers) {
			if errors.Is(err, ErrDamaged) {
				ref := c.refs[rest[0]]
				lostBounds[ref.least], lostBounds[ref.greatest] = rest[0], rest[0]
			}
			for i := 0; err == nil && i < len(p.sorted); i++ {
				visit(p.sorted[i])
			}
			rest = rest[1:]
		}
	}
	if len(c.runs) > 1 {
		seed := maphash.MakeSeed()
		var hashes []uint64
		each(func(e *Entry) { hashes = append(hashes, maphash.String(seed, e.Name)) })
		slices.Sort(hashes)
		repeated := map[uint64]bool{}
		for i := 1; i < len(hashes); i++ {
			if hashes[i-1] == hashes[i] {
				repeated[hashes[i]] = true
			}
		}
		if len(repeated) > 0 {
			each(func(e *Entry) {
				if repeated[maphash.String(seed, e.Name)] {
					last[e.Name] = e.ordinal
				}
			})
		}
	}
	return func(e *Entry) bool {
		// A directory stays, since its mode guards what is below it.
		return last[e.Name] > e.ordinal || lostBounds[e.Name] > e.pageNumber() && !e.Mode.IsDir()
	}
}
