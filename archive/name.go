package archive

import (
	"path"
	"strings"

	"github.com/huffar/huffar/archive/internal/tree"
)

// CleanName turns a path with forward slashes into an entry's name. It also returns the leading
// "/" or "../" elements that it dropped. The name is empty for a path such as "." or "/".
func CleanName(p string) (name, dropped string) {
	p = path.Clean(p)
	name = strings.TrimPrefix(p, "/")
	for name == ".." || strings.HasPrefix(name, "../") {
		name = name[min(3, len(name)):]
	}
	dropped = p[:len(p)-len(name)]
	if name == "." {
		name = ""
	}
	return name, dropped
}

// CompareNames orders names as a sorted walk of a tree meets them: byte by byte, with the slash
// before every other byte. Entries that are added in this order are the quickest to find.
func CompareNames(a, b string) int { return tree.Compare(a, b) }
