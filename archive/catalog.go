package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"io/fs"
	"iter"
	"slices"
	"sort"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/huffar/huffar/archive/internal/tree"
)

// cachedPages are kept for looking up names in a catalog that is in order.
const cachedPages = 32

// catalog finds entries by name.
type catalog struct {
	reader *Reader
	refs   []pageRef
	// inOrder says that each page's names all come after those of the page before.
	inOrder bool
	cache   *lru.Cache[int, *page]
}

func (c *catalog) init(r *Reader) {
	c.reader, c.refs, c.inOrder = r, r.index.pages, true
	for i := 1; i < len(c.refs); i++ {
		c.inOrder = c.inOrder && c.refs[i-1].entries > 0 && CompareNames(c.refs[i-1].greatest, c.refs[i].least) < 0
	}
	if c.inOrder {
		c.cache = newCache[int, *page](cachedPages)
	} else {
		c.cache = newCache[int, *page](len(c.refs)) // any lookup may need all of them
	}
}

// read decodes a page from its mirror, or failing that from its first copy.
func (c *catalog) read(number int) (*page, error) {
	p, err := c.readCopy(number, kindMirror, c.refs[number].copies[1])
	if errors.Is(err, ErrDamaged) {
		p, err = c.readCopy(number, kindPage, c.refs[number].copies[0])
	}
	if errors.Is(err, ErrDamaged) {
		err = c.refs[number].explain(err)
	}
	return p, err
}

// explain adds what the root knows of a page to the error for its loss.
func (ref pageRef) explain(err error) error {
	return fmt.Errorf("%w; it lists %d entries from %s to %s", err, ref.entries, ref.least, ref.greatest)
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

func (c *catalog) cached(number int) (*page, error) {
	if p, ok := c.cache.Get(number); ok {
		return p, nil
	}
	p, err := c.read(number)
	if err == nil {
		c.cache.Add(number, p)
	}
	return p, err
}

// seek returns the entry with the least name from `from` on that is within dir, or nil.
// If exact, it looks for that name alone. The entry belongs to the cache.
func (c *catalog) seek(from, dir string, exact bool) (*Entry, error) {
	first, last := 0, len(c.refs)
	if c.inOrder {
		first = sort.Search(last, func(i int) bool { return CompareNames(c.refs[i].greatest, from) >= 0 })
		last = min(first+1, last)
	}
	var best *Entry
	// Later pages go first, as their entries supersede.
	for number := last - 1; number >= first; number-- {
		ref := c.refs[number]
		if CompareNames(ref.greatest, from) < 0 || best != nil && CompareNames(ref.least, best.Name) >= 0 ||
			CompareNames(ref.least, from) > 0 && (exact || !tree.Within(ref.least, dir)) {
			continue
		}
		p, err := c.cached(number)
		if err != nil {
			return nil, err
		}
		i, _ := slices.BinarySearchFunc(p.sorted, from, func(e *Entry, name string) int { return CompareNames(e.Name, name) })
		switch e := p.sorted[i]; {
		case e.Name == from:
			return e, nil
		case !exact && tree.Within(e.Name, dir) && (best == nil || CompareNames(e.Name, best.Name) < 0):
			best = e
		}
	}
	return best, nil
}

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

// Entries yields the entries in the order that they were added, but for those that a later one
// of the same name supersedes. After an error that wraps [ErrDamaged], it goes on with the next page.
func (r *Reader) Entries(ctx context.Context) iter.Seq2[*Entry, error] {
	return r.catalog.entries(ctx, []string{""})
}

// entries yields those on the pages that may hold a name within one of dirs.
func (c *catalog) entries(ctx context.Context, dirs []string) iter.Seq2[*Entry, error] {
	return func(yield func(*Entry, error) bool) {
		var numbers []int
		for number, ref := range c.refs {
			if slices.ContainsFunc(dirs, func(dir string) bool {
				return tree.Within(ref.least, dir) || CompareNames(ref.least, dir) <= 0 && CompareNames(dir, ref.greatest) <= 0
			}) {
				numbers = append(numbers, number)
			}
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
	// The pass that yields the entries reports the pages that fail here.
	each := func(visit func(*Entry)) {
		for p, err := range c.pages(ctx, numbers) {
			for i := 0; err == nil && i < len(p.sorted); i++ {
				visit(p.sorted[i])
			}
		}
	}
	if !c.inOrder {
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
	return func(e *Entry) bool { return len(last) > 0 && last[e.Name] > e.ordinal }
}
