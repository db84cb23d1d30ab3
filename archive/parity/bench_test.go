package parity

import (
	"bytes"
	"io"
	"testing"
)

func BenchmarkProtect(b *testing.B) {
	data := noise(1, 220_000_000)
	b.SetBytes(int64(len(data)))
	b.ReportAllocs()
	for b.Loop() {
		must(b, Protect(b.Context(), io.Discard, bytes.NewReader(data), Options{Workers: 1}))
	}
}
