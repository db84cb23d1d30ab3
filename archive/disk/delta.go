package disk

import (
	"slices"
	"sort"

	"github.com/huffar/huffar/archive"
)

const (
	// mostRuns, and one for each extent, bound what one file adds to the catalog.
	mostRuns = 32 << 10
	// After a difference, this many steps are tried in place before the whole of the old file is searched.
	stepsInPlace = 16
)

// A delta is what a large file has in common with one in the base.
type delta struct {
	*pair
	entry   *archive.Entry  // in the base
	extents []archive.Range // of entry
	step    int64           // the least run that is worth borrowing
	anchors *anchors        // nil until a search needs them

	shift  int64 // from an offset in the file to the same bytes in the base, as of the last run
	runs   []sharedRun
	shared int64 // their total length
}

// A sharedRun is a part of the file that the base's has too. It touches no hole of either.
type sharedRun struct {
	archive.Range
	from int64
}

// findDelta compares a file, which has the given layout, with old.
func findDelta(p *pair, layout, old *archive.Entry) *delta {
	d := &delta{pair: p, entry: old, extents: slices.Collect(old.Extents())}
	d.step = max(anchorSize, max(layout.ContentSize(), old.ContentSize())/mostRuns)
	for extent := range layout.Extents() {
		d.compareExtent(extent)
	}
	return d
}

func (d *delta) compareExtent(extent archive.Range) {
	end := extent.End()
	taken := extent.Offset // no run may start before this
	for at := extent.Offset; at < end && !d.failed(); {
		place, found := d.tryInPlace(at, end)
		if !found {
			place, found = d.search(at, end)
		}
		if !found {
			return
		}
		run := d.widen(place, taken, end)
		at = max(run.End(), place.at+1)
		reachesEdge := run.Offset == extent.Offset || run.End() == end
		if run.Length >= d.step || reachesEdge && run.Length >= minDuplicate {
			d.runs = append(d.runs, run)
			d.shared += run.Length
			d.shift = run.from - run.Offset
			taken = run.End()
		}
	}
}

// A meeting is a place where the file and the base's have the same bytes.
type meeting struct{ at, from int64 }

// tryInPlace looks a few steps ahead, as if bytes were only overwritten since the last run or the start.
func (d *delta) tryInPlace(at, end int64) (meeting, bool) {
	for i := 0; i < stepsInPlace && at < end; i++ {
		for _, shift := range slices.Compact([]int64{d.shift, 0}) {
			place := meeting{at, at + shift}
			if d.meets(place, end) {
				return place, true
			}
		}
		at += anchorSize
	}
	return meeting{}, false
}

// meets reports whether an anchor's length is equal at a place, or all up to the end of an extent.
func (d *delta) meets(place meeting, end int64) bool {
	length := min(anchorSize, end-place.at, d.extentAt(place.from).End()-place.from)
	return length >= minDuplicate && d.equalAfter(place.at, place.from, length) == length
}

// search finds the next bytes that are anywhere in the base's file.
func (d *delta) search(at, end int64) (place meeting, found bool) {
	onlyAppended := d.shared >= d.entry.ContentSize()
	if onlyAppended || end-at < anchorSize {
		return meeting{}, false
	}
	if d.anchors == nil {
		d.anchors = newAnchors(d.pair, d.extents, d.step)
	}
	for suggested := range d.anchors.in(d.pair, at, end) {
		// Of bytes that repeat, those that go on from the last run are likeliest to lead far.
		for _, place := range []meeting{{suggested.at, suggested.at + d.shift}, suggested} {
			if d.meets(place, end) {
				return place, true
			}
		}
	}
	return meeting{}, false
}

// widen returns all that is equal around a place, from start to end at most.
func (d *delta) widen(place meeting, start, end int64) sharedRun {
	extent := d.extentAt(place.from)
	before := d.equalBefore(place.at, place.from, min(place.at-start, place.from-extent.Offset))
	after := d.equalAfter(place.at, place.from, min(end-place.at, extent.End()-place.from))
	return sharedRun{archive.Range{Offset: place.at - before, Length: before + after}, place.from - before}
}

// extentAt returns the extent of the base's file that has the offset, or else an empty one there.
func (d *delta) extentAt(offset int64) archive.Range {
	i := sort.Search(len(d.extents), func(i int) bool { return d.extents[i].End() > offset })
	if i == len(d.extents) || d.extents[i].Offset > offset {
		return archive.Range{Offset: offset}
	}
	return d.extents[i]
}
