//go:build !linux

package parity

func newBuffer(size int) []byte { return make([]byte, size) }
