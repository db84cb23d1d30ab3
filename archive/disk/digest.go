package disk

import (
	"encoding/binary"
	"math/rand/v2"
	"sort"
	"sync"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/archive"
)

// A digest stands for bytes that are no longer at hand. It is never stored.
type digest = xxh3.Uint128

// digestSeed keeps anyone from preparing files with one digest.
var digestSeed = rand.Uint64()

func digestOf(content []byte) digest { return xxh3.Hash128Seed(content, digestSeed) }

// shapeOf hashes a file's size and holes.
func shapeOf(size int64, holes []archive.Range) uint64 {
	b := binary.AppendVarint(make([]byte, 0, 64), size)
	for _, hole := range holes {
		b = binary.AppendVarint(b, hole.Offset)
		b = binary.AppendVarint(b, hole.Length)
	}
	return xxh3.HashSeed(b, digestSeed)
}

const cellSize = 16 << 10

// A digester finds the digest of a large file from reads that come in any order and are cut
// anywhere. It sums the hashes of fixed cells of the content, which is the file less its holes.
// It is safe for concurrent use.
type digester struct {
	shape   uint64
	extents []archive.Range
	starts  []int64 // of each extent, in the content
	length  int64   // of the content

	mutex   sync.Mutex
	sum     digest
	partial map[int64]*partialCell
}

// A partialCell was cut by the edge of a read.
type partialCell struct {
	*buffer
	filled int
}

func newDigester(e *archive.Entry) *digester {
	d := &digester{shape: shapeOf(e.Size, e.Holes), partial: map[int64]*partialCell{}}
	d.sum.Lo = d.shape
	for extent := range e.Extents() {
		d.extents = append(d.extents, extent)
		d.starts = append(d.starts, d.length)
		d.length += extent.Length
	}
	return d
}

// add takes bytes that lie within one extent, at the given offset in the file.
func (d *digester) add(data []byte, offset int64) {
	extent := sort.Search(len(d.extents), func(i int) bool { return d.extents[i].End() > offset })
	for at := d.starts[extent] + offset - d.extents[extent].Offset; len(data) > 0; {
		cell := at / cellSize
		within := int(at % cellSize)
		size := int(min(cellSize, d.length-cell*cellSize))
		part := data[:min(len(data), size-within)]
		if len(part) == size {
			d.addCell(cell, part)
		} else {
			whole := d.assemble(cell, size, within, part)
			if whole != nil {
				d.addCell(cell, whole.data)
				whole.release()
			}
		}
		data = data[len(part):]
		at += int64(len(part))
	}
}

// assemble returns the cell once its last part has come.
func (d *digester) assemble(cell int64, size, within int, part []byte) *buffer {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	p := d.partial[cell]
	if p == nil {
		p = &partialCell{buffer: takeBuffer(size)}
		d.partial[cell] = p
	}
	p.filled += copy(p.data[within:], part)
	if p.filled < size {
		return nil
	}
	delete(d.partial, cell)
	return p.buffer
}

func (d *digester) addCell(cell int64, data []byte) {
	// The second hash binds the cell to its place.
	var placed [24]byte
	hash := digestOf(data).Bytes()
	copy(placed[:], hash[:])
	binary.LittleEndian.PutUint64(placed[16:], uint64(cell))
	term := xxh3.Hash128Seed(placed[:], d.shape)

	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.sum.Lo += term.Lo
	d.sum.Hi += term.Hi
}

// digest is the result, once every byte has been added once.
func (d *digester) digest() digest {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.sum
}
