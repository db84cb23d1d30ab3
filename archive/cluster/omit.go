package cluster

import (
	"os"
	"path/filepath"
	"strings"
)

// A run may write inside the tree that it archives. What it writes is left out, so that a shard
// does not depend on how far the others have got.

// omitter returns the disk.CreateOptions.Omit of the shard at location. Another shard is known by
// its label, which is looked for in each file that is named as archives are, or as this shard is.
func (p *Plan) omitter(location string) func(dir, name string) bool {
	family := withoutDigits(filepath.Base(location))
	return func(dir, name string) bool {
		if p.tree.isOutput(dir, name) {
			return true
		}
		name = strings.TrimSuffix(name, ".parity") // that goes with its shard
		mayBeShard := strings.HasSuffix(name, ".hfa") || withoutDigits(name) == family
		return mayBeShard && p.labelOf(dir+"/"+name).Plan == p.id
	}
}

func withoutDigits(name string) string {
	return strings.Map(func(r rune) rune {
		if '0' <= r && r <= '9' {
			return -1
		}
		return r
	}, name)
}

// isOutput reports whether a name in a directory is one of the Outputs, or an archive being written.
func (t Tree) isOutput(dir, name string) bool {
	if isTemporary(name) {
		return true
	}
	for _, output := range t.Outputs {
		parent, leaf := filepath.Split(output)
		if leaf == name && sameDirectory(parent, dir) {
			return true
		}
	}
	return false
}

// isTemporary knows the names that package store gives to unfinished files.
func isTemporary(name string) bool {
	rest, hasPrefix := strings.CutPrefix(name, ".huffar-")
	return hasPrefix && strings.TrimSuffix(withoutDigits(rest), ".mode") == ".tmp"
}

func sameDirectory(a, b string) bool {
	first, _ := os.Stat(a)
	second, _ := os.Stat(b)
	return os.SameFile(first, second)
}
