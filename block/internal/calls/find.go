package calls

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/huffar/huffar/huff"
)

// Code is known by what converting it would do: in code, targets come again more often than
// distances do. In text and tables neither does, and in object files only distances do.
const (
	window = batchSize
	// A window begins or extends a range if converting makes this many more of its sites repeat.
	minGain = 4
	// Breaking a long match costs about as much as this many repeating sites save.
	copyLoss = 2
	// A range goes on over this many bytes that neither gain nor lose.
	maxGap = 8 * window
	// The filter must make a site repeat in this many bytes of the section to be worth undoing.
	bytesForGain = 4 << 10

	// A set has about a slot for this many bytes, so that it remembers most sites of a section.
	bytesForSlot = 16
	maxSeenBits  = 18
)

// A Finder finds the code in a section. The zero value is ready to use.
type Finder struct {
	sites              siteList
	targets, distances seenSet
	ranges             []Range
}

// A seenSet remembers recent values.
type seenSet struct {
	slots []uint32
	shift uint
}

// reset empties the set, for a section of size bytes.
func (s *seenSet) reset(size int) {
	hashBits := min(bits.Len(uint(size/bytesForSlot)), maxSeenBits)
	s.slots = slices.Grow(s.slots[:0], 1<<hashBits)[:1<<hashBits]
	s.shift = uint(32 - hashBits)
	clear(s.slots)
}

// add returns 1 if value was there already, and otherwise 0.
func (s *seenSet) add(value uint32) int {
	slot := &s.slots[value*0x9E3779B1>>s.shift]
	if *slot == value {
		return 1
	}
	*slot = value
	return 0
}

// A score counts a window's sites, and those that repeat an earlier target or distance.
type score struct {
	sites, targets, distances int
}

func (s score) gain() int { return s.targets - s.distances }

// isCopy reports whether the window is code that came before. Converting breaks its long match
// at every site.
func (s score) isCopy() bool { return s.targets >= minGain && s.distances > s.sites/2 }

func (f *Finder) note(s *score, target, distance uint32) {
	s.sites++
	s.targets += f.targets.add(target)
	s.distances += f.distances.add(distance)
}

// Find returns the ranges of section that are worth converting. They are valid until the next call.
func (f *Finder) Find(section []byte, kernel huff.Kernel) []Range {
	f.ranges = f.ranges[:0]
	f.targets.reset(len(section))
	f.distances.reset(len(section))
	row := loopsOf(kernel)
	total, open := 0, false
	for from := 0; from < len(section); from += window {
		r := Range{Machine: X86, From: from, To: min(from+window, len(section))}
		var s score
		phase, isARM64 := wordPhase(section[r.From:r.To])
		if isARM64 {
			r.Machine = ARM64
			r.From += phase
			s = f.scoreARM64(section[:r.To], r.From)
		} else {
			s = f.scoreX86(section[:r.To], r.From, row)
		}
		switch {
		case s.isCopy():
			total -= copyLoss * s.sites
			if open {
				f.addRange(r, open) // it is then at least as good as new code
			}
		case s.gain() >= minGain:
			total += s.gain()
			f.addRange(r, open)
			open = true
		case s.gain() <= -4*minGain:
			open = false
		}
	}
	if total <= len(section)/bytesForGain {
		return nil
	}
	return f.ranges
}

// addRange joins r to the last range, if that is open and r can continue it.
func (f *Finder) addRange(r Range, open bool) {
	if open {
		last := &f.ranges[len(f.ranges)-1]
		inStep := (r.From-last.From)%wordSize == 0
		if last.Machine == r.Machine && inStep && r.From-last.To <= maxGap {
			last.To = r.To
			return
		}
	}
	if len(f.ranges) < maxRanges {
		f.ranges = append(f.ranges, r)
	}
}

func (f *Finder) scoreX86(section []byte, from int, row *loops) (s score) {
	code := section[from:]
	if len(code) <= siteSize {
		return s
	}
	count := row.findSites(&f.sites, code[:len(code)-4])
	for _, site := range f.sites[:count] {
		distance := binary.LittleEndian.Uint32(code[site+1:])
		if distance == withinReach(distance) {
			f.note(&s, distance+uint32(from)+uint32(site), distance)
		}
	}
	return s
}

func (f *Finder) scoreARM64(section []byte, from int) (s score) {
	for at := from; at+wordSize <= len(section); at += wordSize {
		word := binary.LittleEndian.Uint32(section[at:])
		if word&blMask == blOpcode {
			f.note(&s, convertWord(word, uint32(at), toAbsolute), word)
		}
	}
	return s
}

// wordPhase reports whether code looks like arm64's, and where its first word starts: the last
// byte of a near BL is 94 or 97, and most such bytes are then a whole number of words apart.
func wordPhase(code []byte) (phase int, ok bool) {
	const minCalls = 8
	var counts [wordSize]int
	total := 0
	for _, last := range [...]byte{0x94, 0x97} {
		for at := 0; ; at++ {
			skipped := bytes.IndexByte(code[at:], last)
			if skipped < 0 {
				break
			}
			at += skipped
			counts[(at+1)%wordSize]++
			total++
		}
	}
	for phase, count := range counts {
		if count >= minCalls && count > total*2/3 {
			return phase, true
		}
	}
	return 0, false
}
