package parity

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"testing"

	"github.com/zeebo/xxh3"
)

func TestParitySurvivesAHoleAnywhere(t *testing.T) {
	original := noise(1, 3*tiny.stripeSize()+5000)
	parity := protectAs(t, original, tiny)
	source := zeroed(original, Range{0, 3000}, Range{100_000, 3000})[:len(original)-3000]
	size := int64(len(parity))
	for at := int64(0); at < size; at += 397 {
		d := mustHeal(t, original, source, zeroed(parity, Range{at, min(size/12, size-at)}))
		if d.ParityDamage == 0 || d.ParityDamage > size/12+2*2200 {
			t.Fatalf("a hole at %d counts as %d bytes", at, d.ParityDamage)
		}
	}
}

func TestParitySurvivesLosingBothEnds(t *testing.T) {
	for _, size := range []int{300_000, 8 * mib} {
		original := noise(2, size)
		parity := protect(t, original, 5)
		damaged := zeroed(parity, Range{0, int64(len(parity) / 5)})[:len(parity)*4/5]
		mustHeal(t, original, zeroed(original, Range{0, int64(size / 100)}), damaged)
	}
}

func TestEveryByteOfTheParityIsChecked(t *testing.T) {
	original := noise(3, 4000)
	parity := protect(t, original, 10)
	source := zeroed(original, Range{0, 10})
	for at := range parity {
		damaged := bytes.Clone(parity)
		damaged[at] ^= 0x10
		if mustHeal(t, original, source, damaged).ParityDamage == 0 {
			t.Fatalf("a change of byte %d went unnoticed", at)
		}
	}
	got := mustHeal(t, original, source, append(parity, 1, 2, 3)).ParityDamage
	if got != 3 {
		t.Errorf("3 added bytes count as %d", got)
	}
}

func TestLostSectionsLeaveTheirStripesUnchecked(t *testing.T) {
	full, section := int64(tiny.stripeSize()), tiny.fullSection()
	original := noise(4, int(4*full+99))
	parity := zeroed(protectAs(t, original, tiny), Range{0, section}, Range{2 * section, 10})[:3*section]
	d, err := check(t, zeroed(original, Range{full, 2000}), parity)
	must(t, err)
	want := []Range{{0, full}, {3 * full, full + 99}}
	if !slices.Equal(d.Unchecked, want) || d.Healable() || !bytes.Equal(readHealed(t, d), original) {
		t.Errorf("got %+v, want %v unchecked and the rest healed", d, want)
	}
	d, err = check(t, original[:3*full], parity)
	must(t, err)
	if d.Sound() || len(d.Lost) != 1 || d.End != 3*full {
		t.Errorf("with both files cut after a stripe: got %+v", d)
	}
}

func TestASoundFileStandsInForLostHashes(t *testing.T) {
	original := noise(5, 3*mib)
	parity := protect(t, original, 5)
	s, err := parseHeader(parity, 0)
	must(t, err)
	for _, slot := range s.slots() {
		if slot.table && slot.index == hashesPerPacket {
			parity[slot.offset+packetOverhead]++
		}
	}
	mustHeal(t, original, original, parity)
	d, err := check(t, zeroed(original, Range{mib, 10}), parity)
	must(t, err)
	if d.Sound() || !slices.Equal(d.Unchecked, []Range{{mib, mib}}) {
		t.Errorf("got %+v", d)
	}
}

func TestWrongParityUnderASoundChecksumMakesNoWrongBytes(t *testing.T) {
	original := noise(6, 300_000)
	parity := protect(t, original, 5)
	s, err := parseHeader(parity, 0)
	must(t, err)
	slot := s.slots()[1]
	s.appendPacket(parity[:slot.offset], int64(slot.offset), noise(7, slot.size))
	source := zeroed(original, Range{0, 10})
	d, err := check(t, source, parity)
	must(t, err)
	if d.Healable() || !bytes.Equal(readHealed(t, d), source) {
		t.Errorf("got %+v, or bytes that are not the file's own", d)
	}
}

func TestNestedParityIsNotTaken(t *testing.T) {
	inner := protect(t, noise(8, 20_000), 5)
	original := slices.Concat(inner, noise(9, mib))
	parity := protect(t, original, 5)
	copy(parity[1:], inner)
	mustHeal(t, original, zeroed(original, Range{0, 100}), parity)
	if _, err := Open(sized(append([]byte{0}, inner...))); !errors.Is(err, ErrNotParity) {
		t.Errorf("a file that holds parity: got %v", err)
	}
}

func TestParityOfTwoVersionsIsNotMixed(t *testing.T) {
	older := noise(10, 3*tiny.stripeSize())
	newer := zeroed(older, Range{10, 10})
	mixed := protectAs(t, older, tiny)
	copy(mixed[:tiny.fullSection()], protectAs(t, newer, tiny))
	if _, err := check(t, older, mixed); !errors.Is(err, ErrDamaged) {
		t.Errorf("got %v", err)
	}
}

// resealed returns a header with one byte changed, under a sound checksum.
func resealed(parity []byte, at int, value byte) []byte {
	header := bytes.Clone(parity[:checkedSize])
	header[at] = value
	return binary.LittleEndian.AppendUint32(header, uint32(xxh3.Hash(header)))
}

func TestOpenSaysWhyItRefuses(t *testing.T) {
	parity := protect(t, noise(11, 300_000), 5)
	for name, c := range map[string]struct {
		file []byte
		want error
	}{
		"empty":          {nil, ErrNotParity},
		"noise":          {noise(12, mib), ErrNotParity},
		"a stump":        {parity[:20], ErrDamaged},
		"version":        {resealed(parity, 4, 2), ErrNewer},
		"flag":           {resealed(parity, 5, 3), ErrNewer},
		"short not last": {resealed(parity, 5, 0), ErrDamaged},
		"slice":          {resealed(parity, 6, 63), ErrDamaged},
		"lanes":          {resealed(parity, 7, 200), ErrDamaged},
		"no rows":        {resealed(parity, 8, 0), ErrDamaged},
		"many rows":      {resealed(parity, 8, 128), ErrDamaged},
		"rate":           {resealed(parity, 11, 200), ErrDamaged},
		"number":         {resealed(parity, 15, 255), ErrDamaged},
		"size":           {resealed(parity, 19, 255), ErrDamaged},
	} {
		if _, err := Open(sized(c.file)); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}
