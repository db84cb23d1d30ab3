package disk

import (
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/huffar/huffar/archive"
)

// The crew decides what a file borrows, from the file and the base alone, so that neither order nor
// timing has a say. A name, a hint or an inode number suggests a source. Only equal bytes are borrowed.

// A borrowing is what an item has to do with the base.
type borrowing struct {
	namesake *archive.Entry // the base's file of the same name
	baseErr  error          // why something in the base could not be used

	lent     *archive.Entry  // has the item's size, holes and loans; nil if it borrows nothing
	source   *archive.Entry  // the file in the base, if all of it is borrowed
	loans    []archive.Range // or else, the parts of the item that are
	loansSum uint64          // stands for where in the base those are
}

// borrowedBytes counts the holes of a file only if none of it is stored.
func (it *item) borrowedBytes() (total int64) {
	if it.source != nil {
		return it.info.Size
	}
	for _, loan := range it.loans {
		total += loan.Length
	}
	return total
}

// borrow looks in the base for the item's bytes, which are in content.
func (r *reader) borrow(it *item, content io.ReaderAt) {
	if it.namesake != nil && r.borrowIfEqual(it, content, it.namesake) {
		return
	}
	if it.info.Size < minDuplicate {
		return
	}
	index := r.baseIndex()
	for _, name := range index.find(index.byHint, hintKey(it.hint, it.info.Size)) {
		if it.namesake != nil && name == it.name {
			continue
		}
		old := r.candidate(it, name)
		if old != nil && r.borrowIfEqual(it, content, old) {
			return
		}
	}
	if it.extent == large {
		names := index.find(index.byInode, it.info.ID.Inode)
		if !it.linksByContent() { // or else all its names must borrow alike
			names = append(names, it.name)
		}
		names = append(names, index.find(index.byHead, headKey(it.hint))...)
		r.borrowMost(it, content, names)
	}
}

func (r *reader) candidate(it *item, name string) *archive.Entry {
	old, err := r.base.file(name)
	it.baseErr = cmp.Or(it.baseErr, err)
	return old
}

func (r *reader) borrowIfEqual(it *item, content io.ReaderAt, old *archive.Entry) bool {
	if old.Size != it.info.Size || !slices.Equal(old.Holes, it.holes) {
		return false
	}
	p := r.newPair(content, old)
	for extent := range old.Extents() {
		if p.equalAfter(extent.Offset, extent.Offset, extent.Length) < extent.Length {
			it.baseErr = cmp.Or(it.baseErr, p.oldErr)
			return false
		}
	}
	return r.borrowAll(it, old)
}

func (r *reader) borrowAll(it *item, old *archive.Entry) bool {
	lent := &archive.Entry{Name: it.name}
	if err := r.base.lender.LendAll(lent, old); err != nil {
		it.baseErr = cmp.Or(it.baseErr, err)
		return false
	}
	it.lent = lent
	it.source = old
	return true
}

// borrowMost borrows parts of whichever of the named files has most in common with the item.
func (r *reader) borrowMost(it *item, content io.ReaderAt, names []string) {
	layout := it.layout()
	enough := layout.ContentSize() / 4 * 3
	var best *delta
	for i, name := range names {
		if slices.Contains(names[:i], name) {
			continue
		}
		old := r.candidate(it, name)
		if old == nil {
			continue
		}
		d := findDelta(r.newPair(content, old), layout, old)
		it.baseErr = cmp.Or(it.baseErr, d.oldErr)
		if d.failed() || d.shared == 0 || best != nil && d.shared <= best.shared {
			continue
		}
		best = d
		if best.shared >= enough {
			break
		}
	}
	if best != nil {
		r.borrowRuns(it, best)
	}
}

// borrowRuns borrows as many of the runs as an entry can.
func (r *reader) borrowRuns(it *item, d *delta) {
	lent := &archive.Entry{Name: it.name, Size: it.info.Size, Holes: it.holes}
	sources := binary.AppendUvarint(nil, d.entry.ContentID())
	for run := range withoutScraps(d.runs, scrapsOf(d.entry)) {
		if err := r.base.lender.Lend(lent, run.Range, d.entry, run.from); err != nil {
			if !errors.Is(err, archive.ErrInvalid) {
				it.baseErr = cmp.Or(it.baseErr, err)
			}
			break
		}
		it.lent = lent
		it.loans = append(it.loans, run.Range)
		sources = binary.AppendVarint(sources, run.Offset)
		sources = binary.AppendVarint(sources, run.Length)
		sources = binary.AppendVarint(sources, run.from)
	}
	if it.lent != nil {
		it.loansSum = digestOf(sources).Lo
	}
}

// unite returns the ranges that are in either list, in order, with those that touch joined.
// No two of them overlap.
func unite(a, b []archive.Range) (united []archive.Range) {
	all := slices.Concat(a, b)
	slices.SortFunc(all, func(x, y archive.Range) int { return cmp.Compare(x.Offset, y.Offset) })
	for _, r := range all {
		last := len(united) - 1
		if last >= 0 && united[last].End() == r.Offset {
			united[last].Length += r.Length
		} else {
			united = append(united, r)
		}
	}
	return united
}
