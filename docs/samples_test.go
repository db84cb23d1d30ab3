package docs_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"slices"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

// A generator makes n bytes of one character.
type generator func(random *rand.Rand, n int) []byte

func byteByByte(n int, next func(i int) byte) []byte {
	data := make([]byte, n)
	for i := range data {
		data[i] = next(i)
	}
	return data
}

func oneSymbol(random *rand.Rand, n int) []byte {
	return bytes.Repeat([]byte{byte(random.Uint32())}, n)
}

func twoSymbols(random *rand.Rand, n int) []byte {
	return byteByByte(n, func(int) byte { return byte(255 * random.IntN(2)) })
}

func noise(random *rand.Rand, n int) []byte {
	return byteByByte(n, func(int) byte { return byte(random.Uint32()) })
}

// allSymbols has every byte value, but unevenly enough to be worth a code.
func allSymbols(random *rand.Rand, n int) []byte {
	return byteByByte(n, func(i int) byte {
		if i%4 == 0 {
			return byte(i / 4)
		}
		return byte(random.IntN(8))
	})
}

// fibonacci has the counts that make the deepest Huffman tree, so the limit on length comes into play.
func fibonacci(random *rand.Rand, n int) (data []byte) {
	for symbol, count, next := byte(0), 1, 1; len(data) < n; symbol, count, next = symbol+7, next, count+next {
		data = append(data, bytes.Repeat([]byte{symbol}, min(count, n-len(data)))...)
	}
	random.Shuffle(n, func(i, j int) { data[i], data[j] = data[j], data[i] })
	return data
}

func prose(random *rand.Rand, n int) (data []byte) {
	words := make([][]byte, 200)
	for i := range words {
		words[i] = byteByByte(2+random.IntN(9), func(int) byte { return 'a' + byte(random.IntN(1+random.IntN(26))) })
	}
	for len(data) < n {
		data = append(data, words[random.IntN(1+random.IntN(len(words)))]...)
		data = append(data, "     ,.\n"[random.IntN(8)])
	}
	return data[:n]
}

// shifting changes its alphabet half way, which repays a chunk that states its length.
func shifting(random *rand.Rand, n int) []byte {
	return byteByByte(n, func(i int) byte { return byte(2*i/n*100 + random.IntN(16)) })
}

// numbers makes an array of little-endian elements that begins after phase loose bytes.
func numbers(width, phase int, element func(*rand.Rand) uint64) generator {
	return func(random *rand.Rand, n int) []byte {
		data := noise(random, phase)
		for len(data) < n {
			data = append(data, binary.LittleEndian.AppendUint64(nil, element(random))[:width]...)
		}
		return data[:n]
	}
}

// twoCounters fills each of two bytes from its own range, which rotating would only blur.
func twoCounters(random *rand.Rand) uint64 { return random.Uint64N(16)<<8 | 120 + random.Uint64N(17) }

func float64Bits(random *rand.Rand) uint64 { return math.Float64bits(random.NormFloat64()) }

func float32Bits(random *rand.Rand) uint64 {
	return uint64(math.Float32bits(float32(random.NormFloat64())))
}

func bfloat16Bits(random *rand.Rand) uint64 { return float32Bits(random) >> 16 }

// echoes alternates runs of fresh bytes with copies of earlier ones, both short and long, near and far.
func echoes(random *rand.Rand, n int) []byte {
	length := func() int { return 1 + random.IntN([]int{8, 50, 700}[random.IntN(3)]) }
	var data []byte
	for len(data) < n {
		data = append(data, noise(random, length())...)
		offset := 1 + random.IntN(min(len(data), []int{4, 40, n}[random.IntN(3)]))
		for range 3 + length() {
			data = append(data, data[len(data)-offset])
		}
	}
	return data[:n]
}

// records differ in one byte each, so one offset serves match after match.
func records(random *rand.Rand, n int) (data []byte) {
	record := noise(random, 40)
	for len(data) < n {
		record[random.IntN(len(record))] = byte(random.Uint32())
		data = append(data, record...)
	}
	return data[:n]
}

// braid copies from three places by turns, with and without a literal between.
func braid(random *rand.Rand, n int) []byte {
	data := noise(random, 500)
	for len(data) < n {
		data = append(data, noise(random, random.IntN(3))...)
		offset := []int{97, 251, 499}[random.IntN(3)]
		for range 3 + random.IntN(20) {
			data = append(data, data[len(data)-offset])
		}
	}
	return data[:n]
}

// stereo is a wave in two channels that share most of their noise, after a loose byte.
func stereo(order binary.AppendByteOrder) generator {
	return func(random *rand.Rand, n int) []byte {
		data := []byte{0}
		for i := 0.0; len(data) < n; i++ {
			left := int(20000*math.Sin(i/23)) + random.IntN(16)
			data = order.AppendUint16(data, uint16(left))
			data = order.AppendUint16(data, uint16(left+random.IntN(2)))
		}
		return data[:n]
	}
}

// x86Code has calls and loads of a few targets, between bytes that may look like either.
func x86Code(random *rand.Rand, n int) (code []byte) {
	for len(code) < n {
		code = append(code, noise(random, random.IntN(9))...)
		code = append(code, []string{"\xE8", "\x48\x8D\x3D"}[random.IntN(2)]...)
		code = binary.LittleEndian.AppendUint32(code, uint32(100_003*random.IntN(9)-len(code)))
	}
	return code[:n]
}

// arm64Code has calls of a few targets between arbitrary words, after a loose byte.
func arm64Code(random *rand.Rand, n int) []byte {
	code := []byte{0}
	for len(code) < n {
		code = append(code, noise(random, 4*random.IntN(4))...)
		distance := uint32(100_003*random.IntN(9) - len(code)/4)
		code = binary.LittleEndian.AppendUint32(code, 0x94000000|distance%(1<<26))
	}
	return code[:n]
}

// patchwork has parts that suit different methods.
func patchwork(random *rand.Rand, n int) (data []byte) {
	parts := []generator{prose, numbers(4, 1, float32Bits), oneSymbol, noise}
	for _, part := range parts {
		data = append(data, part(random, n/len(parts)+1)...)
	}
	return data[:n]
}

type sample struct {
	name     string
	generate generator
}

func flipped(data []byte, bit int) []byte {
	data = slices.Clone(data)
	data[bit/8] ^= 1 << (bit % 8)
	return data
}

// corruptions yields copies of encoded that are cut short or have a bit flipped: every way within the
// given spans, and scattered more times anywhere.
func corruptions(random *rand.Rand, encoded []byte, thorough []span, scattered int) iter.Seq2[string, []byte] {
	var bits, cuts []int
	for _, s := range thorough {
		for i := max(0, int(s.start)); i < min(len(encoded), int(s.end())); i++ {
			cuts = append(cuts, i)
			for bit := range 8 {
				bits = append(bits, 8*i+bit)
			}
		}
	}
	for range scattered {
		cuts = append(cuts, random.IntN(len(encoded)))
		bits = append(bits, random.IntN(8*len(encoded)))
	}
	return func(yield func(string, []byte) bool) {
		for _, bit := range bits {
			if !yield(fmt.Sprintf("bit %d of byte %d flipped", bit%8, bit/8), flipped(encoded, bit)) {
				return
			}
		}
		for _, cut := range cuts {
			if !yield(fmt.Sprintf("cut to %d bytes", cut), slices.Clone(encoded[:cut])) {
				return
			}
		}
	}
}
