package parity

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestEverySizeAndPercentHeals(t *testing.T) {
	data := noise(1, 6*mib)
	for _, percent := range []float64{0.5, 1, 3, 5, 12.34, 50, 100} {
		for _, size := range []int{0, 1, 65, 1000, 4096, 100_000, 240 * 4096, 240*4096 + 1, 5*mib - 1, 5 * mib, 6 * mib} {
			original := data[:size]
			parity := protect(t, original, percent)
			d := mustHeal(t, original, original, parity)
			if d.ParityDamage != 0 || d.Matching != d.Slices || d.Size != int64(size) {
				t.Errorf("%d bytes at %v%%: got %+v", size, percent, d)
			}
			if size > minSlice {
				mustHeal(t, original, original[:size-1], parity)
			}
		}
	}
}

func TestEveryLengthOfTheLastStripeHeals(t *testing.T) {
	full := tiny.stripeSize()
	data := noise(2, 4*full+1)
	for _, size := range []int{full - 1, full, full + 1, 2*full - 1, 2 * full, 2*full + 1, 3*full + 999, 4*full + 1} {
		original := data[:size]
		mustHeal(t, original, original[:size-full/8], protectAs(t, original, tiny))
	}
}

func TestAllKindsOfDamageAtOnce(t *testing.T) {
	data := noise(3, 220_000_000)
	random := rand.New(rand.NewPCG(3, 3))
	source := make([]byte, len(data))
	for _, size := range []int{60_000_000, 121 * mib, len(data)} {
		original := data[:size]
		parity := protect(t, original, 5)
		cut := size - 100_000
		for _, hole := range []int{random.IntN(cut - 2*mib), cut - 2*mib} {
			source = append(source[:0], original[:cut]...)
			clear(source[:4*kib])
			copy(source[hole:], noise(4, 2*mib))
			for i := range 12 {
				if hole == cut-2*mib {
					source[(i+1)*255*4*kib] ^= 4 // all in the header's group
				} else {
					source[random.IntN(cut)] ^= 0xff
				}
			}
			d, err := check(t, source, parity)
			must(t, err)
			n, err := d.Healed().ReadAt(source[:size], 0) // in place, which only puts right what is damaged
			if !d.Healable() || err != nil || !bytes.Equal(source[:n], original) {
				t.Errorf("%d bytes with a hole at %d: lost %v, error %v", size, hole, d.Lost, err)
			}
		}
	}
}
