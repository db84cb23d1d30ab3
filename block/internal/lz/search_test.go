package lz

import (
	"math/rand/v2"
	"testing"

	"github.com/huffar/huffar/huff"
)

// Rows of a table often start alike. The latest row with the same start is then seldom the one that repeats,
// and a search that settles for it spends two matches on a row.
func TestFastSearchLooksPastACommonStart(t *testing.T) {
	const kinds, starts, rows, rowSize, commonStart = 256, 64, 10000, 24, 6
	source := rand.NewChaCha8([32]byte{})
	var choices [kinds][rowSize]byte
	for i := range choices {
		_, _ = source.Read(choices[i][:]) // it never fails
		copy(choices[i][:commonStart], choices[i%starts][:])
	}
	rng := rand.New(source)
	var data []byte
	for range rows {
		data = append(data, choices[rng.IntN(kinds)][:]...)
	}

	for _, kernel := range huff.Kernels() {
		matches, unmatched := new(Encoder).Search(data, &Parameters{Finder: Greedy, TableBits: 15, Tables: 1}, kernel)
		if matches > rows+rows/20 || unmatched > 2*kinds*rowSize {
			t.Errorf("%v: %d rows took %d matches and %d literals", kernel, rows, matches, unmatched)
		}
	}
}
