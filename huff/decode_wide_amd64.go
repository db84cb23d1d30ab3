//go:build !purego

package huff

// The AVX-512 decoder keeps one stream in each 16-bit lane of one or two vectors.
const (
	vectorLanes = 32
	// minWideStreams is where the wide decoder overtakes the table, though some lanes idle.
	minWideStreams = 8
	// maxWideSegment keeps a stream's bit position within 16 bits.
	maxWideSegment = (1<<16 - 8) / MaxCodeLength
	// wideLoad is how many bytes the kernel loads from a stream at a time.
	wideLoad = 16
)

// The kernel's tables, at the offsets that internal/gen expects.
type (
	wideTable     = [wideTableSize]byte
	wideOffsets   = [2][maxStreams]uint32 // where each lane's stream starts in src, and its segment in dst
	widePositions = [2][maxStreams]uint16 // each lane's bit position in its stream, and the stream's size
)

const (
	wideLengths   = 0   // min(length, 8) by the next 7 bits
	wideSymbols   = 128 // symbols by rank
	wideBases     = 384 // ranking.base by length
	wideLimits    = 400 // the greatest 16-bit windows that begin with codes of at most 8, 9 and 10 bits
	wideTableSize = 406
)

type wideDecoder struct {
	table     wideTable
	offsets   wideOffsets
	positions widePositions
}

// suitsWide reports whether the kernel is worth using on c, and safe to. It clamps each load
// to start within its stream, so src must go on for one load after the last.
func suitsWide(c *layout, src []byte) bool {
	return c.Streams >= minWideStreams && c.segment <= maxWideSegment && c.starts[c.Streams]+wideLoad <= len(src)
}

func (w *wideDecoder) decodeIfSuited(dst, src []byte, c *layout, r *ranking) (bool, error) {
	if !suitsWide(c, src) {
		return false, nil
	}
	return true, w.decode(dst, src, c, r)
}

func (w *wideDecoder) setCode(r *ranking) {
	at := 0
	for length := 1; length <= 8; length++ {
		end := 128
		if length < 8 {
			end = int(r.limit[length] >> (MaxCodeLength - 7))
		}
		for ; at < end; at++ {
			w.table[wideLengths+at] = byte(length)
		}
	}
	copy(w.table[wideSymbols:], r.symbols[:])
	for length := 1; length <= MaxCodeLength; length++ {
		w.table[wideBases+length] = r.base(length)
	}
	for i, limit := range r.limit[8:MaxCodeLength] {
		greatest := limit<<(16-MaxCodeLength) - 1
		w.table[wideLimits+2*i], w.table[wideLimits+2*i+1] = byte(greatest), byte(greatest>>8)
	}
}

// decode expands the streams of c. Every lane advances alike, so the kernel runs twice: to the
// end of the last segment, which may be short, and then on without it.
func (w *wideDecoder) decode(dst, src []byte, c *layout, r *ranking) error {
	w.setCode(r)
	for stream := range c.Streams {
		w.offsets[0][stream], w.offsets[1][stream] = uint32(c.starts[stream]), uint32(stream*c.segment)
		w.positions[0][stream] = 0
		w.positions[1][stream] = uint16(min(c.starts[stream+1]-c.starts[stream], 1<<16-1))
	}
	last := c.Streams - 1
	from, to := c.segmentOf(last)
	shared := (to - from) &^ (segmentUnit - 1)
	w.run(dst, src, c.Streams, shared)

	position := 8*c.starts[last] + int(w.positions[0][last])
	for i := from + shared; i < to; i++ {
		symbol, length := r.decode(peek(src, position))
		dst[i] = symbol
		position += length
	}
	if !c.endsAt(last, position) {
		return errStreamEnd
	}

	w.run(dst[shared:], src, last, c.segment-shared)
	for stream := range last {
		if !c.endsAt(stream, 8*c.starts[stream]+int(w.positions[0][stream])) {
			return errStreamEnd
		}
	}
	return nil
}

// run decodes count symbols from each of the first streams. Spare lanes repeat the first.
func (w *wideDecoder) run(dst, src []byte, streams, count int) {
	if count == 0 {
		return
	}
	for lane := streams; lane < maxStreams; lane++ {
		w.offsets[0][lane], w.offsets[1][lane] = w.offsets[0][0], w.offsets[1][0]
		w.positions[0][lane], w.positions[1][lane] = w.positions[0][0], w.positions[1][0]
	}
	if streams <= vectorLanes {
		decodeWide32(&w.table, &dst[0], &src[0], &w.offsets, &w.positions, count/segmentUnit)
	} else {
		decodeWide64(&w.table, &dst[0], &src[0], &w.offsets, &w.positions, count/segmentUnit)
	}
}
