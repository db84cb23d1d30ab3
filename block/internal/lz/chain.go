package lz

// A chainParser takes the longest match in a hash chain, greedily.
type chainParser struct {
	heads, links []uint32
}

func (c *chainParser) parse(src []byte, _ *loops, emit func([]sequence)) {
	const tableBits, tries = 18, 16
	c.heads = sized(c.heads, 1<<tableBits)
	c.links = sized(c.links, len(src))
	clear(c.heads)
	limit := len(src) - trail
	anchor := 0
	for pos := 1; pos < limit; pos++ {
		head := &c.heads[load64(src, pos)*hash5>>(64-tableBits)]
		c.links[pos] = *head
		*head = uint32(pos)
		if pos < anchor {
			continue
		}
		best, from := 0, 0
		candidate := int(c.links[pos])
		for try := 0; try < tries && candidate > 0; try++ {
			length := matchLength(src, pos, candidate, limit)
			if length > best {
				best, from = length, candidate
			}
			candidate = int(c.links[candidate])
		}
		if best > minMatch {
			emit([]sequence{{uint32(pos - anchor), uint32(best), uint32(pos - from)}})
			anchor = pos + best
		}
	}
}
