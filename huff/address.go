package huff

import "unsafe"

// addressOf is &b[i] without the bounds check, for loops that check their margins once a round.
func addressOf(b []byte, i int) unsafe.Pointer {
	return unsafe.Add(unsafe.Pointer(unsafe.SliceData(b)), i)
}
