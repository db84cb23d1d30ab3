package combine

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// ErrShards is wrapped by the error for shards that do not add up to one plan's.
var ErrShards = errors.New("the shards are not those of one whole plan")

type plan struct {
	id     [16]byte
	shards int
}

func planOf(c *cursor) plan { return plan{c.shard.Plan, c.shard.Count} }

// checkShards names each shard that is missing, repeated or from another plan.
func checkShards(cursors []*cursor) error {
	var model *cursor // one of the plan that most shards are from
	votes := map[plan]int{}
	for _, c := range cursors {
		if !c.isShard() {
			continue
		}
		votes[planOf(c)]++
		if model == nil || votes[planOf(c)] > votes[planOf(model)] {
			model = c
		}
	}
	if model == nil {
		return nil
	}

	var faults []string
	given := map[int]string{}
	for _, c := range cursors {
		earlier, repeated := given[c.shard.Index]
		switch {
		case !c.isShard():
		case planOf(c) != planOf(model):
			faults = append(faults, fmt.Sprintf("%s is from another plan than %s", c.Label, model.Label))
		case repeated:
			fault := fmt.Sprintf("shard %d is given twice, as %s and %s", c.shard.Index, earlier, c.Label)
			faults = append(faults, fault)
		default:
			given[c.shard.Index] = c.Label
		}
	}
	const shown = 10
	if len(faults) > shown {
		faults = append(faults[:shown], fmt.Sprintf("%d more like those", len(faults)-shown))
	}
	count := model.shard.Count
	missing := missingRanges(slices.Sorted(maps.Keys(given)), count)
	switch {
	case count-len(given) == 1:
		faults = append(faults, fmt.Sprintf("shard %s of %d is missing", missing, count))
	case count > len(given):
		faults = append(faults, fmt.Sprintf("shards %s of %d are missing", missing, count))
	}
	if len(faults) == 0 {
		return nil
	}
	return fmt.Errorf("%w: %s", ErrShards, strings.Join(faults, "; "))
}

// missingRanges words the numbers below count that are not among the sorted ones, as in "1,4-6".
func missingRanges(sorted []int, count int) string {
	var ranges []string
	next := 0
	for _, present := range append(sorted, count) {
		switch {
		case present == next+1:
			ranges = append(ranges, fmt.Sprint(next))
		case present > next:
			ranges = append(ranges, fmt.Sprintf("%d-%d", next, present-1))
		}
		next = present + 1
	}
	return strings.Join(ranges, ",")
}
