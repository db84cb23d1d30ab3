package disk

import (
	"iter"

	"github.com/huffar/huffar/archive"
)

// A file that changes a little every day would come to borrow from every day's archive, and reading it
// would open them all and decode a block of each. So once it takes only scraps from mostScraps parts,
// those are stored again, together.
const (
	scrapBytes = 128 << 10
	mostScraps = 8
)

// scrapsOf returns the ranges of a file in the base that are better not borrowed again, in order.
func scrapsOf(old *archive.Entry) []archive.Range {
	if len(old.Holes) > 0 {
		return nil // loans count the content without them
	}
	loans := old.Loans()
	lent := map[archive.Part]int64{}
	for _, loan := range loans {
		lent[loan.Part] += loan.Range.Length
	}
	var scraps []archive.Range
	parts := map[archive.Part]bool{}
	for _, loan := range loans {
		if lent[loan.Part] < scrapBytes {
			parts[loan.Part] = true
			scraps = append(scraps, archive.Range{Offset: loan.Offset, Length: loan.Range.Length})
		}
	}
	if len(parts) < mostScraps {
		return nil
	}
	return scraps
}

// withoutScraps yields the parts of runs that have none of scraps as their source.
func withoutScraps(runs []sharedRun, scraps []archive.Range) iter.Seq[sharedRun] {
	return func(yield func(sharedRun) bool) {
		for _, run := range runs {
			at, end := run.from, run.from+run.Length
			upTo := func(to int64) bool {
				part := archive.Range{Offset: run.Offset + at - run.from, Length: to - at}
				return part.Length <= 0 || yield(sharedRun{Range: part, from: at})
			}
			for _, scrap := range scraps {
				if scrap.End() <= at || scrap.Offset >= end {
					continue
				}
				if !upTo(scrap.Offset) {
					return
				}
				at = scrap.End()
			}
			if !upTo(end) {
				return
			}
		}
	}
}
