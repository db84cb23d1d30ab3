//go:build !linux

package memory

func prepareHeap() {}
