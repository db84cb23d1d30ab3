package block

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/huff"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func noise(seed uint64, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed)}).Read(data)
	return data
}

func logLines(seed uint64, size int) []byte {
	rng := seeded(seed)
	var data []byte
	for len(data) < size {
		data = fmt.Appendf(data, "%s /api/items/%d status=%d took=%dms\n", []string{"GET", "PUT"}[rng.IntN(2)], rng.IntN(5000), 200+rng.IntN(3), rng.IntN(90))
	}
	return data[:size]
}

// floats returns normally distributed numbers: bf16, f32 or f64, by their width.
func floats(width, size int) []byte {
	rng := seeded(uint64(width))
	var data []byte
	for len(data) < size {
		value := 0.02 * rng.NormFloat64()
		word := uint64(math.Float32bits(float32(value))) << 32
		if width == 8 {
			word = math.Float64bits(value)
		}
		data = append(data, binary.LittleEndian.AppendUint64(nil, word)[8-width:]...)
	}
	return data[:size]
}

func letters(alphabet string, size int) []byte {
	data := noise(9, size)
	for i, b := range data {
		data[i] = alphabet[int(b)%len(alphabet)]
	}
	return data
}

// roundTrip requires every kernel to write the same bytes and to read them back.
func roundTrip(t *testing.T, level Level, data []byte) []byte {
	t.Helper()
	var first []byte
	for _, kernel := range huff.Kernels() {
		encoded := (&Encoder{Level: level, Kernel: kernel}).Append(nil, data, 7)
		if first == nil {
			first = encoded
		}
		got := make([]byte, len(data))
		if err := (&Decoder{Kernel: kernel}).Decode(got, encoded, 7); err != nil || !bytes.Equal(got, data) || !bytes.Equal(encoded, first) {
			t.Fatalf("%v, level %d, %d bytes: error %v, same encoding %t", kernel, level, len(data), err, bytes.Equal(encoded, first))
		}
	}
	if len(first) > len(data)+MaxOverhead {
		t.Fatalf("%d bytes grew to %d", len(data), len(first))
	}
	return first
}

func TestTheMethodSuitsTheData(t *testing.T) {
	const size = 256 << 10
	for _, c := range []struct {
		name    string
		level   Level
		data    []byte
		method  Method
		percent float64 // at most
	}{
		{"level 0", Store, logLines(1, size), Stored, 100.1},
		{"empty", Fast, nil, Stored, math.Inf(1)},
		{"constant", Entropy, make([]byte, size), Run, 0.01},
		{"text at level 1", Entropy, logLines(1, size), Huffman, 60},
		{"text", Fast, logLines(1, size), Matches, 20},
		{"text at level 3", Deep, logLines(1, size), Matches, 19},
		{"noise", Fast, noise(1, size), Stored, 100.1},
		{"noise at level 1", Entropy, noise(1, size), Stored, 100.1},
		{"noise twice", Fast, bytes.Repeat(noise(1, size+77), 2), Matches, 60},
		{"text after noise", Fast, slices.Concat(noise(1, size), logLines(1, size)), Matches, 62},
		{"four letters", Fast, letters("ACGT", size), Huffman, 25.5},
		{"text at level 4", Strong, logLines(1, size), Repeats, 18},
		{"text at level 5", Best, logLines(1, size), Repeats, 16},
		{"two letters at level 4", Strong, letters("01", size), Huffman, 13},
		{"bf16", Fast, floats(2, size), Planes, 67},
		{"f32", Fast, floats(4, size), Planes, 83.5},
		{"f64", Entropy, floats(8, size), Planes, 88},
		{"repeating numbers", Fast, bytes.Repeat(floats(4, 400), size/400), Matches, 1},
		{"numbers between texts", Fast, slices.Concat(logLines(1, 128<<10+1), floats(2, size), logLines(2, 128<<10)), Mixed, 44},
	} {
		encoded := roundTrip(t, c.level, c.data)
		if percent := 100 * float64(len(encoded)) / float64(len(c.data)); MethodOf(encoded) != c.method || percent > c.percent {
			t.Errorf("%s: %v at %.2f%%, want %v at %v%% or less", c.name, MethodOf(encoded), percent, c.method, c.percent)
		}
		sections, err := Inspect(encoded, len(c.data))
		total := 0
		for _, s := range sections {
			total += s.Size
		}
		if err != nil || total != len(c.data) {
			t.Errorf("%s: Inspect found %d bytes, error %v", c.name, total, err)
		}
	}
}

func TestAnArrayMayStartAnywhere(t *testing.T) {
	for _, width := range []int{2, 4, 8} {
		data := floats(width, 200_000)
		aligned := len(roundTrip(t, Fast, data))
		for phase := 1; phase <= 8; phase++ {
			if got := len(roundTrip(t, Fast, slices.Concat(logLines(3, phase), data))); got > aligned+aligned/500 {
				t.Errorf("width %d after %d bytes: %d, against %d when aligned", width, phase, got, aligned)
			}
		}
	}
}

func patchwork(rng *rand.Rand, size int) []byte {
	var data []byte
	for len(data) < size {
		n := 1 + rng.IntN(1<<rng.IntN(17))
		data = append(data, []func() []byte{
			func() []byte { return noise(rng.Uint64(), n) },
			func() []byte { return logLines(rng.Uint64(), n) },
			func() []byte { return floats(2<<rng.IntN(3), n) },
			func() []byte { return bytes.Repeat(noise(rng.Uint64(), 1+rng.IntN(40)), n/20) },
		}[rng.IntN(4)]()...)
	}
	return data[:size]
}

func TestRoundTripOfRandomMixtures(t *testing.T) {
	rng := seeded(4)
	for trial := range 200 {
		roundTrip(t, Entropy+Level(trial%3), patchwork(rng, rng.IntN(1<<rng.IntN(19))))
	}
}

func TestTheLargestBlock(t *testing.T) {
	data := make([]byte, MaxSize)
	copy(data[MaxSize-5000:], logLines(5, 5000))
	copy(data[100:], logLines(5, 5000))
	if encoded := roundTrip(t, Fast, data); len(encoded) > 5000 {
		t.Errorf("%d bytes", len(encoded))
	}
}

func TestDamageNeverGivesWrongBytes(t *testing.T) {
	decoder := new(Decoder)
	for _, data := range [][]byte{logLines(6, 3000), floats(4, 3000), noise(6, 100), make([]byte, 100)} {
		encoded, got := new(Encoder).Append(nil, data, 1), make([]byte, len(data))
		if err := decoder.Decode(got, encoded, 2); !errors.Is(err, ErrCorrupt) {
			t.Errorf("under another number: %v", err)
		}
		for i := range encoded {
			if err := decoder.Decode(got, encoded[:i], 1); !errors.Is(err, ErrCorrupt) {
				t.Fatalf("cut at %d: %v", i, err)
			}
			encoded[i] ^= 0x81
			if err := decoder.Decode(got, encoded, 1); err == nil && !bytes.Equal(got, data) {
				t.Fatalf("byte %d of a %v block flipped unnoticed", i, MethodOf(encoded))
			}
			encoded[i] ^= 0x81
		}
	}
	if err := decoder.Decode(nil, []byte{99, 0, 0, 0, 0, 0, 0, 0, 0}, 0); !errors.Is(err, ErrMethod) {
		t.Errorf("an unknown method: %v", err)
	}
}

func TestWarmCodersDoNotAllocate(t *testing.T) {
	data := slices.Concat(logLines(1, 128<<10), floats(2, 128<<10))
	encoder, decoder, got := new(Encoder), new(Decoder), make([]byte, len(data))
	var encoded []byte
	if n := testing.AllocsPerRun(2, func() {
		encoded = encoder.Append(encoded[:0], data, 0)
		if err := decoder.Decode(got, encoded, 0); err != nil {
			t.Fatal(err)
		}
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

// FuzzDecode looks past the checksum: it compares the kernels before that is tested.
func FuzzDecode(f *testing.F) {
	for _, data := range [][]byte{logLines(1, 900), floats(2, 2100), bytes.Repeat([]byte("abc"), 900), letters("ACGT", 500)} {
		f.Add(new(Encoder).Append(nil, data, 0), uint16(len(data)))
		f.Add((&Encoder{Level: Strong}).Append(nil, data, 0), uint16(len(data)))
	}
	for _, data := range [][]byte{signal(2, 2, 2100, false), program(1, 2100, false), program(1, 2100, true)} {
		f.Add((&Encoder{Level: Strong}).Append(nil, data, 0), uint16(len(data)))
	}
	f.Add([]byte{5, 0, 0, 0, 0, 0, 0, 0, 0, 1, 9, 'a', 0, 2, 'b', 'c'}, uint16(11))
	decoder := new(Decoder)
	f.Fuzz(func(t *testing.T, src []byte, size uint16) {
		var want []byte
		for _, decoder.Kernel = range huff.Kernels() {
			got := make([]byte, size)
			if err := decoder.Decode(got, src, 0); err != nil && !errors.Is(err, errChecksum) {
				got = nil
			}
			if decoder.Kernel == huff.Generic {
				want = got
			} else if !bytes.Equal(got, want) {
				t.Fatalf("%v differs from the generic kernel", decoder.Kernel)
			}
		}
		if _, err := Inspect(src, int(size)); err != nil && want != nil {
			t.Fatalf("it decodes, but Inspect says %v", err)
		}
	})
}

func FuzzRoundTrip(f *testing.F) {
	f.Add(logLines(1, 300), uint8(0))
	f.Add(floats(4, 300), uint8(40))
	f.Add(signal(2, 2, 2100, false), uint8(3))
	f.Add(program(1, 2100, false), uint8(3))
	f.Fuzz(func(t *testing.T, data []byte, shape uint8) {
		roundTrip(t, Entropy+Level(shape%5), bytes.Repeat(data, 1+int(shape/16)))
	})
}
