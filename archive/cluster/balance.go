package cluster

import (
	"cmp"
	"math"
	"slices"

	"github.com/huffar/huffar/archive"
)

const (
	// entryCost is how many bytes can be archived in the time that opening and describing a file takes.
	entryCost = 8 << 10

	// A ruler keeps up to marksPerShard marks for each shard, and may always keep leastMarks.
	marksPerShard = 64
	leastMarks    = 16 << 10
)

// A mark is a name where a shard could start. Work is a float, since sparse files can overflow any integer.
type mark struct {
	name          string
	before, after float64 // the work up to the entry, without and with it
}

// A ruler samples the names of a walk whose length is not known. It marks an entry that holds a
// multiple of step, and the entry after that one, so that a large file can be cut off on both sides.
// When there are too many marks, step doubles, and the marks are those that it would have given.
type ruler struct {
	marks    []mark
	limit    int
	step     float64
	total    float64
	markNext bool
}

func newRuler(shards int) *ruler {
	return &ruler{limit: max(leastMarks, marksPerShard*shards), step: entryCost, markNext: true}
}

func (r *ruler) add(name string, size int64) {
	m := mark{name: name, before: r.total, after: r.total + float64(size) + entryCost}
	r.total = m.after
	r.offer(m)
	for len(r.marks) > r.limit {
		r.thin()
	}
}

func (r *ruler) offer(m mark) {
	holdsStep := math.Floor(m.after/r.step)*r.step > m.before
	if holdsStep || r.markNext {
		r.marks = append(r.marks, m)
	}
	r.markNext = holdsStep
}

func (r *ruler) thin() {
	old := r.marks
	r.step *= 2
	r.marks = old[:0]
	r.markNext = true
	for _, m := range old {
		r.offer(m)
	}
}

// cut returns the boundaries. Each shard aims at an equal part of the work that is left, so one
// huge file does not starve the shards after it. If the names run out, the last boundary repeats.
func (r *ruler) cut(shards int) []string {
	marks := r.marks
	if len(marks) == 0 {
		marks = []mark{{name: "empty"}} // any name divides nothing evenly
	}
	boundaries := make([]string, 0, shards-1)
	start := 0
	for left := shards; left > 1; left-- {
		done := marks[start].before
		aim := done + (r.total-done)/float64(left)
		start = min(max(nearest(marks, aim), start+1), len(marks)-1)
		boundaries = append(boundaries, marks[start].name)
	}
	// A walk is out of order where one path lies within another that does not reach it.
	slices.SortFunc(boundaries, archive.CompareNames)
	return boundaries
}

// nearest returns the index of the mark that has closest to the given work before it.
func nearest(marks []mark, work float64) int {
	i, _ := slices.BinarySearchFunc(marks, work, func(m mark, work float64) int { return cmp.Compare(m.before, work) })
	if i == len(marks) || i > 0 && work-marks[i-1].before < marks[i].before-work {
		return i - 1
	}
	return i
}
