//go:build unix

package lz

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/huff"
)

func randomBytes(rng *rand.Rand, size, alphabet int) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(rng.IntN(alphabet))
	}
	return data
}

// encodeOptimally returns the encoding of src, once it has seen it decode.
func encodeOptimally(t *testing.T, e *Encoder, src []byte) []byte {
	t.Helper()
	e.Search(src, &Parameters{Finder: Optimal}, huff.Generic)
	encoded := e.Append(nil, new(huff.Encoder))
	got := make([]byte, len(src))
	_, err := new(Decoder).Decode(got, encoded, ThreeRepeats, new(huff.Decoder))
	if err != nil || !bytes.Equal(got, src) {
		t.Fatalf("%d bytes do not come back: error %v", len(src), err)
	}
	return encoded
}

func parseOptimally(src []byte) (p *optimalParser, all []sequence, spans int) {
	p = new(optimalParser)
	p.parse(src, &genericLoops, func(sequences []sequence) {
		all = append(all, sequences...)
		spans++
	})
	return p, all, spans
}

func TestOptimalParseAgainstGuardPages(t *testing.T) {
	rng, input := rand.New(rand.NewPCG(1, 5)), fence(t)
	used := new(Encoder)
	for trial := range 450 {
		size := trial
		if trial >= 300 {
			size = rng.IntN(1 << (9 + rng.IntN(9)))
		}
		data := repetitive(rng, size)
		if trial%3 == 0 {
			data = randomBytes(rng, size, 1+rng.IntN(4))
		}
		src := input(size, trial%2 == 0)
		copy(src, data)
		if !bytes.Equal(encodeOptimally(t, used, src), encodeOptimally(t, new(Encoder), src)) {
			t.Fatalf("trial %d: the bytes depend on earlier sections", trial)
		}
	}
}

func FuzzOptimalParse(f *testing.F) {
	rng := rand.New(rand.NewPCG(2, 5))
	f.Add(repetitive(rng, 3000), uint8(0))
	f.Add(randomBytes(rng, 300, 3), uint8(40))
	e := new(Encoder)
	f.Fuzz(func(t *testing.T, data []byte, copies uint8) {
		src := slices.Clone(data)
		for i := range min(int(copies), 64<<10/(len(data)+1)) { // near copies reach across spans
			src = append(append(src, data...), byte(i))
		}
		encodeOptimally(t, e, src)
	})
}

func TestOptimalParseGivesUpAMatchForABetterOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 5))
	noise := func() []byte { return randomBytes(rng, 200, 256) }
	phrase := randomBytes(rng, 30, 256)
	src := slices.Concat(noise(), phrase[:8], noise(), phrase[1:], noise(), phrase, noise())
	_, got, _ := parseOptimally(src)
	want := []sequence{{408, 7, 207}, {223, 29, 230}}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestOptimalParseKeepsAnOffsetThroughChanges(t *testing.T) {
	const size = 3000
	first := randomBytes(rand.New(rand.NewPCG(4, 5)), size, 128)
	second := slices.Clone(first)
	for i := 40; i < size; i += 4 {
		second[i] ^= 0x80
	}
	_, got, _ := parseOptimally(slices.Concat(first, second))
	threes := 0
	for _, s := range got {
		if s == (sequence{1, 3, size}) {
			threes++
		}
	}
	if threes < size/4-20 {
		t.Errorf("only %d matches of 3 at the last offset", threes)
	}
}

func TestOptimalParsePassesOverNoiseButFindsItsCopy(t *testing.T) {
	noise := randomBytes(rand.New(rand.NewPCG(5, 5)), 3*stretchSize, 256)
	_, _, spans := parseOptimally(noise)
	if spans != 0 {
		t.Errorf("%d spans of noise were parsed", spans)
	}
	const copied = 5000
	src := slices.Concat(noise, noise[1000:1000+copied], noise[:1])
	size := len(encodeOptimally(t, new(Encoder), src))
	if size > len(noise)+copied/10 {
		t.Errorf("the copy takes %d bytes", size-len(noise))
	}
}

func TestOptimalParseTakesPeriodicDataAtOnce(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 5))
	for _, period := range []int{1, 2, 7, 300, 5000} {
		src := bytes.Repeat(randomBytes(rng, period, 256), 4*stretchSize/period)
		p, sequences, spans := parseOptimally(src)
		if len(sequences) > 5 || spans > 15 || p.ladder.end > stretchSize {
			t.Errorf("period %d: %d sequences in %d spans, hashed to %d", period, len(sequences), spans, p.ladder.end)
		}
	}
}

func TestLadderFindsTheNearestMatchOfEachLength(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 5))
	phrase := randomBytes(rng, 16, 128)
	var src []byte
	for _, length := range []int{16, 9, 6, 4, 3, 16} {
		part := randomBytes(rng, 100, 128)
		part[length] = 128 + byte(len(src)/100)
		copy(part, phrase[:length])
		src = append(src, part...)
	}
	src = append(src, make([]byte, 100<<10)...) // larger tables, so that no slot is shared
	var l ladder
	l.reset(len(src))
	l.seek(src, 500)
	got, want := l.at(src, 500), []uint32{100, 200, 300, 400, 500}
	if len(got) < len(want) || !slices.Equal(got[:len(want)], want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestLadderMemoryIsBoundedAndScales(t *testing.T) {
	for size, most := range map[int]int{4 << 10: 400 << 10, 1 << positionBits: 120 << 20} {
		got := 4 * ladderMemory(size)
		if got > most {
			t.Errorf("a section of %d bytes takes %d", size, got)
		}
	}
}

func TestLog2Price(t *testing.T) {
	for x := uint32(1); x < 1<<26; x += 1 + x/50 {
		got, want := float64(log2Price(x)), math.Log2(float64(x))*float64(bitPrice)
		if math.Abs(got-want) > 2 {
			t.Fatalf("log2 of %d: got %v, want %v", x, got, want)
		}
	}
}

func TestPricesFollowTheData(t *testing.T) {
	var p priceList
	p.reset(nil)
	for _, letter := range []byte("ab") {
		for range 20 {
			p.add(bytes.Repeat([]byte{letter}, 2000), minRepeatMatch, 1)
			p.update()
		}
	}
	prices := &p.models[literals].prices
	if prices['b'] != lowestPrice || prices['a'] < 6*bitPrice {
		t.Errorf("the old letter costs %d, and the new one %d", prices['a'], prices['b'])
	}
}

func TestLadderForgetsTheLastSection(t *testing.T) {
	const size = 1000
	first, second := make([]byte, size), make([]byte, size)
	copy(first[100:], "a phrase")
	copy(second[500:], "a phrase")
	var l ladder
	for _, src := range [][]byte{first, second} {
		l.reset(size)
		l.seek(src, 0)
	}
	got := l.at(second, 500)
	if len(got) > 0 {
		t.Errorf("found offsets %v", got)
	}
}
