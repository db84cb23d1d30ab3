package parity

import (
	"sync"

	"github.com/klauspost/reedsolomon"
)

// tileSize is the most inputs, and the most outputs, that the library's fastest kernels take.
const tileSize = 10

// A tile is a part of the code's matrix: consecutive columns, for consecutive levels of parity.
type tile struct{ column, inputs, level, outputs int }

// A coder does the arithmetic of one shape. It is safe for concurrent use.
type coder struct {
	shape
	workers int
	scratch sync.Pool // of *workspace

	mutex sync.Mutex
	tiles map[tile]reedsolomon.Encoder
}

type workspace struct {
	products []byte
	shards   [][]byte
}

func newCoder(s shape, workers int) *coder {
	c := &coder{shape: s, workers: workers, tiles: map[tile]reedsolomon.Encoder{}}
	c.scratch.New = func() any { return &workspace{products: make([]byte, tileSize*s.slice)} }
	return c
}

// newEncoder returns the library's code for some levels and columns of ours. That is a Cauchy matrix: any square
// part of it has an inverse, so a group may drop levels and leave columns unused.
func newEncoder(levels, columns []int) (reedsolomon.Encoder, error) {
	matrix := make([][]byte, len(levels))
	for i, level := range levels {
		matrix[i] = make([]byte, len(columns))
		for j, column := range columns {
			matrix[i][j] = reedsolomon.Inv(byte(fieldSize-1-level) ^ byte(column))
		}
	}
	return reedsolomon.New(len(columns), len(levels),
		reedsolomon.WithCustomMatrix(matrix),
		reedsolomon.WithMaxGoroutines(1),
		reedsolomon.WithInversionCache(false))
}

func (c *coder) encoder(t tile) (reedsolomon.Encoder, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.tiles[t] != nil {
		return c.tiles[t], nil
	}
	levels := make([]int, t.outputs)
	for i := range levels {
		levels[i] = t.level + i
	}
	columns := make([]int, t.inputs)
	for i := range columns {
		columns[i] = (t.column + i) % c.columns()
	}
	encoder, err := newEncoder(levels, columns)
	c.tiles[t] = encoder
	return encoder, err
}

// add adds whole rows of data to the sums, which hold a slice for each level of each group.
// A group with no levels costs nothing.
func (c *coder) add(sums [][][]byte, firstRow int64, data []byte) error {
	return spread(c.workers, len(sums), func(group int) error {
		space := c.scratch.Get().(*workspace)
		defer c.scratch.Put(space)
		for lane := group; lane < c.lanes; lane += len(sums) {
			for done := 0; done*c.rowSize() < len(data); done += tileSize {
				err := c.addLane(space, sums[group], lane, firstRow+int64(done), data[done*c.rowSize():])
				if err != nil {
					return err
				}
			}
		}
		return nil
	})
}

// addLane adds one lane of up to tileSize rows.
func (c *coder) addLane(space *workspace, sums [][]byte, lane int, firstRow int64, data []byte) error {
	t := tile{column: c.column(firstRow, lane), inputs: min(tileSize, len(data)/c.rowSize())}
	space.shards = space.shards[:0]
	for row := range t.inputs {
		offset := row*c.rowSize() + c.place(firstRow+int64(row), lane)*c.slice
		space.shards = append(space.shards, data[offset:][:c.slice])
	}
	for i := range tileSize {
		space.shards = append(space.shards, space.products[i*c.slice:][:c.slice])
	}
	for ; t.level < len(sums); t.level += t.outputs {
		left := len(sums) - t.level
		t.outputs = divideUp(left, divideUp(left, tileSize)) // tiles of even height
		encoder, err := c.encoder(t)
		if err != nil {
			return err
		}
		shards := space.shards[:t.inputs+t.outputs]
		if err := encoder.Encode(shards); err != nil {
			return err
		}
		addSlices(sums[t.level:], shards[t.inputs:])
	}
	return nil
}

func addSlices(sums, terms [][]byte) {
	for i, term := range terms {
		reedsolomon.LowLevel{}.GalMulSliceXor(1, term, sums[i]) // with wider vectors than crypto/subtle
	}
}

// solve returns the unknown slices, given a group's sums of those alone. It returns none if there are no levels.
func (s system) solve(sums [][]byte) ([][]byte, error) {
	if len(s.levels) == 0 {
		return nil, nil
	}
	encoder, err := newEncoder(s.levels, s.columns)
	if err != nil {
		return nil, err
	}
	shards := make([][]byte, len(s.columns))
	for _, level := range s.levels {
		shards = append(shards, sums[level])
	}
	err = encoder.ReconstructData(shards)
	return shards[:len(s.columns)], err
}
