package parity

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
)

func TestEverySizeAndPercentHeals(t *testing.T) {
	data := noise(1, 6*mib)
	sizes := []int{0, 1, 65, 1000, 4096, 100_000, 240 * 4096, 240*4096 + 1, 5*mib - 1, 5 * mib, 6 * mib}
	for _, percent := range []float64{0.5, 1, 3, 5, 12.34, 50, 100} {
		for _, size := range sizes {
			original := data[:size]
			parity := protect(t, original, percent)
			d := mustHeal(t, original, original, parity)
			if d.ParityDamage != 0 || d.matching != d.slices || d.Size != int64(size) {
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

// A group heals as many slices as it has parity. This is what lets the manual promise a length of burst.
func TestBurstsAreSpreadEvenly(t *testing.T) {
	s, err := Options{}.shape()
	must(t, err)
	for _, c := range []struct{ size, burst int }{
		{300_000, 8 * kib}, {2_000_000, 80 * kib}, {10_000_000, 390 * kib}, {60_000_000, 2700 * kib},
		{120 * mib, 5 * mib}, {121 * mib, 5 * mib}, {220_000_000, 9 * mib},
	} {
		whole := stripe{shape: s, size: c.size}
		if c.size < s.batchSize() {
			whole.shape = s.fitted(c.size)
		}
		groups := whole.groups()
		touched := divideUp(c.burst, whole.slice) + 1
		hits := make([]int, groups)
		used := map[[2]int]bool{}
		for slice := range whole.slices() {
			if slice >= touched {
				lane, _ := whole.position(slice - touched)
				hits[lane%groups]--
			}
			lane, column := whole.position(slice)
			hits[lane%groups]++
			if hits[lane%groups] > whole.paritySlices()/groups || used[[2]int{lane % groups, column}] {
				t.Fatalf("%+v: a burst that ends in slice %d is lost, or its column is taken", c, slice)
			}
			used[[2]int{lane % groups, column}] = true
		}
	}
}

func TestASmallFileHealsABurstAndFlips(t *testing.T) {
	original := noise(5, 2_000_000)
	parity := protect(t, original, 5)
	random := rand.New(rand.NewPCG(5, 5))
	for range 30 {
		source := zeroed(original, Range{random.Int64N(1_980_000), 20_000})
		for range 3 {
			source[random.IntN(len(source))] ^= 0x55
		}
		mustHeal(t, original, source, parity)
	}
}

func TestZerosAndRepeatsHealLikeAnyBytes(t *testing.T) {
	sparse := make([]byte, mib)
	copy(sparse[5000:], noise(6, 100))
	for _, original := range [][]byte{make([]byte, mib), sparse, bytes.Repeat(noise(6, 4*kib), 256)} {
		source := bytes.Clone(original[:mib-10_000])
		source[5001] ^= 3
		source[500_000] ^= 3
		d := mustHeal(t, original, source, protect(t, original, 5))
		want := []Range{{4096, 4096}, {499_712, 4096}, {mib - 12*kib, 12 * kib}}
		if !slices.Equal(d.Damaged, want) {
			t.Errorf("got the damage %v, want %v", d.Damaged, want)
		}
	}
}

func TestAddedBytesAreDropped(t *testing.T) {
	original := noise(7, 300_001)
	f, err := Open(sized(protect(t, original, 5)))
	must(t, err)
	source := slices.Concat(original, noise(8, 777))
	var progress int64
	options := CheckOptions{Progress: func(n int64) { progress += n }}
	d, err := f.Check(t.Context(), bytes.NewReader(source), 300_778, options)
	must(t, err)
	if !slices.Equal(d.Damaged, []Range{{300_001, 777}}) || !d.Healable() || progress != 300_778 {
		t.Errorf("got %+v, and a progress of %d", d, progress)
	}
	if !bytes.Equal(readHealed(t, d), original) {
		t.Error("the healed file is not the original")
	}
}

func TestBeyondItsStrengthItHealsWhatItCan(t *testing.T) {
	full := int64(tiny.stripeSize())
	original := noise(9, int(3*full))
	hole := Range{full + 1024, full / 2}
	cut := 2*full + full/2 + 10
	source := zeroed(original, Range{0, 1000}, hole)[:cut]
	d, err := check(t, source, protectAs(t, original, tiny))
	must(t, err)
	want := []Range{hole, {cut - 10, full / 2}}
	if d.Healable() || !slices.Equal(d.Lost, want) || d.Size != 3*full || d.End != cut {
		t.Errorf("got %+v, want %v lost", d, want)
	}
	if !bytes.Equal(readHealed(t, d), zeroed(original, hole)[:cut]) {
		t.Error("did not get healed bytes in the first stripe, and the file's own after it")
	}
}

func TestUnreadableSectorsAreErasures(t *testing.T) {
	original := zeroed(noise(10, 2*mib), Range{mib, 8 * kib})
	parity := protect(t, original, 5)
	source := newDisk(original, Range{100, 9000}, Range{mib, 1})
	d, err := checkReaders(t, source, newDisk(parity, Range{0, 1}, Range{20_000, 1}))
	must(t, err)
	if !slices.Equal(d.Damaged, []Range{{0, 12 * kib}, {mib, 4 * kib}}) || d.ParityDamage == 0 || !d.Healable() {
		t.Errorf("got %+v", d)
	}
	if !bytes.Equal(readHealed(t, d), original) {
		t.Error("the healed file is not the original")
	}
	if source.failures != 1+4 {
		t.Errorf("%d reads failed, want one of the batch and one of each bad sector", source.failures)
	}

	source.bad = append(source.bad, Range{500_000, 1})
	if _, err := d.Healed().ReadAt(make([]byte, 10), 500_000); err == nil {
		t.Error("a sector that failed after the check was read")
	}
}

func TestOtherErrorsAreNotDamage(t *testing.T) {
	original := noise(11, mib)
	parity := protect(t, original, 5)
	offline := errors.New("offline")
	broken := func(data []byte) *disk {
		d := newDisk(data, Range{30_000, 1})
		d.err = offline
		return d
	}
	for _, pair := range [][2]*disk{{broken(original), newDisk(parity)}, {newDisk(original), broken(parity)}} {
		if _, err := checkReaders(t, pair[0], pair[1]); !errors.Is(err, offline) {
			t.Errorf("got %v", err)
		}
	}
	f, err := Open(sized(parity))
	must(t, err)
	_, err = f.Check(t.Context(), newDisk(original[:99]), mib, CheckOptions{})
	if !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a file that shrank: got %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	_, err = f.Check(ctx, newDisk(original), mib, CheckOptions{Progress: func(int64) { cancel() }})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled check: got %v", err)
	}
}

func TestScatteredReadsInLittleMemory(t *testing.T) {
	full := tiny.stripeSize()
	original := noise(12, 6*full)
	source := bytes.Clone(original)
	for at := full - 3000; at < len(source)-full; at += full {
		clear(source[at:][:6000])
	}
	d := mustHeal(t, original, source, protectAs(t, original, tiny))
	d.healed.limit = 1
	d.healed.keep(-1, nil) // which drives out the rest
	var readers sync.WaitGroup
	for seed := range uint64(4) {
		readers.Go(func() {
			random := rand.New(rand.NewPCG(seed, 12))
			for range 100 {
				got := make([]byte, random.IntN(20_000))
				at := random.IntN(len(original) - len(got))
				_, err := d.Healed().ReadAt(got, int64(at))
				if err != nil || !bytes.Equal(got, original[at:][:len(got)]) {
					t.Errorf("%d bytes at %d are wrong, error %v", len(got), at, err)
				}
			}
		})
	}
	readers.Wait()
	if d.healed.cures.Len() != 1 {
		t.Errorf("%d stripes are kept", d.healed.cures.Len())
	}

	d.healed.keep(-1, cure{0: nil})
	clear(source[:full/2])
	if _, err := d.Healed().ReadAt(make([]byte, 1000), int64(full-2000)); err == nil {
		t.Error("bytes were healed from a file that changed after the check")
	}
}

type distantDisk struct {
	*disk
	announced map[Range]bool
	surprises int
}

func (d *distantDisk) Prefetch(offset, length int64) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.announced[Range{offset, length}] = true
}

func (d *distantDisk) ReadAt(b []byte, offset int64) (int, error) {
	d.mutex.Lock()
	if !d.announced[Range{offset, int64(len(b))}] {
		d.surprises++
	}
	d.mutex.Unlock()
	return d.disk.ReadAt(b, offset)
}

func TestReadsAreFewAndAnnounced(t *testing.T) {
	original := noise(13, 20*mib)
	parity := newDisk(protect(t, original, 5))
	source := &distantDisk{disk: newDisk(zeroed(original, Range{mib, mib / 2})), announced: map[Range]bool{}}
	d, err := checkReaders(t, source, parity)
	must(t, err)
	if source.reads != 2*4 || source.surprises != 0 || parity.reads != 3 {
		t.Errorf("%d reads, %d of them unannounced, and %d of the parity", source.reads, source.surprises, parity.reads)
	}
	d.Healed().(prefetcher).Prefetch(0, d.End)
	if !bytes.Equal(readHealed(t, d), original) || source.surprises != 0 || parity.reads != 3 {
		t.Error("the healed file is wrong, or was not read at once from what the check had healed")
	}
}
