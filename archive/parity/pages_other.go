//go:build !linux

package parity

func preferHugePages([]byte) {}
