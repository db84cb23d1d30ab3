package lz

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/huff"
)

// parseRows returns p's sequences for src, after checking that each is a true match.
func parseRows(t *testing.T, p *rowParser, src []byte, row *loops) (all []sequence) {
	t.Helper()
	p.parse(src, row, func(sequences []sequence) { all = append(all, sequences...) })
	pos := 0
	for _, s := range all {
		pos += int(s[seqLiterals])
		length, offset := int(s[seqLength]), int(s[seqOffset])
		inside := length >= minRepeatMatch && offset >= 1 && offset <= pos && pos+length <= len(src)
		if !inside || !bytes.Equal(src[pos:pos+length], src[pos-offset:][:length]) {
			t.Fatalf("%v at %d of %d is no match", s, pos, len(src))
		}
		pos += length
	}
	return all
}

// drawn returns random bytes from an alphabet of so many.
func drawn(rng *rand.Rand, size, alphabet int) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(rng.IntN(alphabet))
	}
	return data
}

func TestRowsChooseByPrice(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 0))
	word, other := drawn(rng, 40, 256), drawn(rng, 20, 256)
	gap := func() []byte { return drawn(rng, 20, 256) }
	for name, c := range map[string]struct {
		parts [][]byte
		want  sequence // the last
	}{
		"a longer match behind a nearer one": {
			[][]byte{word, gap(), word[:20], gap(), word}, sequence{20, 40, 100},
		},
		"a slightly longer match that starts later": {
			[][]byte{gap(), word[1:11], gap(), word[:8], gap(), word}, sequence{21, 10, 59},
		},
		"a match that all but covers the last": {
			[][]byte{gap(), word[3:], gap(), word[:8], gap(), word}, sequence{23, 37, 88},
		},
		"three bytes at the second repeat offset": {
			[][]byte{word, other, word[:10], other[:10], word[:1], word[21:24]}, sequence{1, 3, 60},
		},
	} {
		src := slices.Concat(slices.Concat(c.parts...), drawn(rng, 2*rowTrail, 256))
		got := parseRows(t, new(rowParser), src, loopsOf(0))
		if len(got) == 0 || got[len(got)-1] != c.want {
			t.Errorf("%s: got %v, want %v last", name, got, c.want)
		}
	}
}

func TestRowsPassQuicklyOverNoiseAndRuns(t *testing.T) {
	const size = 1 << 20
	rng := rand.New(rand.NewPCG(8, 0))
	broken := make([]byte, size)
	for range size / 5000 {
		broken[rng.IntN(size)] = byte(rng.Uint32())
	}
	for name, src := range map[string][]byte{
		"noise":          drawn(rng, size, 256),
		"a run":          make([]byte, size),
		"a short period": bytes.Repeat(drawn(rng, 7, 256), size/7),
		"a long period":  bytes.Repeat(drawn(rng, 5000, 256), size/5000),
		"broken runs":    broken,
	} {
		work, row := 0, *loopsOf(0)
		probe := row.probe
		row.probe = func(src []byte, rows []uint32, last *[3]uint32,
			shift uint, noted, from, key int, a, b uint32,
		) uint64 {
			work += 1 + max(key-noted, 0)
			return probe(src, rows, last, shift, noted, from, key, a, b)
		}
		parseRows(t, new(rowParser), src, &row)
		if work > size/12 {
			t.Errorf("%s: %d probes and notes for %d bytes", name, work, len(src))
		}
	}
}

func TestRowsReachAcrossTheLargestSection(t *testing.T) {
	const size, part = 16 << 20, 300
	src := make([]byte, size)
	ends := drawn(rand.New(rand.NewPCG(9, 0)), 2*part, 256)
	copy(src, ends[:part])
	copy(src[size-4*part:], ends)
	copy(src[size-2*part+1:], ends[part:])
	got := parseRows(t, new(rowParser), src, loopsOf(0))
	for _, offset := range []uint32{size - 4*part, part + 1} {
		if !slices.ContainsFunc(got, func(s sequence) bool { return s[seqOffset] == offset && s[seqLength] >= part }) {
			t.Errorf("no match at offset %d in %v", offset, got)
		}
	}
}

func TestRowsScaleDown(t *testing.T) {
	p := new(rowParser)
	parseRows(t, p, make([]byte, 4000), loopsOf(0))
	if cap(p.rows) > 8000 {
		t.Errorf("%d slots for 4000 bytes", cap(p.rows))
	}
}

func FuzzRows(f *testing.F) {
	rng := rand.New(rand.NewPCG(10, 0))
	f.Add([]byte("abracadabra"), uint8(40))
	f.Add(drawn(rng, 500, 2), uint8(0))
	f.Add(drawn(rng, 300, 6), uint8(2))
	f.Fuzz(func(t *testing.T, data []byte, copies uint8) {
		// Each copy is a byte shorter, so that a small input gives long matches at many offsets.
		src := slices.Clone(data)
		for i := range min(int(copies), len(data), 1<<16/(len(data)+1)) {
			src = append(src, data[i:]...)
		}
		var want []byte
		for _, kernel := range huff.Kernels() {
			e := new(Encoder)
			e.Search(src, &Parameters{Finder: Rows}, kernel)
			encoded := e.Append(nil, new(huff.Encoder))
			if want == nil {
				want = encoded
			}
			got := make([]byte, len(src))
			_, err := new(Decoder).Decode(got, encoded, ThreeRepeats, &huff.Decoder{Kernel: kernel})
			if err != nil || !bytes.Equal(got, src) || !bytes.Equal(encoded, want) {
				t.Fatalf("%v: error %v, same encoding %t", kernel, err, bytes.Equal(encoded, want))
			}
		}
	})
}
