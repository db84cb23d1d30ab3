package docs_test

import (
	"bytes"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive/parity"
)

// agreeOnHealing has both readers heal a file.
func agreeOnHealing(t *testing.T, original, damaged, side []byte) {
	t.Helper()
	var reference []byte
	must(t, verdict(func() { reference = healWithParity(damaged, side) }))
	file, err := parity.Open(bytes.NewReader(side), int64(len(side)))
	must(t, err)
	diagnosis, err := file.Check(t.Context(), bytes.NewReader(damaged), int64(len(damaged)), parity.CheckOptions{})
	must(t, err)
	product, err := io.ReadAll(io.NewSectionReader(diagnosis.Healed(), 0, diagnosis.End))
	must(t, err)
	if !bytes.Equal(reference, original) || !bytes.Equal(product, original) {
		t.Errorf("of %d bytes, the reference is right: %v, and the product: %v",
			len(original), bytes.Equal(reference, original), bytes.Equal(product, original))
	}
}

func TestGoldenParity(t *testing.T) {
	for _, name := range []string{"v1-mixed.hfa.parity", "v1-bare.hfa.parity"} {
		path := "../archive/testdata/golden/" + name
		side, err := os.ReadFile(path)
		must(t, err)
		original, err := os.ReadFile(strings.TrimSuffix(path, ".parity"))
		must(t, err)
		damaged := bytes.Clone(original[:len(original)-500])
		clear(damaged[61_000:62_000]) // across the end of v1-bare's first stripe
		clear(side[:100])
		agreeOnHealing(t, original, damaged, side)
	}
}

func TestParityOfManyShapes(t *testing.T) {
	for _, c := range []struct {
		size, hole int
		percent    float64
	}{
		{0, 0, 5}, {5, 0, 5}, {3000, 50, 5}, {1_500_000, 50_000, 5}, {6_000_000, 20_000, 5},
		{6_000_000, 9000, 0.5}, {700_000, 70_000, 37.5}, {3_000_000, 30_000, 100},
	} {
		original := make([]byte, c.size)
		_, _ = rand.NewChaCha8([32]byte{}).Read(original)
		var side bytes.Buffer
		must(t, parity.Protect(t.Context(), &side, bytes.NewReader(original), parity.Options{Percent: c.percent}))
		damaged := bytes.Clone(original)
		clear(damaged[c.size-c.hole:])
		agreeOnHealing(t, original, damaged, side.Bytes())
	}
}
