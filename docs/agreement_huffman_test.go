package docs_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/huffar/huffar/huff"
)

var huffmanSamples = []sample{
	{"one symbol", oneSymbol},
	{"two symbols", twoSymbols},
	{"all symbols", allSymbols},
	{"Fibonacci", fibonacci},
	{"noise", noise},
	{"prose", prose},
	{"shifting", shifting},
}

// agreeOnHuffman holds every kernel to the reference's verdict on src, and returns what the reference found.
func agreeOnHuffman(t *testing.T, what string, src []byte, n int) (want []byte, wantUsed int, wantErr error) {
	t.Helper()
	want, wantUsed, wantErr = decodeHuffman(src, n)
	for _, kernel := range huff.Kernels() {
		decoder := huff.Decoder{Kernel: kernel}
		got := make([]byte, n)
		used, err := decoder.Decode(got, src)
		switch {
		case (err == nil) != (wantErr == nil), err != nil && !errors.Is(err, huff.ErrCorrupt):
			t.Errorf("%s: kernel %v says %v, and the reference %v", what, kernel, err, wantErr)
		case err == nil && used != wantUsed:
			t.Errorf("%s: kernel %v took %d bytes, and the reference %d", what, kernel, used, wantUsed)
		case err == nil && !bytes.Equal(got, want):
			t.Errorf("%s: kernel %v and the reference decode different bytes", what, kernel)
		}
	}
	return want, wantUsed, wantErr
}

func inspectHuffman(t *testing.T, encoded []byte, n int) []huff.Chunk {
	t.Helper()
	chunks, err := huff.Inspect(encoded, n)
	if err != nil {
		t.Fatal(err)
	}
	return chunks
}

func TestHuffmanRoundTrip(t *testing.T) {
	t.Parallel()
	random := seeded(1)
	sizes := []int{65535, 65536, maxChunkLength - 1, maxChunkLength, maxChunkLength + 1, 2*maxChunkLength + 70001}
	for n := range 70 {
		sizes = append(sizes, n)
	}
	for n := 128; n <= 32768; n *= 2 {
		sizes = append(sizes, n-1, n, n+1, n+random.IntN(n))
	}

	kinds := map[huff.ChunkKind]bool{}
	var mostStreams int
	var longestWord uint8
	var statedLength bool
	for _, s := range huffmanSamples {
		for _, n := range sizes {
			what := fmt.Sprintf("%s, %d bytes", s.name, n)
			data := s.generate(random, n)
			encoded := new(huff.Encoder).Append(nil, data)
			for _, kernel := range huff.Kernels() {
				if encoder := (huff.Encoder{Kernel: kernel}); !bytes.Equal(encoder.Append(nil, data), encoded) {
					t.Fatalf("%s: kernel %v encodes differently", what, kernel)
				}
			}
			decoded, used, err := agreeOnHuffman(t, what, encoded, n)
			if err != nil || used != len(encoded) || !bytes.Equal(decoded, data) {
				t.Fatalf("%s: no round trip: took %d of %d bytes, error %v", what, used, len(encoded), err)
			}
			for _, chunk := range inspectHuffman(t, encoded, n) {
				kinds[chunk.Kind] = true
				mostStreams = max(mostStreams, chunk.Streams)
				longestWord = max(longestWord, slices.Max(chunk.Code[:]))
				statedLength = statedLength || chunk.Size < min(n, maxChunkLength)
				n -= chunk.Size
			}
		}
	}
	if len(kinds) != 3 || mostStreams != maxSegments || longestWord != maxWordLength || !statedLength {
		t.Errorf("the samples miss a case: kinds %v, at most %d streams, words up to %d bits, a stated length %t",
			kinds, mostStreams, longestWord, statedLength)
	}
}

// framing locates each chunk's header, with room for a stated length, and its trailer.
func framing(encoded []byte, chunks []huff.Chunk) (spans []span) {
	var start int64
	for _, chunk := range chunks {
		spans = append(spans, span{start, 6})
		end := start + int64(chunk.EncodedSize)
		if chunk.Kind == huff.Coded {
			header := int64(littleEndian(encoded[start : start+3]))
			trailer := start + 3 + header>>3
			if header&4 != 0 {
				trailer += 3
			}
			spans = append(spans, span{trailer, end - trailer})
		}
		start = end
	}
	return spans
}

func TestHuffmanCorruption(t *testing.T) {
	t.Parallel()
	random := seeded(2)
	var accepted, refused int
	check := func(name string, encoded []byte, n int, thorough []span, scattered int) {
		for damage, corrupt := range corruptions(random, encoded, thorough, scattered) {
			if _, _, err := agreeOnHuffman(t, fmt.Sprintf("%s, %d bytes, %s", name, n, damage), corrupt, n); err == nil {
				accepted++
			} else {
				refused++
			}
		}
	}
	for _, s := range huffmanSamples {
		for _, n := range []int{1, 60, 700, 5000} {
			encoded := new(huff.Encoder).Append(nil, s.generate(random, n))
			check(s.name, encoded, n, framing(encoded, inspectHuffman(t, encoded, n)), 30)
		}
	}

	// The widest loops need long chunks, where the reference is too slow for every bit of a trailer.
	for _, s := range []sample{{"Fibonacci", fibonacci}, {"shifting", shifting}} {
		const n = maxChunkLength
		encoded := new(huff.Encoder).Append(nil, s.generate(random, n))
		var thorough []span
		for _, part := range framing(encoded, inspectHuffman(t, encoded, n)) {
			thorough = append(thorough, span{part.start, 2}, span{part.end() - 2, 2})
		}
		check(s.name, encoded, n, thorough, 30)
	}
	if accepted < 100 || refused < 100 {
		t.Errorf("%d corruptions were accepted and %d refused; the test needs plenty of both", accepted, refused)
	}
}
