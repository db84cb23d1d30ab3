package lz

import "unsafe"

// addressOf is &b[i] without the bounds check, for loops whose margins are checked in another way.
func addressOf(b []byte, i int) unsafe.Pointer {
	return unsafe.Add(unsafe.Pointer(unsafe.SliceData(b)), i)
}
