package huff

import (
	"bytes"
	"errors"
	"slices"
	"testing"
)

func TestRoundTripAgainstGuardPages(t *testing.T) {
	inputs := samples()
	eachKernel(t, func(t *testing.T, kernel Kernel) {
		plain, packed := guarded(t, 1<<20), guarded(t, 1<<20)
		encoder, decoder := Encoder{Kernel: kernel}, Decoder{Kernel: kernel}
		for name, data := range inputs {
			want := (&Encoder{Kernel: Generic}).Append(nil, data)
			for _, atEnd := range []bool{false, true} {
				// The capacity is tight, so the packers' slack is what meets the guard.
				got := encoder.Append(packed.place(len(want)+packSlack, atEnd)[:0], plain.holding(data, atEnd))
				if !bytes.Equal(got, want) {
					t.Fatalf("%s: the encoding differs from the generic kernel's", name)
				}
				dst := plain.place(len(data), atEnd)
				clear(dst)
				used, err := decoder.Decode(dst, packed.holding(want, atEnd))
				if err != nil || used != len(want) || !bytes.Equal(dst, data) {
					t.Fatalf("%s: used %d of %d bytes, error %v, same bytes %t", name, used, len(want), err, bytes.Equal(dst, data))
				}
			}
		}
	})
}

func TestRoundTripOfRandomShapes(t *testing.T) {
	eachKernel(t, func(t *testing.T, kernel Kernel) {
		rng := seeded(11)
		generic, encoder, decoder := Encoder{Kernel: Generic}, Encoder{Kernel: kernel}, Decoder{Kernel: kernel}
		for range 300 {
			size, alphabet, skew := rng.IntN(1<<rng.IntN(19)), 1+rng.IntN(256), 1+12*rng.Float64()*rng.Float64()
			data := skewed(rng.Uint64(), size, alphabet, skew)
			encoded := encoder.Append([]byte("head"), data)
			if !bytes.Equal(encoded, generic.Append([]byte("head"), data)) {
				t.Fatalf("size %d, alphabet %d, skew %v: kernels differ", size, alphabet, skew)
			}
			got := make([]byte, size)
			used, err := decoder.Decode(got, append(encoded[4:], "and what follows"...))
			if err != nil || used != len(encoded)-4 || !bytes.Equal(got, data) {
				t.Fatalf("size %d, alphabet %d, skew %v: used %d, error %v", size, alphabet, skew, used, err)
			}
		}
	})
}

func TestIncompressibleInputBarelyGrows(t *testing.T) {
	for _, size := range []int{1 << 20, 1<<20 + 1, 3<<20 - 1} {
		grown := len(new(Encoder).Append(nil, skewed(12, size, 256, 1))) - size
		if grown*10_000 >= size {
			t.Errorf("%d bytes grew by %d", size, grown)
		}
	}
}

// agree decodes src with every kernel and requires one verdict and one result.
func agree(t *testing.T, decoder *Decoder, dst, src []byte) {
	t.Helper()
	decoder.Kernel = Generic
	wantUsed, wantErr := decoder.Decode(dst, src)
	if wantErr != nil && !errors.Is(wantErr, ErrCorrupt) {
		t.Fatalf("error %v is not ErrCorrupt", wantErr)
	}
	want := slices.Clone(dst)
	for _, decoder.Kernel = range Kernels()[1:] {
		clear(dst)
		used, err := decoder.Decode(dst, src)
		if used != wantUsed || (err == nil) != (wantErr == nil) || err == nil && !bytes.Equal(dst, want) {
			t.Fatalf("%v gave %d, %v; generic gave %d, %v", decoder.Kernel, used, err, wantUsed, wantErr)
		}
	}
}

func TestCorruptInputAgainstGuardPages(t *testing.T) {
	plain, packed := guarded(t, 1<<20), guarded(t, 1<<20)
	rng, decoder := seeded(13), new(Decoder)
	inputs := samples()
	for _, name := range []string{"small", "4 KiB", "16 KiB", "one chunk", "lopsided", "two symbols", "fibonacci"} {
		encoded := new(Encoder).Append(nil, inputs[name])
		for trial := range 200 {
			src := packed.holding(encoded, trial%2 == 0)
			switch at := rng.IntN(len(src)); trial / 2 % 4 {
			case 0:
				src[at] ^= 1 << rng.IntN(8)
			case 1: // the trailer
				src[len(src)-1-at%min(len(src), 150)] ^= 1 << rng.IntN(8)
			case 2: // the longest codes, so that streams run past their ends
				copy(src[at:max(at, len(src)-200)], bytes.Repeat([]byte{0xff}, 5000))
			case 3:
				src[at%3] = byte(rng.Uint32())
			}
			agree(t, decoder, plain.place(len(inputs[name]), trial%2 == 0), src)
		}
	}
}

func TestEveryPrefixIsRefused(t *testing.T) {
	packed := guarded(t, 1<<16)
	for _, data := range [][]byte{skewed(14, 20_000, 90, 3), skewed(15, 100, 256, 1), make([]byte, 100)} {
		encoded, dst, decoder := new(Encoder).Append(nil, data), make([]byte, len(data)), new(Decoder)
		for size := range encoded {
			if _, err := decoder.Decode(dst, packed.holding(encoded[:size], true)); !errors.Is(err, ErrCorrupt) {
				t.Fatalf("%d of %d bytes: error %v", size, len(encoded), err)
			}
		}
	}
}

func TestWarmCodersDoNotAllocate(t *testing.T) {
	inputs := samples()
	eachKernel(t, func(t *testing.T, kernel Kernel) {
		encoder, decoder := Encoder{Kernel: kernel}, Decoder{Kernel: kernel}
		for name, data := range inputs {
			encoded, dst := encoder.Append(nil, data), make([]byte, len(data))
			allocations := testing.AllocsPerRun(2, func() {
				encoded = encoder.Append(encoded[:0], data)
				if _, err := decoder.Decode(dst, encoded); err != nil {
					t.Fatal(err)
				}
			})
			if allocations != 0 {
				t.Errorf("%s: %v allocations", name, allocations)
			}
		}
	})
}

func TestHistogram(t *testing.T) {
	inputs := samples()
	eachKernel(t, func(t *testing.T, kernel Kernel) {
		for name, data := range inputs {
			data = data[:min(len(data), maxChunk)]
			var got, want Histogram
			for _, b := range data {
				want[b]++
			}
			if new(counter).add(&got, data, kernel.loops()); got != want {
				t.Errorf("%s: wrong counts", name)
			}
		}
	})
}

func TestInspectShowsTheStoredCode(t *testing.T) {
	text := skewed(16, maxChunk, 90, 3)
	data := slices.Concat(text, make([]byte, maxChunk), skewed(17, maxChunk, 256, 1))
	encoded := new(Encoder).Append(nil, data)
	chunks, err := Inspect(encoded, len(data))
	if err != nil || len(chunks) != 3 {
		t.Fatalf("%d chunks, error %v", len(chunks), err)
	}
	var h Histogram
	h.Add(text)
	if chunks[0].Code != *NewCode(&h) || chunks[0].Streams != maxStreams || chunks[1].Kind != Run || chunks[2].Kind != Raw {
		t.Errorf("got %v", chunks)
	}
}

func FuzzDecode(f *testing.F) {
	for _, data := range [][]byte{skewed(1, 300, 20, 2), skewed(2, 2000, 5, 2), skewed(3, 9000, 200, 6)} {
		f.Add(new(Encoder).Append(nil, data), uint32(len(data)))
	}
	decoder := new(Decoder)
	f.Fuzz(func(t *testing.T, src []byte, size uint32) {
		agree(t, decoder, make([]byte, size%(2*maxChunk)), src)
	})
}
