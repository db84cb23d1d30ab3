// Package tree relates the names of entries to each other.
package tree

import (
	"cmp"
	"strings"
)

// Within reports whether name is dir or lies below it. Every name is within "".
func Within(name, dir string) bool {
	return dir == "" || strings.HasPrefix(name, dir) && (len(name) == len(dir) || name[len(dir)] == '/')
}

// Valid reports whether an entry may have the name.
func Valid(name string) bool {
	for element := range strings.SplitSeq(name, "/") {
		if element == "" || element == "." || element == ".." {
			return false
		}
	}
	return !strings.Contains(name, "\x00")
}

// Compare orders names byte by byte, with the slash before every other byte.
func Compare(a, b string) int {
	i := SharedPrefix(a, b)
	switch {
	case i == len(a) || i == len(b):
		return cmp.Compare(len(a), len(b))
	case a[i] == '/':
		return -1
	case b[i] == '/':
		return 1
	}
	return cmp.Compare(a[i], b[i])
}

// SharedPrefix returns how many bytes two names start with alike.
func SharedPrefix(a, b string) int {
	const word = 8
	i, n := 0, min(len(a), len(b))
	for i+word <= n && a[i:i+word] == b[i:i+word] {
		i += word
	}
	for i < n && a[i] == b[i] {
		i++
	}
	return i
}
