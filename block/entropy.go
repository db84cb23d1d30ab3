package block

import (
	"iter"
	"math/bits"

	"github.com/huffar/huffar/block/internal/planes"
)

// Costs are in bits for each byte, as fixed-point numbers.
const oneBit = 1 << 12

// estimate returns the size of src at the given cost.
func estimate(src []byte, cost int) int { return int(int64(len(src)) * int64(cost) / (8 * oneBit)) }

// log2 is within 0.001 of the logarithm of x, which is positive.
func log2(x int) int {
	whole := bits.Len(uint(x)) - 1
	f := x*oneBit>>whole - oneBit
	// A cubic through both ends of the octave.
	return whole*oneBit + f + f*(oneBit-f)/oneBit*(1732-640*f/oneBit)/oneBit
}

// tally counts the bytes of a sample.
type tally [256]uint16

// entropy returns the cost of the bytes that were sampled, corrected for the bias of a small
// sample (Miller and Madow).
func (t *tally) entropy() int {
	total, seen, weighted := 0, 0, 0
	for _, count := range t {
		if count != 0 {
			total += int(count)
			seen++
			weighted += int(count) * log2(int(count))
		}
	}
	const bias = oneBit * 721 / 1000 // 1 / (2 ln 2)
	return min(log2(total)-(weighted-(seen-1)*bias)/total, 8*oneBit)
}

// sampleRuns yields evenly spread runs of data, which start at multiples of 8. They come to
// between 2 and 8 KiB, or all of a shorter input.
func sampleRuns(data []byte) iter.Seq[[]byte] {
	const run = 64
	return func(yield func([]byte) bool) {
		runs := min(max(len(data)/32/run, 32), 128)
		step := max(len(data)/runs&^7, run)
		for at := 0; at < len(data) && yield(data[at:min(at+run, len(data))]); {
			at += step
		}
	}
}

// entropyOf estimates the cost of data, which is not empty, under one Huffman code.
func entropyOf(data []byte) int {
	var t tally
	for run := range sampleRuns(data) {
		for _, b := range run {
			t[b]++
		}
	}
	return t.entropy()
}

// bestShape decides whether to rotate. It returns the cost with planes and the cost without.
func bestShape(data []byte, shape planes.Shape) (best planes.Shape, cost, flat int) {
	var straight, rotated [8]tally
	last := shape.Width - 1
	for run := range sampleRuns(data[shape.Phase:]) {
		for i := range len(run) &^ last {
			straight[i&last&7][run[i]]++
			rotated[i&last&7][run[i]<<1|run[i&^last|(i-1)&last]>>7]++
		}
	}
	var all tally
	rotatedCost := 0
	for plane := range shape.Width {
		cost += straight[plane].entropy() / shape.Width
		rotatedCost += rotated[plane].entropy() / shape.Width
		for symbol, count := range &straight[plane] {
			all[symbol] += count
		}
	}
	// Rotating costs nothing, and where the sample cannot tell, it is what floats want.
	if rotatedCost <= cost+oneBit/32 {
		shape.Rotate, cost = 1, rotatedCost
	}
	return shape, cost, all.entropy()
}
