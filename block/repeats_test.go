package block_test

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/huffar/huffar/block"
)

// gaussian returns numbers of the given width that suit planes, and do not repeat.
func gaussian(rng *rand.Rand, width, size int) []byte {
	var data []byte
	for len(data) < size {
		value := rng.NormFloat64()
		word := math.Float64bits(value)
		if width < 8 {
			word = uint64(math.Float32bits(float32(value))) << 32
		}
		data = append(data, binary.LittleEndian.AppendUint64(nil, word)[8-width:]...)
	}
	return data[:size]
}

func TestNumbersThatRepeatGetMatches(t *testing.T) {
	const size = 1 << 20
	rng := rand.New(rand.NewPCG(1, 0))
	wantAtMost := func(what string, data []byte, limit int) {
		t.Helper()
		for _, level := range []block.Level{block.Fast, block.Deep} {
			encoded := (&block.Encoder{Level: level}).Append(nil, data, 0)
			decoded := make([]byte, len(data))
			err := new(block.Decoder).Decode(decoded, encoded, 0)
			if err != nil || !bytes.Equal(decoded, data) || len(encoded) > limit {
				t.Errorf("%s, level %d: %d bytes, want at most %d; error %v", what, level, len(encoded), limit, err)
			}
		}
	}
	repeated := func(period []byte) []byte { return bytes.Repeat(period, size/len(period)+1)[:size] }

	for _, width := range []int{2, 4, 8} {
		for _, period := range []int{5000, 14_401, 100_000, 500_000} {
			wantAtMost("a period", repeated(gaussian(rng, width, period)), period+size/20)
		}
	}
	wantAtMost("two widths in turn", repeated(append(gaussian(rng, 4, 150_000), gaussian(rng, 8, 150_000)...)), 350_000)

	changed := repeated(gaussian(rng, 4, 40_000))
	for range size / 400 {
		changed[rng.IntN(size)]++
	}
	wantAtMost("a few changes", changed, size/8)

	for _, count := range []int{40, 50, 60} {
		var picked []byte
		for palette := gaussian(rng, 4, 4*count); len(picked) < size; {
			picked = append(picked, palette[4*rng.IntN(count):][:4]...)
		}
		wantAtMost("a small set", picked, size*3/10)
	}
}

// Matches are tried here, and lose: only a few short runs repeat.
func TestPlanesStayWhereMatchesDoWorse(t *testing.T) {
	data := gaussian(rand.New(rand.NewPCG(2, 0)), 2, 1<<20)
	for at := 0; at < len(data); at += 512 {
		copy(data[at:], data[:16])
	}
	for at := 64; at < len(data); at += 64 {
		copy(data[at:], data[:8])
	}
	planes := (&block.Encoder{Level: block.Entropy}).Append(nil, data, 0)
	if got := new(block.Encoder).Append(nil, data, 0); len(got) > len(planes) {
		t.Errorf("%d bytes, where planes take %d", len(got), len(planes))
	}
}
