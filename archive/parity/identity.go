package parity

import (
	"fmt"

	"github.com/zeebo/xxh3"
)

// fewBytes may differ in a slice that has decayed, and was not replaced.
const fewBytes = 8

// evidence is what tells a damaged file from another file.
type evidence struct {
	last        stripe // if its section was found
	hashed      int64  // slices whose hashes are known
	telling     int64  // matching slices, but for those of zeros, which any file may have
	endReplaced bool   // whether the last slice that can be compared holds other data
}

// weigh adds a stripe to the evidence.
func (c *checker) weigh(s *section, states []state, healed cure, found map[int][]byte) {
	zeros := make([]byte, s.slice)
	wholeZeros := xxh3.Hash(zeros)
	shortZeros := xxh3.Hash(zeros[:s.size%s.slice])
	for slice, state := range states {
		if s.knows(slice) || state == matching {
			c.evidence.hashed++
		}
		if state == matching && s.hash(slice) != wholeZeros && s.hash(slice) != shortZeros {
			c.evidence.telling++
		}
		replaced := state == changed
		if healed[slice] != nil {
			replaced = discarded(found[slice], healed[slice]) > fewBytes
		}
		if replaced {
			c.diagnosis.replaced++
		}
		compared := state != partial || healed[slice] != nil
		if compared && s.extent(slice).Offset < c.source.size {
			c.evidence.endReplaced = replaced
		}
	}
}

// identify returns an error unless the file can be taken for the original, sound or damaged.
func (c *checker) identify() error {
	d, e := &c.diagnosis, &c.evidence
	other := func(reason string) error { return fmt.Errorf("%w: %s", ErrOtherFile, reason) }
	switch {
	case d.Sound() && d.Size == c.source.size:
		return nil
	case c.source.size == 0:
		return other("this one is empty")
	case d.Size > 0 && e.hashed == 0:
		return fmt.Errorf("%w: its hashes are lost", ErrDamaged)
	case d.matching == 0:
		return other("nothing of this one matches")
	case e.telling == 0 && (d.replaced > 0 || len(d.Lost) > 0 || c.source.size > d.Size):
		return other("only zeros match")
	case d.replaced > e.telling && len(d.Lost) > 0:
		return other("most of this one holds other data")
	case !e.last.last || d.Size == c.source.size || c.anySize && d.Healable():
		return nil
	}
	// Damage changes a file's size by cutting it, or by adding to what was its end. Another version has an end of its
	// own, and in most formats the same last bytes.
	endsAlike, err := c.endsAlike()
	if err != nil {
		return err
	}
	anotherVersion := endsAlike || e.endReplaced
	if c.source.size < d.Size && len(d.Lost) == 0 {
		// A cut may well follow a burst, or the end of a file that is stored in this one.
		anotherVersion = endsAlike && e.endReplaced
	}
	if anotherVersion {
		return other(fmt.Sprintf("this looks like another version, of %d bytes and not %d", c.source.size, d.Size))
	}
	return nil
}

func (c *checker) endsAlike() (bool, error) {
	want := c.evidence.last.ending
	var got [len(want)]byte
	if isBlank(want[:]) || c.source.size < int64(len(got)) {
		return false, nil
	}
	err := c.source.read(got[:], c.source.size-int64(len(got)))
	return got == want, err
}

// discarded counts the bytes of damaged data, other than zeros, that healing changes.
func discarded(damaged, healed []byte) int {
	count := 0
	for i := range min(len(damaged), len(healed)) {
		if damaged[i] != healed[i] && damaged[i] != 0 {
			count++
		}
	}
	return count
}
