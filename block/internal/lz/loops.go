package lz

import "github.com/huffar/huffar/huff"

// A Finder is a way to look for matches.
type Finder uint8

// The finders.
const (
	Greedy  Finder = iota // searchFast
	Lazy                  // searchDeep
	Rows                  // lazy, over several candidates
	Optimal               // the cheapest path through all matches
	finderCount
)

// Layout returns the layout of the streams that the finder's matches go into.
func (f Finder) Layout() Layout {
	if f >= Rows {
		return ThreeRepeats
	}
	return OneRepeat
}

// Parameters are what a level says about the search.
type Parameters struct {
	Finder Finder
	// TableBits is the most bits of a hash, and Tables how many tables the finder keeps.
	TableBits, Tables int
}

type searchLoop func(out *batch, src []byte, table []uint32, shift uint, anchor, offset int) (count, end int)

// loops is a kernel's row of inner loops. Each is the twin of the one in genericLoops.
type loops struct {
	search      [Rows]searchLoop
	probe       probeLoop
	split       func(scratch []byte, at *cursors, sequences []sequence, src []byte, last int)
	join        func(sequences []sequence, scratch []byte, at *cursors, last int)
	copyRepeats func(dst []byte, out int, sequences []sequence, lits []byte, last *recent) (done, end, read int)
	copy        func(dst []byte, out int, sequences []sequence, lits []byte) (done, end, read int)
}

var genericLoops = loops{
	search:      [...]searchLoop{Greedy: searchFast, Lazy: searchDeep},
	probe:       probeRow,
	split:       splitSequences,
	join:        joinSequences,
	copyRepeats: copyRepeats,
	copy:        copySequences,
}

// assemblyLoops has the rows of the architecture, whose file fills it in.
var assemblyLoops = map[huff.Kernel]*loops{}

// loopsOf returns the row of the kernel that runs when k is asked for. One without a row runs Go.
func loopsOf(k huff.Kernel) *loops {
	row, ok := assemblyLoops[k.Effective()]
	if !ok {
		return &genericLoops
	}
	return row
}
