package parity

import (
	"os"
	"testing"
)

// The golden parity files stand for those that users hold, and are never regenerated.
// That of v1-bare has small stripes, so that it has three.
func TestGoldenParityHeals(t *testing.T) {
	for _, name := range []string{"v1-mixed.hfa", "v1-bare.hfa"} {
		original, err := os.ReadFile("../testdata/golden/" + name)
		must(t, err)
		parity, err := os.ReadFile("../testdata/golden/" + name + ".parity")
		must(t, err)
		source := zeroed(original, Range{0, 28}, Range{70_000, 100})[:len(original)-36]
		if mustHeal(t, original, source, parity).ParityDamage != 0 {
			t.Errorf("the parity of %s reads as damaged", name)
		}
	}
}
