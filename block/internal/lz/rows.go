package lz

import "math/bits"

const (
	// The table has at most 2^mostRowBits rows, which is 4 MiB, and no more than two slots for each byte.
	mostRowBits = 16

	// A match must save more than sequencePrice bits beside its offset's, at startWorth bits a byte.
	sequencePrice = 15
	// A rival may start this many bytes after the match that it replaces, and a repeat one more.
	rivalDelay = 2
	// A repeat is cheap enough to replace a match that ends up to this many bytes after it.
	repeatShortfall = 3
	// A match that the next one covers but for this many bytes is dropped.
	coveredSlack = 3

	// Of the positions that are passed without a probe, only the last few are noted.
	notedAfterMatch, notedAfterSkip = 32, 2
)

// A rowParser is a lazy parser over the rows of probeRow. Where the usual one looks for a better match at each of
// the next positions, this one looks once, by the bytes around the end of the match that it has:
// any longer match holds them, wherever it starts.
type rowParser struct {
	src   []byte
	probe probeLoop
	rows  []uint32
	shift uint
	noted int // the positions before this are in rows, or were passed over

	anchor  int    // where the last sequence ends
	repeats recent // as they are after the last sequence
	earlier recent // as they were before it
	batch   batch
	count   int
}

// A rowMatch is a match that a probe found. Its worth compares with that of any other in the section.
type rowMatch struct {
	start, end, offset, worth int
}

// saving returns the bits that m saves over literals, less the price of its offset.
func (m rowMatch) saving() int { return m.worth + m.end*(startWorth-endWorth) }

func (p *rowParser) parse(src []byte, row *loops, emit func([]sequence)) {
	p.reset(src, row)
	limit := len(src) - rowTrail
	// No repeat offset may reach before the section, so the search starts at the greatest.
	for pos := int(firstRecent[repeatCodes-1]); pos < limit; {
		m := p.find(pos, pos, byteRange(0, minRepeatMatch), byteRange(0, rowHashed))
		if m.saving() <= sequencePrice {
			unmatched := (pos - p.anchor) & (skipPeriod - 1)
			pos += 1 + unmatched>>7
			p.noted = max(p.noted, pos-notedAfterSkip)
			continue
		}
		m = p.improve(m, limit)
		if m.end-pos >= rowEnough && m.end < limit {
			m.end += matchLength(src, m.end, m.end-m.offset, limit)
			p.noted = max(p.noted, m.end-notedAfterMatch)
		}
		p.record(m)
		pos = m.end
		if p.count == batchSize {
			// The last sequence stays, because the next may yet replace it.
			emit(p.batch[:batchSize-1])
			p.batch[0] = p.batch[batchSize-1]
			p.count = 1
		}
	}
	emit(p.batch[:p.count])
	p.src = nil
}

func (p *rowParser) reset(src []byte, row *loops) {
	rowBits := min(bits.Len(uint(len(src)/rowSlots)), mostRowBits)
	p.rows = sized(p.rows, rowSlots<<rowBits)
	clear(p.rows)
	p.shift = uint(64 - rowBits - tagBits)
	p.src = src
	p.probe = row.probe
	p.repeats = firstRecent
	p.noted, p.anchor, p.count = 0, 0, 0
}

// find probes the row of key for a match at or just after from. Where there is none, its end is from.
func (p *rowParser) find(from, key int, repeatNeeds, rowNeeds uint32) rowMatch {
	repeats := (*[repeatCodes]uint32)(&p.repeats)
	rank := p.probe(p.src, p.rows, repeats, p.shift, p.noted, from, key, repeatNeeds, rowNeeds)
	p.noted = max(p.noted, key)
	const bias = vector*startWorth + mostPrice
	return rowMatch{
		start:  from + vector - int(rank>>rankStart&(1<<(rankWorth-rankStart)-1)),
		end:    from + int(rank>>rankEnd&(1<<(rankStart-rankEnd)-1)),
		offset: int(rank & (1<<rankEnd - 1)),
		worth:  int(rank>>rankWorth) - bias - from*(startWorth-endWorth),
	}
}

// improve replaces m for as long as a rival is worth more, by over a bit.
func (p *rowParser) improve(m rowMatch, limit int) rowMatch {
	for key := m.start; m.end-m.start < rowEnough-rivalDelay-1 && m.end < limit; {
		// The bytes at key end with the first that m does not match.
		key = max(m.end+1-rowHashed, key+1)
		if key >= m.end {
			break
		}
		length := m.end - m.start
		repeatNeeds := byteRange(rivalDelay+1, max(rivalDelay+1+minRepeatMatch, length-repeatShortfall))
		rowNeeds := byteRange(rivalDelay, max(length+1, rowHashed))
		rival := p.find(m.start, key, repeatNeeds, rowNeeds)
		if rival.worth <= m.worth+1 {
			break
		}
		m = rival
	}
	return m
}

// record extends m backwards and appends its sequence, in place of the last one if it all but covers that.
func (p *rowParser) record(m rowMatch) {
	start := p.extendBack(m.start, m.offset, p.anchor)
	if start == p.anchor && p.count > 0 {
		last := &p.batch[p.count-1]
		lastStart := p.anchor - int(last[seqLength])
		lastAnchor := lastStart - int(last[seqLiterals])
		// The bound keeps a match that grows again and again from being compared again and again.
		covered := p.extendBack(start, m.offset, max(lastAnchor, start-rowEnough))
		if covered <= lastStart+coveredSlack && covered < start {
			start = covered
			p.anchor = lastAnchor
			p.repeats = p.earlier
			p.count--
		}
	}
	p.batch[p.count] = sequence{uint32(start - p.anchor), uint32(m.end - start), uint32(m.offset)}
	p.count++
	p.anchor = m.end
	p.earlier = p.repeats
	p.repeats.encode(uint32(m.offset), 1)
}

// extendBack returns where the match at start begins, but not before floor.
func (p *rowParser) extendBack(start, offset, floor int) int {
	floor = max(floor, offset)
	for start-offset >= 8 {
		same := bits.LeadingZeros64(load64(p.src, start-8)^load64(p.src, start-8-offset)) / 8
		start = max(start-same, floor)
		if same < 8 || start == floor {
			return start
		}
	}
	for start > floor && p.src[start-1] == p.src[start-1-offset] {
		start--
	}
	return start
}
