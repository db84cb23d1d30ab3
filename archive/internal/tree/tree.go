// Package tree relates the names of entries to each other.
package tree

import "strings"

// Within reports whether name is dir or lies below it. Every name is within "".
func Within(name, dir string) bool {
	return dir == "" || strings.HasPrefix(name, dir) && (len(name) == len(dir) || name[len(dir)] == '/')
}
