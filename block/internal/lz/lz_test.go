//go:build unix

package lz

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	guard "github.com/huffar/huffar/block/internal/fence"
	"github.com/huffar/huffar/huff"
)

// fence returns a function that places size bytes against a page that faults when touched.
func fence(t *testing.T) func(size int, atEnd bool) []byte {
	t.Helper()
	room := guard.Room(t, 1<<20)
	return func(size int, atEnd bool) []byte {
		if atEnd {
			return room[len(room)-size:]
		}
		return slices.Clip(room[:size])
	}
}

// repetitive returns literal runs and matches of all lengths and offsets.
func repetitive(rng *rand.Rand, size int) []byte {
	data := []byte{1}
	for scale := 1 + rng.IntN(10); len(data) < size; {
		for range rng.IntN(1 << rng.IntN(scale)) {
			data = append(data, byte(rng.Uint32()))
		}
		offset := 1 + rng.IntN(min(len(data), 1<<rng.IntN(17)))
		for range 4 + rng.IntN(1<<rng.IntN(scale+1)) {
			data = append(data, data[len(data)-offset])
		}
	}
	return data[:size]
}

var searches = map[bool]*Parameters{false: {Greedy, 15, 1}, true: {Lazy, 17, 2}}

func kernels(t *testing.T) []huff.Kernel {
	t.Helper()
	if best := huff.AVX512.Effective(); best != huff.AVX512 {
		t.Logf("skipped the kernels after %v, which are not available here", best)
	}
	return huff.Kernels()
}

func TestTwinsAgreeAgainstGuardPages(t *testing.T) {
	rng, input, scratch := rand.New(rand.NewPCG(1, 0)), fence(t), fence(t)
	coder, all := new(huff.Encoder), kernels(t)
	for trial := range 600 {
		data, atEnd, deep := repetitive(rng, rng.IntN(1<<(5+rng.IntN(13)))), trial%2 == 0, trial%4 < 2
		var want []byte
		for _, kernel := range all {
			src, e := input(len(data), atEnd), new(Encoder)
			copy(src, data)
			e.reserve(len(data), OneRepeat)
			e.scratch = scratch(len(e.scratch), atEnd)
			e.Search(src, searches[deep], kernel)
			encoded := e.Append(nil, coder)
			if want == nil {
				want = encoded
			}
			clear(src)
			used, err := new(Decoder).Decode(src, encoded, OneRepeat, &huff.Decoder{Kernel: kernel})
			if err != nil || used != len(encoded) || !bytes.Equal(src, data) || !bytes.Equal(encoded, want) {
				t.Fatalf("trial %d, %v: error %v, same encoding %t", trial, kernel, err, bytes.Equal(encoded, want))
			}
		}
	}
}

// The streams are corrupted before Huffman coding, so that the damage reaches the kernels.
func TestCorruptStreamsAgainstGuardPages(t *testing.T) {
	rng, output, scratch := rand.New(rand.NewPCG(2, 0)), fence(t), fence(t)
	coder, e, all, refused := new(huff.Encoder), new(Encoder), kernels(t), 0
	for trial := range 2000 {
		data := repetitive(rng, 200+rng.IntN(1<<rng.IntN(16)))
		e.Search(data, searches[false], 0)
		stream := tokens + rng.IntN(offsetBits-tokens)
		for part, count := e.scratch[e.start[stream]:e.end[stream]], 1<<rng.IntN(12); len(part) > 0 && count > 0; count-- {
			part[rng.IntN(len(part))] = []byte{0, 255, byte(rng.Uint32())}[trial%3]
		}
		encoded := e.Append(nil, coder)
		sizes, _, _ := StreamSizes(encoded, len(data), OneRepeat)
		room := decodeSlack
		for _, size := range sizes {
			room += size
		}
		var want []byte
		for _, kernel := range all {
			dst, d := output(len(data), trial%2 == 0), Decoder{scratch: scratch(room, trial%2 == 0)}
			if _, err := d.Decode(dst, encoded, OneRepeat, &huff.Decoder{Kernel: kernel}); err != nil {
				dst, refused = nil, refused+1
			}
			if kernel == huff.Generic {
				want = slices.Clone(dst)
			} else if !bytes.Equal(dst, want) {
				t.Fatalf("trial %d: the twins differ", trial)
			}
		}
	}
	if refused < 1000 {
		t.Errorf("only %d were refused", refused)
	}
}

func TestSequencesMustStayInTheBlock(t *testing.T) {
	for _, kernel := range kernels(t) {
		for _, c := range []struct {
			sequence sequence
			want     error
		}{
			{sequence{10, 90, 10}, nil},
			{sequence{10, 20, 11}, errOffset},
			{sequence{10, 91, 10}, errLength},
			{sequence{10, 89, 10}, errStreamEnds},
		} {
			e := new(Encoder)
			e.reserve(100, OneRepeat)
			splitSequences(e.scratch, &e.end, []sequence{c.sequence}, make([]byte, 200), 1)
			if _, err := new(Decoder).Decode(make([]byte, 100), e.Append(nil, new(huff.Encoder)), OneRepeat, &huff.Decoder{Kernel: kernel}); !errors.Is(err, c.want) {
				t.Errorf("%v, %v: error %v, want %v", kernel, c.sequence, err, c.want)
			}
		}
	}
}
