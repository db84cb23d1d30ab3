package calls

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/huffar/huffar/block/internal/fence"
	"github.com/huffar/huffar/huff"
)

func TestWhatIsConverted(t *testing.T) {
	for _, c := range []struct {
		name       string
		machine    Machine
		code, want string
	}{
		{"a call", X86, "\x90\xE8\x10\x00\x00\x00", "\x90\xE8\x16\x20\x00\x00"},
		{"a call backwards", X86, "\x90\xE8\xF0\xFF\xFF\xFF", "\x90\xE8\xF6\x1F\x00\x00"},
		{"a call that wraps", X86, "\x90\xE8\xFF\xFF\xFF\x07", "\x90\xE8\x05\x20\x00\xF8"},
		{"an operand", X86, "\x8D\x3D\x10\x00\x00\x00", "\x8D\x3D\x16\x20\x00\x00"},
		{"a call out of reach", X86, "\x90\xE8\x10\x00\x00\x08", "\x90\xE8\x10\x00\x00\x08"},
		{"a move", X86, "\x89\xE8\x10\x00\x00\x00", "\x89\xE8\x10\x00\x00\x00"},
		{"a call in a distance", X86, "\x90\xE8\xE8\x00\x00\x40\x00", "\x90\xE8\xE8\x00\x00\x40\x00"},
		{"a call cut short", X86, "\x90\x90\xE8\x10\x00\x00", "\x90\x90\xE8\x10\x00\x00"},
		{"BL", ARM64, "\xFF\xFF\xFF\x97", "\xFF\x07\x00\x94"},
		{"ADRP", ARM64, "\x01\x00\x00\xF0", "\x21\x00\x00\xB0"},
		{"B", ARM64, "\x01\x00\x00\x14", "\x01\x00\x00\x14"},
	} {
		const place = 0x2000
		section := append(make([]byte, place), c.code...)
		new(Converter).Absolute(section, []Range{{c.machine, place, len(section)}}, 0)
		if string(section[place:]) != c.want {
			t.Errorf("%s: got % x, want % x", c.name, section[place:], c.want)
		}
	}
}

// roundTrip requires every kernel to convert data alike in section, which is as long, and to undo that.
func roundTrip(t *testing.T, section, data []byte, ranges []Range) {
	t.Helper()
	var c Converter
	want := slices.Clone(data)
	c.Absolute(want, ranges, huff.Generic)
	for _, kernel := range huff.Kernels() {
		copy(section, data)
		c.Absolute(section, ranges, kernel)
		if !bytes.Equal(section, want) {
			t.Fatalf("%v differs from its twin for %v", kernel, ranges)
		}
		c.Relative(section, ranges, kernel)
		if !bytes.Equal(section, data) {
			t.Fatalf("%v does not undo %v", kernel, ranges)
		}
	}
}

func TestTwinsAgreeAgainstGuardPages(t *testing.T) {
	rng, room := rand.New(rand.NewPCG(1, 0)), fence.Room(t, 4*batchSize)
	telling := []byte("\xE8\xE8\x89\x8B\x05\x3D\x10\x00\xFF\x07\xF8\x94\x97\x90")
	for trial := range 2000 {
		data := make([]byte, rng.IntN(1<<rng.IntN(15)))
		if trial%5 == 0 {
			data = make([]byte, (1+rng.IntN(3))*batchSize+rng.IntN(8))
		}
		alphabet := telling[:1+rng.IntN(len(telling))]
		for i := range data {
			data[i] = alphabet[rng.IntN(len(alphabet))]
			if trial%3 == 0 && rng.IntN(2) == 0 {
				data[i] = byte(rng.Uint32())
			}
		}
		for machine := range machineCount {
			roundTrip(t, room[:len(data)], data, []Range{{machine, 0, len(data)}})
			roundTrip(t, room[len(room)-len(data):], data, []Range{{machine, min(trial%7, len(data)), len(data)}})
		}
	}
}

func FuzzConvert(f *testing.F) {
	f.Add(AppendRanges(nil, []Range{{X86, 1, 99}, {ARM64, 99, 200}}), bytes.Repeat([]byte("\xE8\x01\x94\x00\x00"), 40))
	f.Add([]byte{1, 0, 200, 200}, []byte("short"))
	f.Fuzz(func(t *testing.T, list, data []byte) {
		section := make([]byte, len(data))
		ranges, _, err := ParseRanges(nil, list, len(data))
		if err == nil {
			roundTrip(t, section, data, ranges)
		}
		found := new(Finder).Find(data, 0)
		ranges, _, err = ParseRanges(nil, AppendRanges(nil, found), len(data))
		if err != nil || !slices.Equal(ranges, found) {
			t.Fatalf("%v read back as %v, error %v", found, ranges, err)
		}
	})
}
