package parity

import (
	"bytes"
	"errors"
	"slices"
	"testing"
)

func TestOtherFilesAreRefused(t *testing.T) {
	body, trailer := noise(1, mib), []byte("the end.")
	original := slices.Concat(body, noise(2, 500), trailer)
	zeros := make([]byte, mib)
	for name, pair := range map[string][2][]byte{
		"unrelated":             {original, noise(3, len(original))},
		"empty":                 {original, nil},
		"zeroed":                {original, make([]byte, len(original))},
		"for an empty file":     {nil, original},
		"only its header":       {original, slices.Concat(body[:8*kib], noise(3, len(original)-8*kib))},
		"only its zeros":        {slices.Concat(body[:999], zeros), slices.Concat(noise(3, 999), zeros)},
		"a little longer":       {original, slices.Concat(body, noise(3, 600), trailer)},
		"a little shorter":      {original, slices.Concat(body, noise(3, 400), trailer)},
		"much shorter":          {original, slices.Concat(body[:mib/2], noise(3, 400), trailer)},
		"longer, another end":   {original, slices.Concat(body, noise(3, 9000))},
		"shorter, another end":  {original, slices.Concat(body[:mib/2], noise(3, 9000))},
		"all of it, and a tail": {original, slices.Concat(original, noise(3, 9000), trailer)},
	} {
		// At 100%, much of the original could be made from the parity alone.
		for _, percent := range []float64{5, 100} {
			couldBeDamage := percent == 100 && (name == "only its header" || name == "shorter, another end")
			d, err := check(t, pair[1], protect(t, pair[0], percent))
			if !couldBeDamage && (d != nil || !errors.Is(err, ErrOtherFile)) {
				t.Errorf("%s, at %v%%: got %v", name, percent, err)
			}
		}
	}
}

func TestReplacedTellsOtherDataFromDecay(t *testing.T) {
	original := noise(4, 2*mib)
	source := zeroed(original, Range{1000, 10_000})[:2*mib-5000]
	source[mib] ^= 0xff
	copy(source[100*kib:], noise(5, 8*kib))
	d := mustHeal(t, original, source, protect(t, original, 5))
	if d.replaced != 2 || d.slices != 512 || d.matching != 512-3-2-1-2 {
		t.Errorf("got %+v", d)
	}
}

func TestACutAtTheEndOfAStoredFileIsDamage(t *testing.T) {
	original := slices.Concat(noise(6, mib), []byte("the end."), noise(7, 999), []byte("the end."))
	mustHeal(t, original, bytes.Clone(original[:mib+8]), protect(t, original, 5))
}
