//go:build !unix

// Package fence gives tests memory between guard pages.
package fence

import "testing"

// Room returns size bytes. This system has no guard pages to put around them.
func Room(_ testing.TB, size int) []byte { return make([]byte, size) }
