package text

import (
	"math"
	"testing"
)

func TestSize(t *testing.T) {
	for bytes, want := range map[int64]string{
		-1: "0 B", 9: "9 B", 1023: "1023 B", 1024: "1 KiB", 1280: "1.3 KiB", 10<<10 - 1: "10 KiB", 10752: "11 KiB",
		1<<20 - 1: "1024 KiB", 1 << 20: "1 MiB", 1307326097: "1.2 GiB", math.MaxInt64: "8 EiB",
	} {
		got := Size(bytes)
		if got != want {
			t.Errorf("%d: %q, want %q", bytes, got, want)
		}
	}
}

func TestNumber(t *testing.T) {
	for n, want := range map[int]string{0: "0", 999: "999", 1000: "1,000", 1234567: "1,234,567", -123456: "-123,456"} {
		got := Number(n)
		if got != want {
			t.Errorf("%d: %q, want %q", n, got, want)
		}
	}
}
