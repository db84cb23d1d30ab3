package archive

import (
	"cmp"
	"path"
	"strings"
)

// CleanName turns a path with forward slashes into an entry's name. It also returns the leading
// "/" or "../" elements that it dropped. The name is empty for a path such as "." or "/".
func CleanName(p string) (name, dropped string) {
	p = path.Clean(p)
	name = strings.TrimPrefix(p, "/")
	for name == ".." || strings.HasPrefix(name, "../") {
		name = name[min(3, len(name)):]
	}
	if dropped = p[:len(p)-len(name)]; name == "." {
		name = ""
	}
	return name, dropped
}

func validName(name string) bool {
	for element := range strings.SplitSeq(name, "/") {
		if element == "" || element == "." || element == ".." {
			return false
		}
	}
	return !strings.Contains(name, "\x00")
}

// CompareNames orders names as a sorted walk of a tree meets them: byte by byte, with the slash
// before every other byte. Entries that are added in this order are the quickest to find.
func CompareNames(a, b string) int {
	switch i := sharedPrefix(a, b); {
	case i == len(a) || i == len(b):
		return cmp.Compare(len(a), len(b))
	case a[i] == '/':
		return -1
	case b[i] == '/':
		return 1
	default:
		return cmp.Compare(a[i], b[i])
	}
}

func sharedPrefix(a, b string) int {
	i, n := 0, min(len(a), len(b))
	for i+8 <= n && a[i:i+8] == b[i:i+8] {
		i += 8
	}
	for i < n && a[i] == b[i] {
		i++
	}
	return i
}
