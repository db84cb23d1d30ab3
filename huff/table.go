package huff

const (
	tableSize = 1 << MaxCodeLength
	// entrySymbols is the most symbols that one lookup gives.
	entrySymbols = 4
)

// multiTable maps the next MaxCodeLength bits of a stream to all the symbols that they hold.
//
// An entry has the symbols from its top byte down, so that one big-endian store writes them in
// order. Byte 1 is their number. Byte 0 is their bits, so that the entry is its own shift count.
type multiTable struct {
	entries [tableSize]uint64
	// tails[d-1][1<<w:2<<w] decodes w leftover bits into the symbols from place d on.
	tails [entrySymbols - 1][tableSize]uint64
}

// build fills the table from the last place to the first. An entry is its first symbol plus
// a tail entry for the bits left over, so each code's range is one pass of additions.
func (t *multiTable) build(r *ranking) {
	shortest := 1
	for r.limit[shortest] == 0 {
		shortest++
	}
	var next *[tableSize]uint64
	for place := entrySymbols - 1; place > 0; place-- {
		widest := MaxCodeLength - place*shortest
		if widest < shortest {
			continue
		}
		tails := &t.tails[place-1]
		for width := shortest; width <= widest; width++ {
			fillEntries(tails[1<<width:2<<width], r, next, place, width, shortest)
		}
		next = tails
	}
	fillEntries(t.entries[:], r, next, 0, MaxCodeLength, shortest)
}

// fillEntries writes the entries for every value of width bits, with symbols from place on.
func fillEntries(entries []uint64, r *ranking, tails *[tableSize]uint64, place, width, shortest int) {
	shift := uint(56-8*place) & 63
	for length := shortest; length <= width; length++ {
		left, symbols := width-length, r.withLength(length)
		span, counts := 1<<left, uint64(1<<8|length)
		its := entries[:span*len(symbols)]
		entries = entries[len(its):]
		rest := noTails[:]
		if tails != nil && left >= shortest {
			rest = tails[span:]
		}
		switch span {
		case 1:
			for i, symbol := range symbols {
				its[i] = uint64(symbol)<<shift | counts
			}
		case 2:
			for i, symbol := range symbols {
				head := uint64(symbol)<<shift | counts
				its[2*i], its[2*i+1] = head+rest[0], head+rest[1]
			}
		default:
			for i, symbol := range symbols {
				addHead(its[i*span:][:span], rest[:span], uint64(symbol)<<shift|counts)
			}
		}
	}
	clear(entries) // these bits begin a code that is longer than they are
}

// noTails stands in where the leftover bits hold no symbol.
var noTails [tableSize / 2]uint64

func addHead(entries, tails []uint64, head uint64) {
	tails = tails[:len(entries)]
	for i := 0; i < len(entries)-3; i += 4 {
		entries[i] = head + tails[i]
		entries[i+1] = head + tails[i+1]
		entries[i+2] = head + tails[i+2]
		entries[i+3] = head + tails[i+3]
	}
}
