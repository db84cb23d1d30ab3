package deltas

import (
	"fmt"

	"github.com/huffar/huffar/huff"
)

// Inspect calls visit for each plane of the size bytes that src starts with, and returns how many
// bytes of src they take.
func Inspect(src []byte, size int, visit func(name string, chunks []huff.Chunk)) (int, error) {
	shape, used, err := parseShape(src, size)
	if err != nil {
		return 0, err
	}
	for _, frames := range shape.pieces(size) {
		head := min(headFrames, frames)
		for channel := range shape.Channels {
			m, err := parseMode(src[used:], channel)
			if err != nil {
				return 0, err
			}
			used++
			for plane := range shape.Width {
				used += head
				if used > len(src) {
					return 0, errShort
				}
				chunks, err := huff.Inspect(src[used:], frames-head)
				if err != nil {
					return 0, err
				}
				for _, chunk := range chunks {
					used += chunk.EncodedSize
				}
				visit(shape.planeName(channel, plane, m), chunks)
			}
		}
	}
	return used, nil
}

func (s Shape) planeName(channel, plane int, m mode) string {
	name := fmt.Sprintf("channel %d of %d, order %d", channel+1, s.Channels, m&orderMask)
	if m&linked != 0 {
		name += ", linked"
	}
	return fmt.Sprintf("%s, plane %d of %d", name, plane+1, s.Width)
}
