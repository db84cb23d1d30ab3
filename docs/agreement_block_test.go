package docs_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"testing"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/block"
	"github.com/huffar/huffar/huff"
)

var blockSamples = []sample{
	{"one symbol", oneSymbol},
	{"noise", noise},
	{"Fibonacci", fibonacci},
	{"prose", prose},
	{"echoes", echoes},
	{"records", records},
	{"braid", braid},
	{"patchwork", patchwork},
	{"stereo", stereo(binary.LittleEndian)},
	{"big-endian stereo", stereo(binary.BigEndian)},
	{"x86", x86Code},
	{"arm64", arm64Code},
	{"counters", numbers(2, 1, twoCounters)},
	{"bfloat16", numbers(2, 1, bfloat16Bits)},
	{"float32", numbers(4, 3, float32Bits)},
	{"float64", numbers(8, 5, float64Bits)},
}

var (
	entropyFeatures = []feature{
		storedBody, runBody, huffmanBody, planesBody, mixedBody,
		oddPhaseWidth2, oddPhaseWidth4, oddPhaseWidth8, rotatedPlanes, unrotatedPlanes,
	}
	allFeatures = append([]feature{matchesBody, longLiteralRun, longMatch, overlappingMatch, repeatedOffset},
		entropyFeatures...)
	repeatsFeatures = append([]feature{
		repeatsBody, longLiteralRun, longMatch, overlappingMatch, olderOffset, recentAfterMatch,
	}, filterFeatures...)
)

// agreeOnBlock holds every kernel to the reference's verdict on encoded, and returns what the reference found.
func agreeOnBlock(t *testing.T, what string, reference *blockDecoder, encoded []byte, n int, number uint64) ([]byte, error) {
	t.Helper()
	want, wantErr := reference.decode(encoded, n, number)
	for _, kernel := range huff.Kernels() {
		decoder := block.Decoder{Kernel: kernel}
		got := make([]byte, n)
		err := decoder.Decode(got, encoded, number)
		switch {
		case (err == nil) != (wantErr == nil),
			errors.Is(err, block.ErrCorrupt) != errors.Is(wantErr, errCorrupt),
			errors.Is(err, block.ErrMethod) != errors.Is(wantErr, errNewer):
			t.Errorf("%s: kernel %v says %v, and the reference %v", what, kernel, err, wantErr)
		case err == nil && !bytes.Equal(got, want):
			t.Errorf("%s: kernel %v and the reference decode different bytes", what, kernel)
		}
	}
	return want, wantErr
}

func requireFeatures(t *testing.T, reference *blockDecoder, features []feature) {
	t.Helper()
	for _, f := range features {
		if !reference.met[f] {
			t.Errorf("no sample gave %s", f)
		}
	}
}

func TestBlockRoundTrip(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name     string
		level    block.Level
		features []feature
	}{
		{"Store", block.Store, []feature{storedBody}},
		{"Entropy", block.Entropy, entropyFeatures},
		{"Fast", block.Fast, allFeatures},
		{"Deep", block.Deep, allFeatures},
		{"Strong", block.Strong, repeatsFeatures},
		{"Best", block.Best, repeatsFeatures},
	} {
		t.Run(c.name, func(t *testing.T) {
			random := seeded(3)
			reference := newBlockDecoder()
			var encoders []*block.Encoder
			for _, kernel := range huff.Kernels() {
				encoders = append(encoders, &block.Encoder{Level: c.level, Kernel: kernel})
			}
			roundTrip := func(name string, data []byte) {
				what, number := fmt.Sprintf("%s, %d bytes", name, len(data)), random.Uint64()
				encoded := encoders[0].Append(nil, data, number)
				for _, encoder := range encoders[1:] {
					if !bytes.Equal(encoder.Append(nil, data, number), encoded) {
						t.Fatalf("%s: kernel %v encodes differently", what, encoder.Kernel)
					}
				}
				decoded, err := agreeOnBlock(t, what, reference, encoded, len(data), number)
				if err != nil || !bytes.Equal(decoded, data) {
					t.Fatalf("%s: no round trip: error %v", what, err)
				}
			}
			for _, s := range blockSamples {
				for _, n := range []int{0, 1, 2, 3, 4, 5, 9, 17, 64, 257, 1000, 4096, 20011, 140002} {
					roundTrip(s.name, s.generate(random, n))
				}
			}
			roundTrip("patchwork", patchwork(random, 1<<20))
			requireFeatures(t, reference, c.features)
		})
	}
}

// resealBlock gives encoded the checksum of whatever the reference makes of its body. Otherwise the
// checksum would refuse nearly all damage, and hide a disagreement about the body.
func resealBlock(encoded []byte, n int, number uint64) {
	var decoded []byte
	if verdict(func() { decoded, _ = newBlockDecoder().uncheckedBlock(encoded, n) }) == nil {
		binary.LittleEndian.PutUint64(encoded[1:], xxh3.HashSeed(decoded, number))
	}
}

// mixedBlock joins encodings as sections, since the encoder only mixes in blocks too long to corrupt often.
func mixedBlock(encoder *block.Encoder, number uint64, sections ...[]byte) (encoded []byte, n int) {
	data := bytes.Join(sections, nil)
	encoded = binary.LittleEndian.AppendUint64([]byte{methodMixed}, xxh3.HashSeed(data, number))
	for _, section := range sections {
		alone := encoder.Append(nil, section, number)
		encoded = binary.AppendUvarint(append(encoded, alone[0]), uint64(len(section)))
		encoded = append(encoded, alone[blockHeaderSize:]...)
	}
	return encoded, len(data)
}

func TestBlockCorruption(t *testing.T) {
	t.Parallel()
	const number = 7
	random := seeded(4)
	reference := newBlockDecoder()
	var accepted, refused int
	check := func(name string, encoded []byte, n int, thorough ...span) {
		if _, err := agreeOnBlock(t, name, reference, encoded, n, number); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if _, err := agreeOnBlock(t, name+", renumbered", reference, encoded, n, number+1); err == nil {
			t.Errorf("%s: accepted under another number", name)
		}
		if _, err := agreeOnBlock(t, name+", extended", reference, append(encoded, 0), n, number); err == nil {
			t.Errorf("%s: accepted with a spare byte", name)
		}
		for damage, corrupt := range corruptions(random, encoded, thorough, 15) {
			resealBlock(corrupt, n, number)
			if _, err := agreeOnBlock(t, name+", "+damage, newBlockDecoder(), corrupt, n, number); err == nil {
				accepted++
			} else {
				refused++
			}
		}
	}

	for _, level := range []block.Level{block.Store, block.Entropy, block.Fast, block.Deep, block.Strong, block.Best} {
		encoder := &block.Encoder{Level: level}
		for _, s := range blockSamples {
			const n = 4099
			encoded := encoder.Append(nil, s.generate(random, n), number)
			check(fmt.Sprintf("%s at level %d", s.name, level), encoded, n,
				span{0, 1}, span{blockHeaderSize, 10}, span{int64(len(encoded)) - 4, 4})
		}
	}
	encoded, n := mixedBlock(&block.Encoder{Level: block.Deep}, number,
		oneSymbol(random, 200), records(random, 600), noise(random, 5), fibonacci(random, 100), records(random, 300))
	check("sections", encoded, n, span{0, int64(len(encoded))})

	requireFeatures(t, reference, allFeatures)
	requireFeatures(t, reference, repeatsFeatures)
	if accepted < 100 || refused < 100 {
		t.Errorf("%d corruptions were accepted and %d refused; the test needs plenty of both", accepted, refused)
	}
}
