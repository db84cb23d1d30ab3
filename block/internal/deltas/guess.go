package deltas

import (
	"math/bits"
	"slices"
)

// MinGuess is the least data that Guess may be given.
const MinGuess = 2 << 10

// Costs are in sixteenths of a bit.
const (
	oneBit = 16
	// Residues that fall off smoothly from zero cost about this much more than their mean length.
	lengthCost = 3 * oneBit / 2

	maxFrameSize = 32
)

// Guess returns the shape that suits a sample of data best, and about how many bytes data would
// take in it. It reports false if the bytes differ too much for that to be much under limit.
func Guess(data []byte, limit int) (best Shape, size int, ok bool) {
	period, cost := bestPeriod(data)
	// Single bytes and first differences are the crudest model, so it is allowed a bit more.
	if cost > 8*oneBit+oneBit/8 || sizeAt(data, cost-oneBit) > limit {
		return best, 0, false
	}
	least := 9 * oneBit
	try := func(shape Shape) {
		cost := shape.cost(data)
		// Simple shapes come first, and a sample's luck must not displace them.
		if cost < least-least/32 {
			best, least = shape, cost
		}
	}
	for frameSize := 1; frameSize <= maxFrameSize; frameSize++ {
		for width := min(maxWidth, frameSize); width > 0; width-- {
			for phase := 0; phase < width && mayFit(frameSize, width, period); phase++ {
				shape := Shape{Width: width, Channels: frameSize / width, Phase: phase}
				try(shape)
				if width > 1 {
					shape.BigEndian = true
					try(shape)
				}
			}
		}
	}
	return best, sizeAt(data, least), true
}

// mayFit reports whether such frames could give the period. It is a multiple of their size if the
// signal has a pitch, and one integer's width if a pair's or a pixel's channels are nearly equal.
func mayFit(frameSize, width, period int) bool {
	if frameSize%width != 0 {
		return false
	}
	return period%frameSize == 0 || (width == period && frameSize <= 3*width)
}

func sizeAt(data []byte, cost int) int { return len(data) * cost / (8 * oneBit) }

// bestPeriod returns the distance at which bytes differ least, and the cost of their differences.
func bestPeriod(data []byte) (period, cost int) {
	// The runs are longer than any frame, so that they cover each of its bytes.
	const runs, run = 6, 48
	var lengths [maxFrameSize]int
	step := (len(data) - maxFrameSize - run) / (runs - 1)
	for i := range runs {
		sample := (*[maxFrameSize + run]byte)(data[i*step:])
		for distance := range lengths {
			total := 0
			for at, b := range sample[distance+1:][:run] {
				total += int(byteLengths[b-sample[at]])
			}
			lengths[distance] += total
		}
	}
	least := slices.Min(lengths[:])
	return slices.Index(lengths[:], least) + 1, least*oneBit/(runs*run) + lengthCost
}

// byteLengths has the length in bits of each difference of two bytes.
var byteLengths = func() (lengths [256]uint8) {
	for difference := range lengths {
		lengths[difference] = uint8(bits.Len32(fold(uint32(difference), 24)))
	}
	return lengths
}()

// Aligned returns s with its frames starting at the channel that is least like the integer before it,
// since the first channel cannot be linked. That finds where a pixel or a stereo pair begins.
func (s Shape) Aligned(data []byte) Shape {
	const samples = 256
	frameSize := s.frameSize()
	step := (s.framed(len(data))/frameSize - 3) / samples
	if step <= 0 {
		return s
	}
	length := func(residue uint32) int { return bits.Len32(fold(residue, s.spareBits())) }
	change := func(at int) uint32 { return s.integer(data[at+frameSize:]) - s.integer(data[at:]) }
	var savings [maxChannels]int
	for channel := range s.Channels {
		for i := range samples {
			at := s.Phase + (1+spot(i, step))*frameSize + channel*s.Width
			savings[channel] += length(change(at)) - length(change(at)-change(at-s.Width))
		}
	}
	s.Phase += s.Width * slices.Index(savings[:], slices.Min(savings[:s.Channels]))
	return s
}

// spot returns the i-th sampled frame, which is somewhere in the i-th run of step frames.
// Even spacing could fall in step with the data.
func spot(i, step int) int {
	fraction := int(uint32(i) * 0x9E3779B1 >> 22)
	return i*step + fraction*step>>10
}

// cost estimates the cost for each byte of data, with the best mode for each channel.
func (s Shape) cost(data []byte) int {
	const allSamples, leastSamples = 96, 12
	samples := max(allSamples/s.Channels, leastSamples)
	frameSize := s.frameSize()
	step := (s.framed(len(data))/frameSize - maxOrder - 1) / samples
	var before [allSamples][maxOrder + 1]uint32
	total := 0
	for channel := range s.Channels {
		var lengths [modeCount]int
		for i := range samples {
			var values [maxOrder + 1]uint32
			s.load(values[:], data[s.Phase+spot(i, step)*frameSize+channel*s.Width:], frameSize)
			for order, residue := range residuesOf(&values) {
				lengths[order] += bits.Len32(fold(residue, s.spareBits()))
				lengths[mode(order)|linked] += bits.Len32(fold(residue-before[i][order], s.spareBits()))
				before[i][order] = residue
			}
		}
		mean := slices.Min(lengths[:]) * oneBit / samples
		total += min(mean+min(2*mean, lengthCost), 8*s.Width*oneBit)
	}
	return total / frameSize
}
