//go:build unix

package lz

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/huffar/huffar/huff"
)

// A search of a small input gives no wide offsets and few lengths at the edge of an escape, so these are made up.
func TestSplitTwinsAgreeAtTheLimits(t *testing.T) {
	if loopsOf(0) == &genericLoops {
		t.Skip("there is only one twin here")
	}
	rng, input, scratch := rand.New(rand.NewPCG(3, 0)), fence(t), fence(t)
	near := func(most int) uint32 { return uint32([]int{1, most, most, most + escape}[rng.IntN(4)] - rng.IntN(2)) }
	for trial := range 500 {
		sequences, size := make([]sequence, 1+rng.IntN(40)), vector
		for i := range sequences {
			offset := []int{1, 1<<24 - rng.IntN(16), 1 + rng.IntN(1<<rng.IntN(25))}[rng.IntN(3)]
			sequences[i] = sequence{near(maxTokenLiterals), minMatch + near(maxTokenMatch), uint32(offset)}
			size += int(sequences[i][seqLiterals] + sequences[i][seqLength])
		}
		src := input(size, true)
		for i := range src {
			src[i] = byte(rng.Uint32())
		}
		var twin, kernel Encoder
		twin.reserve(size, OneRepeat)
		kernel.scratch = scratch(len(twin.scratch), trial%2 == 0)
		kernel.reserve(size, OneRepeat)
		splitSequences(twin.scratch, &twin.end, sequences, src, 1)
		loopsOf(0).split(kernel.scratch, &kernel.end, sequences, src, 1)
		if !bytes.Equal(kernel.Append(nil, new(huff.Encoder)), twin.Append(nil, new(huff.Encoder))) {
			t.Fatalf("trial %d: the twins differ on %v", trial, sequences)
		}
	}
}
