package parity

// The limits of the format.
const (
	fieldSize = 256
	minSlice  = 64
	maxSlice  = 16 << 10
	maxLanes  = 256
	minRate   = 50
	fullRate  = 10_000
	maxSums   = 32 << 20 // bytes of parity in a stripe
)

const (
	hashSize        = 8
	hashesPerPacket = 256
	batchTarget     = 5 << 20
)

// A shape holds the parameters that are the same throughout a parity file.
type shape struct {
	slice int // bytes under one hash
	lanes int // slices in a row
	rows  int // rows in a stripe; the last may have up to twice as many
	rate  int // parity, in hundredths of a percent
}

func (s shape) rowSize() int    { return s.lanes * s.slice }
func (s shape) stripeSize() int { return s.rows * s.rowSize() }

// columns and depth are the most slices of data, and of parity, that a group can have.
func (s shape) columns() int { return 2 * s.rows }
func (s shape) depth() int   { return divideUp(s.columns()*s.rate, fullRate) }

func (s shape) share(size int) int { return int(int64(size) * int64(s.rate) / fullRate) }

// batchSize is how much is read and coded at once: a whole number of rows.
func (s shape) batchSize() int { return batchTarget / s.rowSize() * s.rowSize() }

// lane returns the lane of a place in a row. Each row starts one lane later than the one before, so that damage
// which recurs at a power of two does not stay in one lane.
func (s shape) lane(row int64, place int) int { return int((row + int64(place)) % int64(s.lanes)) }

// place is the inverse of lane.
func (s shape) place(row int64, lane int) int {
	return (lane + s.lanes - s.lane(row, 0)) % s.lanes
}

// column returns the code's column for a lane of a row. Lanes start at evenly spaced columns, so those of a stripe
// with few rows use different ones, and their sums can be added into one group once the length is known.
func (s shape) column(row int64, lane int) int {
	first := lane * s.columns() / s.lanes
	return int((row + int64(first)) % int64(s.columns()))
}

// fullSection is the size of the section of any stripe but the last.
func (s shape) fullSection() int64 {
	return int64(stripe{shape: s, size: s.stripeSize()}.sectionSize())
}

// A stripe is a run of the protected file with parity of its own. Each packet of its section repeats all of this.
type stripe struct {
	shape
	number   int64
	size     int
	last     bool
	id       uint64  // the hash of its slices' hashes, seeded with previous
	previous uint64  // the id of the stripe before
	ending   [8]byte // in the last stripe, the protected file's last bytes
}

func (s stripe) start() int64        { return s.number * int64(s.stripeSize()) }
func (s stripe) firstRow() int64     { return s.number * int64(s.rows) }
func (s stripe) sectionStart() int64 { return s.number * s.fullSection() }
func (s stripe) slices() int         { return divideUp(s.size, s.slice) }

// extent returns where a slice lies in the protected file.
func (s stripe) extent(slice int) Range {
	offset := slice * s.slice
	return Range{Offset: s.start() + int64(offset), Length: int64(min(s.slice, s.size-offset))}
}

// groups is the fewest that leave each slice of a group a column of its own.
func (s stripe) groups() int {
	rows := divideUp(s.size, s.rowSize())
	groups := s.lanes
	for groups > 1 && rows*s.lanes/(groups/2) <= s.columns() {
		groups /= 2
	}
	return groups
}

// position returns the lane and the column of a slice. Its group is its lane modulo the number of groups.
func (s stripe) position(slice int) (lane, column int) {
	row := s.firstRow() + int64(slice/s.lanes)
	lane = s.lane(row, slice%s.lanes)
	return lane, s.column(row, lane)
}

// paritySlices counts the parity slices. They go to the groups in turn.
func (s stripe) paritySlices() int {
	if s.size == 0 {
		return 0
	}
	return max(s.groups(), s.share(s.size)/s.slice)
}

func (s stripe) tablePackets() int { return max(1, divideUp(s.slices(), hashesPerPacket)) }

func (s stripe) sectionSize() int {
	table := s.tablePackets()*packetOverhead + s.slices()*hashSize
	return 2*table + s.paritySlices()*(packetOverhead+s.slice)
}

// A slot is the place of one packet in a section.
type slot struct {
	offset int  // from the section's start
	size   int  // of the payload
	table  bool // whether it holds hashes
	index  int  // of its first hash, or of its parity slice
}

// slots lists a section's packets. The table comes first, to survive a cut, and again half a section away.
func (s stripe) slots() []slot {
	slots := make([]slot, 0, 2*s.tablePackets()+s.paritySlices())
	offset := 0
	add := func(next slot) {
		next.offset = offset
		offset += packetOverhead + next.size
		slots = append(slots, next)
	}
	count := s.paritySlices()
	for _, half := range [][2]int{{0, count / 2}, {count / 2, count}} {
		for packet := range s.tablePackets() {
			first := packet * hashesPerPacket
			add(slot{table: true, index: first, size: min(hashesPerPacket, s.slices()-first) * hashSize})
		}
		for index := half[0]; index < half[1]; index++ {
			add(slot{index: index, size: s.slice})
		}
	}
	return slots
}

func divideUp(n, by int) int { return (n + by - 1) / by }
