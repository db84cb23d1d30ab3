package parity

import (
	"context"

	"github.com/zeebo/xxh3"
)

// flipEffort is how many bytes one check may hash in search of flipped bits: enough for 256 slices of 4 KiB.
const flipEffort = 32 << 30

// findFlips relieves the groups that have more damaged slices than parity. A slice with one wrong bit needs no
// parity, since trying each bit against its hash finds it. So scattered flips heal even if they all hit one group.
func (c *checker) findFlips(ctx context.Context, s *section, states []state, erased []int32) (map[int]int, error) {
	if len(erased) == 0 {
		return nil, nil
	}
	flips := map[int]int{}
	levels := s.levels()
	data := make([]byte, s.slice)
	cost := 8 * int64(s.slice) * int64(s.slice)
	for group, system := range s.systems(wound{erased: erased}) {
		excess := len(system.slices) - len(levels[group])
		for _, slice := range system.slices {
			if excess <= 0 || c.effort < cost {
				break
			}
			if states[slice] != changed || withinBurst(states, slice) {
				continue
			}
			if ctx.Err() != nil {
				return nil, context.Cause(ctx)
			}
			c.effort -= cost
			extent := s.extent(slice)
			if err := c.source.read(data[:extent.Length], extent.Offset); err != nil {
				return nil, err
			}
			bit := flippedBit(data[:extent.Length], s.hash(slice))
			if bit >= 0 {
				flips[slice] = bit
				excess--
			}
		}
	}
	return flips, nil
}

func withinBurst(states []state, slice int) bool {
	return slice > 0 && slice < len(states)-1 && states[slice-1].damaged() && states[slice+1].damaged()
}

// flippedBit returns the bit whose flipping gives data this hash, or -1.
func flippedBit(data []byte, hash uint64) int {
	for bit := range 8 * len(data) {
		flip(data, bit)
		found := xxh3.Hash(data) == hash
		flip(data, bit)
		if found {
			return bit
		}
	}
	return -1
}

func flip(data []byte, bit int) { data[bit/8] ^= 1 << (bit % 8) }
