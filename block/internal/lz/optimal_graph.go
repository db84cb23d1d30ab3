package lz

import "math"

// An edge is a sequence of any length: that is settled by where the next edge's literals start.
type edge struct {
	offsets    recent // after the match, so its own is first
	start, run uint32 // where the match starts, and how many literals come before it
	parent     uint32
}

// rootEdge stands for all that came before the span.
const rootEdge = 0

// A path is a way to reach a position: a chain of edges, and then literals from matchEnd.
type path struct {
	cost     price // with the price of the run of literals so far
	edge     uint32
	matchEnd uint32
}

// An arrival has a cost above an edge, so that the least is the cheapest.
type arrival = uint64

const noArrival arrival = math.MaxUint64

// A sighting remembers a match, which is met again at each of its positions.
type sighting struct {
	offset, end uint32
	cost        price // the least that it was started for
}

const (
	// So many paths are kept for each position, if they cost no more than pathSlack over the cheapest.
	keptPaths = 2
	pathSlack = 10 * bitPrice
	// restartSlack is how much more a match may cost from a later start, and still be tried at all lengths.
	restartSlack = 4 * bitPrice
	// A match is extended back by at most mostBack bytes, and resumed after at most mostGap.
	mostBack = 32
	mostGap  = 3

	sightingBits = 10
	// overhang is how far past a position a match and its resumption can end.
	overhang = 2*longMatch + mostGap
	// mostEdges ends a span early, which bounds its memory.
	mostEdges = 8 * longestSpan
)

// A graph holds the cheapest paths to the positions of a span.
type graph struct {
	src    []byte
	prices *priceList
	first  uint32 // the span's first position
	used   uint32 // how many arrivals to clear

	edges     []edge
	arrivals  [longestSpan + overhang]arrival // the cheapest match that ends at each position
	cheapest  [longestSpan]path               // of all that reach each position
	sightings [1 << sightingBits]sighting

	// paths reach the current position, cheapest first.
	paths [keptPaths + 1]path
	count int
	// long is a match of at least longMatch, if its edge is not the root.
	long path
}

func (g *graph) reset(src []byte, prices *priceList) {
	g.src = src
	g.prices = prices
	g.used = uint32(len(g.arrivals))
}

// begin starts a span at pos, with the literals from anchor pending.
func (g *graph) begin(pos, anchor int, offsets recent) {
	for i := range g.arrivals[:g.used] {
		g.arrivals[i] = noArrival
	}
	clear(g.sightings[:])
	g.first = uint32(pos)
	g.edges = append(g.edges[:0], edge{offsets: offsets})
	g.paths[0] = path{cost: g.prices.run(uint32(pos - anchor)), matchEnd: uint32(anchor)}
	g.count = 1
	g.long = path{}
}

// explore extends the paths up to limit, or to a long match. It returns the best, and where it stopped.
func (g *graph) explore(l *ladder, limit int) (best path, pos int) {
	for pos = int(g.first); pos < limit && len(g.edges) < mostEdges && g.long.edge == rootEdge; pos++ {
		here := uint32(pos)
		g.cheapest[here-g.first] = g.paths[0]
		g.tryRepeats(here)
		g.tryFound(here, l.at(g.src, pos))
		g.step(here)
	}
	g.used = uint32(pos) - g.first + overhang
	if g.long.edge != rootEdge {
		return g.long, pos
	}
	return g.paths[0], pos
}

// step moves the paths past the literal at pos, and adds the one whose match ends there.
func (g *graph) step(pos uint32) {
	literal := g.prices.models[literals].prices[g.src[pos]]
	paths := g.paths[:g.count]
	for i := range paths {
		run := pos - paths[i].matchEnd
		paths[i].cost += literal + g.prices.run(run+1) - g.prices.run(run)
	}
	arrived := g.arrivals[pos+1-g.first]
	if arrived != noArrival {
		paths = append(paths, path{price(arrived>>32) + g.prices.runs[0], uint32(arrived), pos + 1})
	}
	for i := 1; i < len(paths); i++ {
		for j := i; j > 0 && paths[j].cost < paths[j-1].cost; j-- {
			paths[j], paths[j-1] = paths[j-1], paths[j]
		}
	}
	kept := 1
	for _, p := range paths[1:] {
		if kept == keptPaths || p.cost > paths[0].cost+pathSlack {
			break
		}
		// A path that left the best one's match early has nothing more to offer.
		if p.edge != paths[0].edge || p.matchEnd > paths[0].matchEnd {
			paths[kept] = p
			kept++
		}
	}
	g.count = kept
}

// startsMatch reports whether the shortest match at pos agrees.
func (g *graph) startsMatch(pos, offset uint32) bool {
	diff := peek64(g.src, int(pos)) ^ peek64(g.src, int(pos-offset))
	return diff&(1<<(8*minRepeatMatch)-1) == 0
}

// sight returns what is known of the match at pos, and whether it is new.
func (g *graph) sight(pos, offset uint32) (s *sighting, fresh bool) {
	s = &g.sightings[offset*0x9E3779B1>>(32-sightingBits)]
	if s.offset == offset && s.end > pos {
		return s, false
	}
	length := commonLength(g.src, int(pos), int(offset), min(int(pos)+longMatch, len(g.src)))
	*s = sighting{offset, pos + uint32(length), math.MaxInt32}
	return s, true
}

// tryRepeats offers the matches at each path's recent offsets.
func (g *graph) tryRepeats(pos uint32) {
	for _, p := range g.paths[:g.count] {
		for place, offset := range g.edges[p.edge].offsets {
			if !g.startsMatch(pos, offset) {
				continue
			}
			if place == 0 && p.edge != rootEdge && (p.matchEnd == pos || g.src[pos-1] == g.src[pos-1-offset]) {
				continue // the same path had this match a byte ago
			}
			s, _ := g.sight(pos, offset)
			g.offer(p, pos, pos+minRepeatMatch, s)
		}
	}
}

// tryFound offers each of the ladder's matches for the lengths that no nearer one has.
func (g *graph) tryFound(pos uint32, found []uint32) {
	covered := pos + minRepeatMatch - 1
	best := g.paths[0]
	own := uint32(0) // the offset of a match that ends here, which need not start again
	if best.matchEnd == pos {
		own = g.edges[best.edge].offsets[0]
	}
	for _, offset := range found {
		s, fresh := g.sight(pos, offset)
		if s.end < pos+minRepeatMatch {
			continue
		}
		if fresh {
			g.tryEarlier(pos, s)
		}
		if s.end > covered {
			if offset != own {
				g.offer(best, pos, covered+1, s)
			}
			covered = s.end
		}
	}
}

// tryEarlier offers a match from where it really starts, if a nearer one hid it there.
func (g *graph) tryEarlier(pos uint32, s *sighting) {
	start := pos
	least := max(g.first, s.offset, pos-min(pos, mostBack), s.end-min(s.end, longMatch-1))
	for start > least && g.src[start-1] == g.src[start-1-s.offset] {
		start--
	}
	if start < pos {
		g.offer(g.cheapest[start-g.first], start, max(pos+1, start+minRepeatMatch), s)
	}
}

// offer extends a path by a match from start, to each end from the given one on.
func (g *graph) offer(from path, start, firstEnd uint32, s *sighting) {
	if s.end < firstEnd {
		return
	}
	run := start - from.matchEnd
	offsets := g.edges[from.edge].offsets
	cost := from.cost + g.prices.offset(offsets.encode(s.offset, run))
	id := uint32(len(g.edges))
	length := s.end - start
	if length >= longMatch {
		g.offerLong(edge{offsets, start, run, from.edge}, cost)
		return
	}
	lengths := g.prices.lengthsAfter(run)
	whole := cost + lengths[length]
	if cost >= s.cost+restartSlack {
		// It was started earlier for less. Only its full length may yet be cheaper from here.
		if whole >= price(g.arrivals[s.end-g.first]>>32) {
			return
		}
		firstEnd = s.end
	}
	s.cost = min(s.cost, cost)
	g.edges = append(g.edges, edge{offsets, start, run, from.edge})
	g.arrive(firstEnd, lengths[firstEnd-start:length+1], cost, id)
	g.tryResuming(id, whole, s.end)
}

// arrive notes an edge at consecutive ends, wherever it is the cheapest.
func (g *graph) arrive(firstEnd uint32, lengths []price, cost price, id uint32) {
	base := arrival(cost)<<32 | arrival(id)
	arrivals := g.arrivals[firstEnd-g.first:][:len(lengths)]
	for i, length := range lengths {
		arrivals[i] = min(arrivals[i], base+arrival(length)<<32)
	}
}

// offerLong keeps the long match that goes furthest, counting a bit of cost as a byte.
func (g *graph) offerLong(e edge, cost price) {
	limit := min(int(e.start)+16*longMatch, len(g.src))
	end := e.start + uint32(commonLength(g.src, int(e.start), int(e.offsets[0]), limit))
	if g.long.edge == rootEdge || end+g.long.cost/bitPrice > g.long.matchEnd+cost/bitPrice {
		g.long = path{cost, uint32(len(g.edges)), end}
		g.edges = append(g.edges, e)
	}
}

// tryResuming goes on with a match after a few bytes that differ. An edge that is not the cheapest
// at its own end is otherwise forgotten, and with it an offset that is about to be of use.
func (g *graph) tryResuming(parent uint32, cost price, end uint32) {
	if int(end+mostGap)+8 > len(g.src) {
		return
	}
	offset := g.edges[parent].offsets[0]
	for run := uint32(1); run <= mostGap; run++ {
		start := end + run
		if !g.startsMatch(start, offset) {
			continue
		}
		for _, b := range g.src[end:start] {
			cost += g.prices.models[literals].prices[b]
		}
		cost += g.prices.run(run) + g.prices.offset(1)
		length := commonLength(g.src, int(start), int(offset), min(int(start)+longMatch-1, len(g.src)))
		g.arrive(start+minRepeatMatch, g.prices.lengthsAfter(run)[minRepeatMatch:length+1], cost, uint32(len(g.edges)))
		g.edges = append(g.edges, edge{g.edges[parent].offsets, start, run, parent})
		return
	}
}
