package block

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"testing"
)

// signal returns frames of a smooth wave under a little noise, which the channels share.
func signal(width, channels, size int, bigEndian bool) []byte {
	rng := seeded(uint64(width * channels))
	var data []byte
	for i := 0.0; len(data) < size; i++ {
		wave := (math.Sin(i/31) + math.Sin(i/113+math.Sin(i/1000))) * float64(int(1)<<(8*width-3))
		shared := int(wave) + rng.IntN(8)
		for channel := range channels {
			integer := binary.LittleEndian.AppendUint32(nil, uint32(shared+9*channel+rng.IntN(2)))[:width]
			if bigEndian {
				slices.Reverse(integer)
			}
			data = append(data, integer...)
		}
	}
	return data[:size]
}

func counter(size int) []byte {
	var data []byte
	for i := uint64(1 << 40); len(data) < size; i += 7 {
		data = binary.LittleEndian.AppendUint64(data, i)
	}
	return data[:size]
}

// program returns a few stock instructions between calls of 50 functions.
func program(seed uint64, size int, arm64 bool) []byte {
	rng, stock := seeded(seed), letters("\x48\x89\x45\x20\x01\x03\x41\x0f", 256)
	var code []byte
	for len(code) < size {
		code = append(code, stock[16*rng.IntN(16):][:16]...)
		distance := 100_004*rng.IntN(50) - len(code)
		if arm64 {
			code = binary.LittleEndian.AppendUint32(code, 0x94000000|uint32(distance/4)&(1<<26-1))
		} else {
			code = binary.LittleEndian.AppendUint32(append(code, 0x90, 0xE8), uint32(distance))
		}
	}
	return code[:size]
}

func methodsOf(t *testing.T, encoded []byte, size int) (methods []Method) {
	t.Helper()
	sections, err := Inspect(encoded, size)
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range sections {
		methods = append(methods, s.Method)
	}
	if len(sections) == 1 && sections[0].EncodedSize != len(encoded)-headerSize {
		t.Errorf("Inspect accounts for %d of %d bytes", sections[0].EncodedSize, len(encoded)-headerSize)
	}
	return methods
}

func TestFiltersAreUsedWhereTheyPay(t *testing.T) {
	const size = 128 << 10
	text, sound, code := logLines(1, size), signal(2, 1, size, false), program(1, size, false)
	only := func(m Method) []Method { return []Method{m} }
	for _, c := range []struct {
		name    string
		data    []byte
		methods []Method
		percent int // at most, of the size at level 3
	}{
		{"8 bits", signal(1, 1, size, false), only(Differences), 85},
		{"16 bits", sound, only(Differences), 50},
		{"stereo, at an odd place", signal(2, 2, size, false)[3:], only(Differences), 50},
		{"big-endian", signal(2, 1, size, true)[1:], only(Differences), 50},
		{"24-bit stereo", signal(3, 2, size, false)[1:], only(Differences), 50},
		{"32 bits", signal(4, 1, size, false)[2:], only(Differences), 75},
		{"pixels", signal(1, 3, size, false)[1:], only(Differences), 85},
		{"records", signal(2, 11, size, false), only(Differences), 50},
		{"a 64-bit counter", counter(size), only(Differences), 5},
		{"sound between texts", slices.Concat(text, sound, logLines(2, size)), []Method{Repeats, Differences, Repeats}, 70},
		{"sound that repeats", bytes.Repeat(sound, 5), only(Repeats), 105},
		{"floats", floats(4, size), only(Planes), 100},
		{"text", text, only(Repeats), 105},
		{"x86", code, only(Calls), 75},
		{"arm64, at an odd place", program(1, size, true)[1:], only(Calls), 75},
		{"code between texts", slices.Concat(text, code, program(2, size, true), text), only(Calls), 85},
		{"copies of code", bytes.Repeat(code, 3), only(Repeats), 105},
		{"calls yet to be linked", bytes.ReplaceAll(text, []byte("took="), []byte("\xE8\x00\x00\x00\x00")), only(Repeats), 105},
	} {
		encoded, unfiltered := roundTrip(t, Strong, c.data), (&Encoder{Level: Deep}).Append(nil, c.data, 0)
		methods, percent := methodsOf(t, encoded, len(c.data)), 100*len(encoded)/len(unfiltered)
		if !slices.Equal(methods, c.methods) || percent > c.percent {
			t.Errorf("%s: %v at %d%%, want %v at %d%% or less", c.name, methods, percent, c.methods, c.percent)
		}
		if slices.Max(methodsOf(t, unfiltered, len(c.data))) > Mixed {
			t.Errorf("%s: level 3 uses a method that format 1's first readers lack", c.name)
		}
	}
}

func TestFramesAreFoundWhereverTheyStart(t *testing.T) {
	pixels := signal(1, 3, 90_000, false)
	aligned := len(roundTrip(t, Strong, pixels))
	for cut := 1; cut <= 2; cut++ {
		got := len(roundTrip(t, Strong, pixels[cut:]))
		if got > aligned+aligned/100 {
			t.Errorf("without %d bytes: %d, against %d", cut, got, aligned)
		}
	}
}

func TestFilteredBytesDoNotDependOnEarlierBlocks(t *testing.T) {
	rng, used := seeded(8), &Encoder{Level: Strong}
	for range 12 {
		var data []byte
		for range 1 + rng.IntN(3) {
			size := 1 + rng.IntN(70_000)
			parts := [][]byte{signal(1+rng.IntN(4), 1+rng.IntN(4), size, false), program(1, size, size%2 == 0), floats(2, size)}
			data = append(data, parts[rng.IntN(len(parts))]...)
		}
		if !bytes.Equal(used.Append(nil, data, 7), roundTrip(t, Strong, data)) {
			t.Fatalf("a used encoder writes %d bytes differently", len(data))
		}
	}
}
