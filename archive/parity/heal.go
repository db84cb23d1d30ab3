package parity

import (
	"context"
	"slices"

	"github.com/zeebo/xxh3"
)

// A wound is all that is needed to heal a stripe again.
type wound struct {
	stripe
	erased []int32     // the damaged slices, in order
	flips  map[int]int // for some of them, the one bit that is wrong
}

// A cure holds the healed slices of a stripe, each checked against its hash.
type cure map[int][]byte

type healer struct {
	parity *File
	source *medium
	coder  *coder
}

// A system is the equations of one group: as many levels as it has unknown slices.
type system struct {
	slices, columns, levels []int
}

// heal returns the damaged slices that can be healed. It takes the stripe's other slices out of the parity, in one
// pass for all groups, and solves for what is left. That uses up the section's parity.
// It also returns what the file has in place of the slices that it solved for, unless that is blank.
func (h healer) heal(ctx context.Context, s *section, w wound) (healed cure, found map[int][]byte, err error) {
	systems := s.systems(w)
	sums := make([][][]byte, len(systems))
	needed := len(w.flips) > 0
	for group, system := range systems {
		if len(system.levels) == 0 {
			continue
		}
		needed = true
		for level := range slices.Max(system.levels) + 1 {
			sums[group] = append(sums[group], s.parity[level*len(systems)+group])
		}
	}
	if !needed {
		return nil, nil, nil
	}
	healed, found, err = h.subtract(ctx, s, w, sums)
	if err != nil {
		return nil, nil, err
	}
	solutions := make([][][]byte, len(systems))
	err = spread(h.coder.workers, len(systems), func(group int) (err error) {
		solutions[group], err = systems[group].solve(sums[group])
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	for group, solution := range solutions {
		for i, data := range solution {
			healed.offer(s, systems[group].slices[i], data)
		}
	}
	return healed, found, nil
}

// systems returns each group's equations. One with too little parity has no levels.
func (s *section) systems(w wound) []system {
	levels := s.levels()
	systems := make([]system, len(levels))
	for _, slice := range w.erased {
		_, flipped := w.flips[int(slice)]
		if flipped {
			continue
		}
		lane, column := s.position(int(slice))
		system := &systems[lane%len(systems)]
		system.slices = append(system.slices, int(slice))
		system.columns = append(system.columns, column)
	}
	for group := range systems {
		unknowns := len(systems[group].slices)
		if unknowns <= len(levels[group]) {
			systems[group].levels = levels[group][:unknowns]
		}
	}
	return systems
}

// subtract takes all but the unknown slices out of the sums. It returns those that it healed by flipping a bit,
// and what it found in place of the unknown ones.
func (h healer) subtract(ctx context.Context, s *section, w wound, sums [][][]byte) (cure, map[int][]byte, error) {
	healed := cure{}
	found := map[int][]byte{}
	erased := w.erased
	buffer := make([]byte, min(s.batchSize(), divideUp(s.size, s.rowSize())*s.rowSize()))
	for batch := range h.source.batches(s.stripe) {
		if ctx.Err() != nil {
			return nil, nil, context.Cause(ctx)
		}
		if err := h.source.read(buffer[:batch.Length], batch.Offset); err != nil {
			return nil, nil, err
		}
		rows := s.padded(buffer[:batch.Length])
		for ; len(erased) > 0 && s.extent(int(erased[0])).Offset < batch.end(); erased = erased[1:] {
			slice := int(erased[0])
			data := rows[s.extent(slice).Offset-batch.Offset:][:s.slice]
			bit, flipped := w.flips[slice]
			if flipped {
				flip(data, bit)
				healed.offer(s, slice, slices.Clone(data))
				continue
			}
			lane, _ := s.position(slice)
			if len(sums[lane%len(sums)]) > 0 && !isBlank(data) {
				found[slice] = slices.Clone(data)
			}
			clear(data)
		}
		if err := h.coder.add(sums, batch.Offset/int64(s.rowSize()), rows); err != nil {
			return nil, nil, err
		}
	}
	return healed, found, nil
}

// offer keeps a slice only if it has the original's hash.
func (c cure) offer(s *section, slice int, data []byte) {
	data = data[:s.extent(slice).Length]
	if s.knows(slice) && xxh3.Hash(data) == s.hash(slice) {
		c[slice] = data
	}
}
