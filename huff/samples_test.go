package huff

import (
	"bytes"
	"math"
	"math/rand/v2"
	"testing"
)

// fenced is memory with a guard page on each side.
type fenced []byte

// place returns size bytes that touch the upper guard, or the lower.
func (f fenced) place(size int, atEnd bool) []byte {
	if atEnd {
		return f[len(f)-size:]
	}
	return f[:size:size]
}

func (f fenced) holding(data []byte, atEnd bool) []byte {
	placed := f.place(len(data), atEnd)
	copy(placed, data)
	return placed
}

// eachKernel runs test for every kernel, and reports those that this CPU lacks as skipped.
func eachKernel(t *testing.T, test func(*testing.T, Kernel)) {
	t.Helper()
	for _, kernel := range []Kernel{Generic, BMI2, AVX512} {
		t.Run(kernel.String(), func(t *testing.T) {
			if kernel.Effective() != kernel {
				t.Skipf("the %v kernel is not available here", kernel)
			}
			test(t, kernel)
		})
	}
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// skewed returns bytes from an alphabet of the given size. A greater skew favours a few of them.
func skewed(seed uint64, size, alphabet int, skew float64) []byte {
	rng := seeded(seed)
	symbols := rng.Perm(256)
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(symbols[int(math.Pow(rng.Float64(), skew)*float64(alphabet))])
	}
	return data
}

// fibonacci returns the input whose unrestricted Huffman tree is deepest.
func fibonacci(symbols int) []byte {
	var data []byte
	for symbol, a, b := 0, 1, 1; symbol < symbols; symbol, a, b = symbol+1, b, a+b {
		data = append(data, bytes.Repeat([]byte{byte(symbol)}, a)...)
	}
	return data
}

func samples() map[string][]byte {
	shuffled := fibonacci(24)
	seeded(1).Shuffle(len(shuffled), func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
	// Whole streams of the longest codes follow streams of the shortest.
	lopsided := append(make([]byte, 120<<10), skewed(2, 8<<10, 256, 1)...)
	return map[string][]byte{
		"empty":              {},
		"one byte":           {7},
		"one symbol":         bytes.Repeat([]byte{'a'}, 300_000),
		"two symbols":        skewed(3, 100_000, 2, 1),
		"symbols 0 and 1":    bytes.Repeat([]byte{0, 1}, 500),
		"all 256 symbols":    skewed(4, 200_000, 256, 3),
		"fibonacci":          fibonacci(24),
		"fibonacci shuffled": shuffled,
		"lopsided":           lopsided,
		"random":             skewed(5, 150_000, 256, 1),
		"small":              skewed(6, 300, 20, 2),
		"4 KiB":              skewed(7, 4<<10, 90, 3),
		"16 KiB":             skewed(8, 16<<10, 90, 3),
		"one chunk":          skewed(9, maxChunk, 90, 4),
		"one chunk and one":  skewed(10, maxChunk+1, 200, 8),
	}
}
