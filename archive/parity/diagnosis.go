package parity

import "io"

// A Range is a run of bytes in the protected file.
type Range struct {
	Offset, Length int64
}

func (r Range) end() int64 { return r.Offset + r.Length }

// A Diagnosis says how a file differs from the original. Its ranges are sorted, and as fine as the slices that were
// hashed: 4 KiB, at 5% parity.
type Diagnosis struct {
	// Size is the original's size. If the parity file has lost all of its last section, it is the least that the
	// size can be, or the checked file's if that is more; the end is then in Unchecked or Lost.
	Size int64
	// End is where Healed ends. It is less than Size when a cut-off tail is beyond healing.
	End int64
	// Damaged is what is changed, unreadable or cut off, and what was added after Size.
	Damaged []Range
	// Lost is the part of Damaged that cannot be healed.
	Lost []Range
	// Unchecked is where the parity file has lost its hashes, so that nothing is known.
	Unchecked []Range
	// ParityDamage counts the bytes of the parity file's damaged or missing packets, and any after its end.
	ParityDamage int64

	// slices counts the original's slices, and matching those that the file still has.
	slices, matching int64
	// replaced counts the slices that hold other data, as another version of the file would. Those that are blank,
	// cut off, unreadable, or healed by changing a few bytes are not among them.
	replaced int64

	healed *healedFile
}

// Sound reports whether the file is known to be the original. The parity file may still be damaged.
func (d *Diagnosis) Sound() bool { return len(d.Damaged) == 0 && len(d.Unchecked) == 0 }

// Healable reports whether Healed is known to give the original exactly, as it does for a sound file.
// When only Unchecked stands in the way, it may still do so, but something else has to confirm it.
func (d *Diagnosis) Healable() bool { return len(d.Lost) == 0 && len(d.Unchecked) == 0 }

// Healed returns a reader of End bytes. It gives healed bytes, which were checked against their hashes, and the
// file's own elsewhere, with zeros for lost sectors. Both files must stay open and unchanged.
//
// It is safe for concurrent use, and keeps up to 64 MiB of healed bytes. If the file has a Prefetch method, so has it.
func (d *Diagnosis) Healed() io.ReaderAt {
	_, slow := d.healed.source.file.(prefetcher)
	if slow {
		return prefetchingFile{d.healed}
	}
	return d.healed
}

// extend adds a range that starts at or after the end of the last.
func extend(ranges []Range, r Range) []Range {
	last := len(ranges) - 1
	if last >= 0 && ranges[last].end() == r.Offset {
		ranges[last].Length += r.Length
		return ranges
	}
	return append(ranges, r)
}
