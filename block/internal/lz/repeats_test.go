//go:build unix

package lz

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/huff"
)

// scripted returns sequences that reuse a few offsets, and the bytes that they make.
func scripted(rng *rand.Rand, count int) (sequences []sequence, data []byte) {
	data = []byte{1, 2, 3, 4, 5, 6, 7, 8, 9}
	favourites := []int{1, 4, 8, 9, 2}
	anchor := 0
	for range count {
		for range rng.IntN(1 << rng.IntN(1+rng.IntN(10))) {
			data = append(data, byte(rng.Uint32()))
		}
		if rng.IntN(4) == 0 {
			favourites[rng.IntN(len(favourites))] = 1 + rng.IntN(len(data))
		}
		offset := favourites[rng.IntN(len(favourites))]
		length := minRepeatMatch + rng.IntN(1<<rng.IntN(1+rng.IntN(10)))
		sequences = append(sequences, sequence{uint32(len(data) - anchor), uint32(length), uint32(offset)})
		for range length {
			data = append(data, data[len(data)-offset])
		}
		anchor = len(data)
	}
	return sequences, data
}

func splitScript(sequences []sequence, data []byte) *Encoder {
	e := new(Encoder)
	e.reserve(len(data), ThreeRepeats)
	last := firstRecent
	e.rest = splitRepeats(e.scratch, &e.end, sequences, data, &last)
	return e
}

func TestRepeatsAgainstGuardPages(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 0))
	output, scratch := fence(t), fence(t)
	all := kernels(t)
	refused := 0
	for trial := range 1000 {
		sequences, data := scripted(rng, 1+rng.IntN(1<<rng.IntN(13)))
		e := splitScript(sequences, data)
		damaged := trial%2 == 1
		if damaged {
			stream := []int{tokens, offsets}[rng.IntN(2)]
			e.scratch[e.start[stream]+rng.IntN(len(sequences))] = byte(rng.IntN(1 << rng.IntN(9)))
		}
		encoded := e.Append(nil, new(huff.Encoder))
		sizes, _, _ := StreamSizes(encoded, len(data), ThreeRepeats)
		room := decodeSlack
		for _, size := range sizes {
			room += size
		}
		want := data
		for _, kernel := range all {
			atEnd := trial%4 < 2
			got := output(len(data), atEnd)
			d := Decoder{scratch: scratch(room, atEnd)}
			if _, err := d.Decode(got, encoded, ThreeRepeats, &huff.Decoder{Kernel: kernel}); err != nil {
				got = nil
				refused++
			}
			if damaged && kernel == huff.Generic {
				want = slices.Clone(got)
			}
			if !bytes.Equal(got, want) {
				t.Fatalf("trial %d, %v: other bytes", trial, kernel)
			}
		}
	}
	if refused < 100 {
		t.Errorf("only %d were refused", refused)
	}
}

func TestNumbersForRecentOffsets(t *testing.T) {
	last := firstRecent
	for i, c := range []struct{ offset, literals, want uint32 }{
		{1, 1, 1}, {4, 1, 2}, {8, 1, 3}, // now 8, 4, 1
		{4, 0, 1}, {1, 0, 2}, {1, 0, 3}, // now 1, 4, 8
		{2, 0, 5}, {8, 1, 11}, {1, 1, 3},
	} {
		got := last.encode(c.offset, c.literals)
		if got != c.want {
			t.Errorf("step %d: got %d, want %d", i, got, c.want)
		}
	}
}

func TestAnOffsetCodeOfZeroIsRefused(t *testing.T) {
	data := []byte("aaaa")
	e := splitScript([]sequence{{1, 3, 1}}, data)
	e.scratch[e.start[offsets]] = 0
	_, err := new(Decoder).Decode(data, e.Append(nil, new(huff.Encoder)), ThreeRepeats, new(huff.Decoder))
	if !errors.Is(err, errZeroCode) {
		t.Errorf("got %v", err)
	}
}
