package huff

import (
	"math"
	"slices"
	"testing"
)

// optimalCost finds the least cost of a length-limited code by dynamic programming over
// (depth, symbols placed, open nodes), which shares nothing with package-merge.
func optimalCost(counts []uint64, limit int) uint64 {
	weights := slices.DeleteFunc(slices.Clone(counts), func(c uint64) bool { return c == 0 })
	slices.Sort(weights)
	n := len(weights)
	lightest := make([]uint64, n+1)
	for i, weight := range weights {
		lightest[i+1] = lightest[i] + weight
	}
	const impossible = math.MaxUint64 / 2
	var below [][]uint64 // [symbols left][open nodes] at the next depth
	for depth := limit; depth >= 1; depth-- {
		here := make([][]uint64, n+1)
		here[0] = make([]uint64, n+1)
		for left := 1; left <= n; left++ {
			here[left] = make([]uint64, n+1)
			here[left][0] = impossible
			for open := 1; open <= n; open++ {
				here[left][open] = here[left-1][open-1]
				if depth < limit {
					here[left][open] = min(here[left][open], lightest[left]+below[left][min(2*open, n)])
				}
			}
		}
		below = here
	}
	return lightest[n] + below[n][2]
}

func TestLengthsAreOptimal(t *testing.T) {
	rng, finder := seeded(20), new(lengthFinder)
	for trial := range 1500 {
		limit, symbols := MaxCodeLength, 2+rng.IntN(1<<(1+rng.IntN(8))-1)
		if trial%4 == 0 {
			limit, symbols = maxTokenLength, 2+rng.IntN(tokenCount-1)
		}
		var counts Histogram
		spread := 1 + rng.IntN(1<<rng.IntN(6)+10)
		for _, symbol := range rng.Perm(256)[:symbols] {
			counts[symbol] = 1 + rng.Uint64N(1<<rng.IntN(spread))
		}
		var code Code
		finder.find(code[:], counts[:], limit)
		space := 0
		for symbol, length := range code {
			if (length == 0) != (counts[symbol] == 0) || int(length) > limit {
				t.Fatalf("trial %d: count %d has length %d", trial, counts[symbol], length)
			}
			if length > 0 {
				space += 1 << (limit - int(length))
			}
		}
		if got, want := code.Cost(&counts), optimalCost(counts[:], limit); got != want || space != 1<<limit {
			t.Fatalf("trial %d: cost %d, optimum %d, code space %d", trial, got, want, space)
		}
	}
}

func TestWordsAreCanonical(t *testing.T) {
	code := NewCode(&Histogram{'a': 5, 'b': 9, 'c': 12, 'd': 13, 'e': 16, 'f': 45})
	words := code.Words()
	if got, want := words['a':'g'], []uint16{0b1110, 0b1111, 0b100, 0b101, 0b110, 0b0}; !slices.Equal(got, want) {
		t.Errorf("got %b, want %b", got, want)
	}
}
