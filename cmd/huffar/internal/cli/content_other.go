//go:build !linux

package cli

func widenStandardOutput() {}
