package lz

import "slices"

const (
	// A section is parsed in spans, with fresh prices for each. They start short, while prices are guesses.
	shortestSpan = 512
	longestSpan  = 8 << 10
	// A match of this length is taken at once, and ends the span.
	longMatch = 256
)

// An optimalParser takes the cheapest path through the matches that a ladder finds.
type optimalParser struct {
	ladder ladder
	prices priceList
	graph  graph

	src       []byte
	anchor    int    // where the last sequence ends
	offsets   recent // as they are there
	sequences []sequence
}

func (p *optimalParser) parse(src []byte, _ *loops, emit func([]sequence)) {
	p.src = src
	p.anchor = 0
	p.offsets = firstRecent
	p.ladder.reset(len(src))
	p.prices.reset(src)
	p.graph.reset(src, &p.prices)

	limit := len(src) - 8 // words are loaded at each position
	priced := -longestSpan
	pos, stretchEnd := p.ladder.seek(src, int(firstRecent[repeatCodes-1])) // no offset reaches before src
	for pos < limit {
		span := min(max(pos/4, shortestSpan), longestSpan)
		if pos-priced >= span/2 {
			p.prices.update()
			priced = pos
		}
		p.graph.begin(pos, p.anchor, p.offsets)
		last, end := p.graph.explore(&p.ladder, min(pos+span, stretchEnd, limit))
		p.take(last)
		emit(p.sequences)
		pos, stretchEnd = p.ladder.seek(src, max(end, p.anchor))
	}
	p.src, p.graph.src = nil, nil
}

// take turns a path into sequences, and counts their symbols.
func (p *optimalParser) take(last path) {
	p.sequences = p.sequences[:0]
	end := last.matchEnd
	for id := last.edge; id != rootEdge; {
		e := &p.graph.edges[id]
		p.sequences = append(p.sequences, sequence{e.run, end - e.start, e.offsets[0]})
		end = e.start - e.run
		id = e.parent
	}
	slices.Reverse(p.sequences)
	for i := range p.sequences {
		s := &p.sequences[i]
		start := p.anchor + int(s[seqLiterals])
		if i == len(p.sequences)-1 { // the span's end may have cut it short
			s[seqLength] = uint32(commonLength(p.src, start, int(s[seqOffset]), len(p.src)))
		}
		v := p.offsets.encode(s[seqOffset], s[seqLiterals])
		p.prices.add(p.src[p.anchor:start], s[seqLength], v)
		p.anchor = start + int(s[seqLength])
	}
}
