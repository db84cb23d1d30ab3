package block

import "github.com/huffar/huffar/block/internal/lz"

// A Level trades speed for size.
type Level int

// The levels have the numbers that the huffar command gives them, but for Store, its level 0.
const (
	Store   Level = -1 // no compression
	Default Level = 0  // the same as Fast
	Entropy Level = 1  // Huffman coding alone, of byte planes where they help
	Fast    Level = 2  // a greedy search for matches first
	Deep    Level = 3  // a deeper, lazy search
	Strong  Level = 4  // a search over many candidates, with repeat offsets, and filters
	Best    Level = 5  // the same with an optimal parse
)

// A recipe is all that a level stands for.
type recipe struct {
	blockSize int
	stores    bool
	search    *lz.Parameters // nil if it looks for no matches
}

var recipes = map[Level]*recipe{
	Store:   {blockSize: 1 << 20, stores: true},
	Entropy: {blockSize: 1 << 20},
	Fast:    {blockSize: 1 << 20, search: &lz.Parameters{Finder: lz.Greedy, TableBits: 15, Tables: 1}},
	Deep:    {blockSize: 4 << 20, search: &lz.Parameters{Finder: lz.Lazy, TableBits: 17, Tables: 2}},
	Strong:  {blockSize: 8 << 20, search: &lz.Parameters{Finder: lz.Rows}},
	Best:    {blockSize: 16 << 20, search: &lz.Parameters{Finder: lz.Optimal}},
}

// matchMethod returns the method that the recipe's matches are written in.
func (r *recipe) matchMethod() Method {
	if r.search.Finder.Layout() == lz.ThreeRepeats {
		return Repeats
	}
	return Matches
}

// filters reports whether Differences and Calls may be used. They came into the format with Repeats.
func (r *recipe) filters() bool { return r.search != nil && r.matchMethod() == Repeats }

// recipe takes a level that is not known for the default.
func (l Level) recipe() *recipe {
	r, ok := recipes[l]
	if !ok {
		return recipes[Fast]
	}
	return r
}

// BlockSize returns the size of block that suits the level. A deeper search repays a larger one.
func (l Level) BlockSize() int { return l.recipe().blockSize }
