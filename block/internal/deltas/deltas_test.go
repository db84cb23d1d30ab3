package deltas

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/block/internal/fence"
	"github.com/huffar/huffar/huff"
)

// drifting returns frames whose channels have every order, and are in part alike.
func drifting(rng *rand.Rand, shape Shape, size int) []byte {
	data := make([]byte, size+shape.frameSize())
	values, steps := make([]uint32, (size-shape.Phase)/shape.frameSize()+1), make([]uint32, size+1)
	for channel := range shape.Channels {
		for i := range values {
			if channel%2 == 0 {
				steps[i] = rng.Uint32N(9) - 4
			}
			values[i] = steps[i]
		}
		for range rng.IntN(maxOrder + 1) {
			sum(values, values)
		}
		store(nil, data[shape.Phase:], values, shape, channel)
	}
	return data[:size]
}

// decodeAlike requires all kernels and Inspect to agree on src, and returns what it decodes to, or nil.
func decodeAlike(t *testing.T, c *Coder, dst, src []byte) (want []byte) {
	t.Helper()
	for _, kernel := range huff.Kernels() {
		clear(dst)
		used, err := c.Decode(dst, src, &huff.Decoder{Kernel: kernel})
		if kernel == huff.Generic && err == nil {
			want = slices.Clone(dst)
			inspected, err := Inspect(src, len(dst), func(string, []huff.Chunk) {})
			if err != nil || inspected != used {
				t.Fatalf("decoding takes %d bytes, and Inspect %d, error %v", used, inspected, err)
			}
		}
		if (err == nil) != (want != nil) || (err == nil && !bytes.Equal(dst, want)) {
			t.Fatalf("%v differs from the generic kernel: error %v", kernel, err)
		}
	}
	return want
}

func TestEveryShapeAndKernel(t *testing.T) {
	rng, c := rand.New(rand.NewPCG(1, 0)), new(Coder)
	for code := range 256 {
		shape := Shape{Width: code&3 + 1, BigEndian: code&4 != 0, Channels: code>>3 + 1}
		counts := []int{0, 1, 3, 4, 17, 100}
		if shape.Channels <= 4 {
			counts = append(counts, pieceFrames, pieceFrames+2)
		}
		for _, frames := range counts {
			shape.Phase = rng.IntN(shape.frameSize())
			data := drifting(rng, shape, shape.Phase+frames*shape.frameSize()+1+rng.IntN(shape.frameSize()))
			encoded := c.Append(nil, data, shape, new(huff.Encoder))
			if !bytes.Equal(decodeAlike(t, c, make([]byte, len(data)), encoded), data) {
				t.Fatalf("%+v, %d frames: no round trip", shape, frames)
			}
			if decodeAlike(t, c, make([]byte, len(data)), encoded[:rng.IntN(len(encoded))]) != nil {
				t.Fatalf("%+v, %d frames: decoded though cut short", shape, frames)
			}
		}
	}
}

func FuzzDecode(f *testing.F) {
	rng, c := rand.New(rand.NewPCG(2, 0)), new(Coder)
	for _, shape := range []Shape{{1, 3, 2, false}, {2, 2, 1, true}, {3, 5, 0, false}} {
		f.Add(c.Append(nil, drifting(rng, shape, 900), shape, new(huff.Encoder)), uint16(900))
	}
	room := fence.Room(f, 1<<16)
	f.Fuzz(func(t *testing.T, src []byte, size uint16) { decodeAlike(t, c, room[len(room)-int(size):], src) })
}

func FuzzRoundTrip(f *testing.F) {
	f.Add(drifting(rand.New(rand.NewPCG(3, 0)), Shape{Width: 2, Channels: 2}, 100))
	c := new(Coder)
	f.Fuzz(func(t *testing.T, data []byte) {
		data = append(data, 0)
		data = bytes.Repeat(data, 1+MinGuess/len(data))
		shape, _, ok := Guess(data, len(data))
		if !ok {
			shape = Shape{Width: 1 + int(data[0]&3), Channels: 1 + int(data[0]>>3)}
		}
		encoded := c.Append(nil, data, shape.Aligned(data), new(huff.Encoder))
		if !bytes.Equal(decodeAlike(t, c, make([]byte, len(data)), encoded), data) {
			t.Fatalf("%+v: no round trip", shape)
		}
	})
}
