package lz

import "math/bits"

// A price is a number of bits, in fixed point.
type price = uint32

const (
	priceShift       = 6
	bitPrice   price = 1 << priceShift

	// No symbol is priced outside these. They are a little wider than the lengths of codes, which
	// lets the parse drift towards symbols that it uses much, and away from those that it does not.
	lowestPrice  = bitPrice * 3 / 4
	highestPrice = bitPrice * 12

	// Each sequence takes time to decode, and a far one takes more.
	sequenceToll = bitPrice * 2
	rawBitPrice  = bitPrice + bitPrice/32
)

// memories says about how many of each stream's latest symbols its prices follow.
var memories = [offsetBits]uint32{
	literals:         8 << 10,
	tokens:           4 << 10,
	literalOverflows: 2 << 10,
	matchOverflows:   2 << 10,
	offsets:          4 << 10,
}

// log2Price returns the logarithm of x, which is at least 1.
func log2Price(x uint32) price {
	const one = 1 << 12
	whole := bits.Len32(x) - 1
	fraction := uint32(uint64(x)*one>>whole) - one
	bulge := fraction * (one - fraction) / one * 11 / 32 // how far the curve is above its chord
	return price(whole)*bitPrice + (fraction+bulge)*bitPrice/one
}

// A model follows the symbols of one stream, to foresee the code of its current chunk.
type model struct {
	prices [256]price
	counts [256]uint32
}

func (m *model) add(symbol byte) {
	m.counts[symbol]++
}

func (m *model) total() (total uint32) {
	for _, count := range &m.counts {
		total += count
	}
	return total
}

// weigh scales the counts to about the given total.
func (m *model) weigh(weight uint32) {
	total := uint64(max(m.total(), 1))
	for symbol, count := range &m.counts {
		m.counts[symbol] = uint32(uint64(count) * uint64(weight) / total)
	}
}

// update lets old counts fade, and sets the prices. Each count is raised by a half, so that none is zero.
func (m *model) update(memory uint32) {
	if m.total() > memory {
		m.weigh(memory * 3 / 4)
	}
	all := log2Price(2*m.total() + 256)
	for symbol, count := range &m.counts {
		m.prices[symbol] = min(max(all-log2Price(2*count+1), lowestPrice), highestPrice)
	}
}

// overflow returns the price of a length's overflow, if the length has one.
func (m *model) overflow(length, most uint32) price {
	switch {
	case length < most:
		return 0
	case length-most < escape:
		return m.prices[byte(length-most)]
	default:
		return m.prices[escape] + 16*bitPrice
	}
}

// addLength counts a length's overflow, and returns the part that goes in the token.
func (m *model) addLength(length, most uint32) uint32 {
	if length >= most {
		m.add(byte(min(length-most, escape)))
	}
	return min(length, most)
}

// longestRun is the length from which all runs of literals have the same price.
const longestRun = maxTokenLiterals + escape

// A priceList prices the parts of a sequence. A token's price is split in two, so that paths can be
// compared in the middle of a run of literals: that of the run, and that of the length after such a run.
type priceList struct {
	models  [offsetBits]model
	runs    [longestRun + 1]price
	lengths [maxTokenLiterals + 1][longMatch]price
}

// reset guesses the counts from the start of src: short runs and short matches are the most common.
func (p *priceList) reset(src []byte) {
	p.models = [offsetBits]model{}
	for _, b := range src[:min(len(src), 64<<10)] {
		p.models[literals].counts[b]++
	}
	p.models[literals].weigh(1024)
	for symbol := range uint32(256) {
		run := symbol & maxTokenLiterals
		length := symbol >> literalBits
		p.models[tokens].counts[symbol] = 128 / ((run + 1) * (length + 3))
		p.models[literalOverflows].counts[symbol] = 64 / (symbol + 2)
		p.models[matchOverflows].counts[symbol] = 128 / (symbol + 8)
	}
	for v := range uint32(repeatCodes) {
		code, _ := offsetCode(v + 1)
		p.models[offsets].counts[code] = 16 >> v
	}
}

// add counts a sequence, whose offset is coded as v.
func (p *priceList) add(run []byte, length, v uint32) {
	for _, b := range run {
		p.models[literals].add(b)
	}
	low := p.models[literalOverflows].addLength(uint32(len(run)), maxTokenLiterals)
	high := p.models[matchOverflows].addLength(length-minRepeatMatch, maxTokenMatch)
	p.models[tokens].add(byte(low | high<<literalBits))
	code, _ := offsetCode(v)
	p.models[offsets].add(code)
}

// update sets all prices from the counts.
func (p *priceList) update() {
	for stream := range p.models {
		p.models[stream].update(memories[stream])
	}
	token := &p.models[tokens]
	var shares [maxTokenLiterals + 1]price
	all := log2Price(2*token.total() + 256)
	for low := range uint32(len(shares)) {
		count := uint32(0)
		cheapest := highestPrice
		for symbol := low; symbol < 256; symbol += 1 << literalBits {
			count += 2*token.counts[symbol] + 1
			cheapest = min(cheapest, token.prices[symbol])
		}
		shares[low] = min(all-log2Price(count), cheapest) // so that what is left is never negative
		for extra := range uint32(longMatch - minRepeatMatch) {
			whole := token.prices[byte(low|min(extra, maxTokenMatch)<<literalBits)]
			overflow := p.models[matchOverflows].overflow(extra, maxTokenMatch)
			p.lengths[low][minRepeatMatch+extra] = whole - shares[low] + overflow + sequenceToll
		}
	}
	for run := range uint32(len(p.runs)) {
		p.runs[run] = shares[min(run, maxTokenLiterals)] + p.models[literalOverflows].overflow(run, maxTokenLiterals)
	}
}

func (p *priceList) run(count uint32) price { return p.runs[min(count, longestRun)] }

func (p *priceList) lengthsAfter(run uint32) *[longMatch]price {
	return &p.lengths[min(run, maxTokenLiterals)]
}

// offset returns the price of a coded number, with its raw bits.
func (p *priceList) offset(v uint32) price {
	code, width := offsetCode(v)
	return p.models[offsets].prices[code] + price(width)*rawBitPrice
}
