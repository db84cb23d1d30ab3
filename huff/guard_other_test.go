//go:build !unix

package huff

import "testing"

func guarded(_ *testing.T, size int) fenced { return make([]byte, size) }
