//go:build !linux

package memory

func prepareHeap() {}

// ExpectBuffers does nothing here.
func ExpectBuffers(int) {}
