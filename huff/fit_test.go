package huff

import (
	"bytes"
	"maps"
	"slices"
	"testing"
)

func TestFittedChunksFollowAChangeOfAlphabet(t *testing.T) {
	first, second := skewed(1, 16<<10, 16, 1), skewed(1, 48<<10, 16, 1)
	for i := range second {
		second[i] ^= 0x80
	}
	var e Encoder
	src := slices.Concat(first, second)
	fitted, plain := e.AppendFitted(nil, src), e.Append(nil, src)
	if len(fitted) > len(plain)-len(src)/16 {
		t.Errorf("%d bytes fitted, and %d plain", len(fitted), len(plain))
	}
	if !bytes.Equal(e.AppendFitted(nil, second), e.Append(nil, second)) {
		t.Error("even data was cut")
	}
}

func TestFittedChunksRoundTrip(t *testing.T) {
	var pieces [][]byte
	all := samples()
	for _, name := range slices.Sorted(maps.Keys(all)) {
		pieces = append(pieces, all[name])
	}
	var e Encoder
	for i, src := range append(pieces, slices.Concat(pieces...)) {
		encoded := e.AppendFitted(nil, src)
		got := make([]byte, len(src))
		used, err := new(Decoder).Decode(got, encoded)
		if err != nil || used != len(encoded) || !bytes.Equal(got, src) {
			t.Errorf("sample %d does not come back: error %v", i, err)
		}
	}
}
