package cluster

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/huffar/huffar/archive/disk"
)

// checkMounted keeps a node that has not mounted the tree from finishing a shard with nothing in it.
// There the paths are missing, or are the empty directories that the mounts would cover.
func (p *Plan) checkMounted() error {
	if _, err := os.Stat(p.tree.Dir); err != nil {
		return fmt.Errorf("the plan's directory: %w", err)
	}
	if !p.tree.hasAnyPath() {
		return fmt.Errorf("%s: none of the plan's paths can be found: %w", p.tree.Dir, fs.ErrNotExist)
	}
	for _, path := range p.filled {
		path = absolute(p.tree.Dir, path)
		if errors.Is(readOneName(path), io.EOF) {
			return fmt.Errorf("%s: it is empty, and was not when the plan was made; mount it, or plan again", path)
		}
	}
	return nil
}

func (t Tree) hasAnyPath() bool {
	for _, path := range t.Paths {
		if _, err := os.Lstat(absolute(t.Dir, path)); err == nil {
			return true
		}
	}
	return false
}

// filledPaths passes over a path that comes after its own directory, as nearly all do in a list from find.
// The directory stands for it, as it does for all that a walk finds.
func (t Tree) filledPaths() []string {
	var filled []string
	earlier := map[string]bool{}
	for _, path := range t.Paths {
		if t.NoRecursion {
			cleaned := filepath.Clean(path)
			isInner := earlier[filepath.Dir(cleaned)]
			earlier[cleaned] = true
			if isInner {
				continue
			}
		}
		if readOneName(absolute(t.Dir, path)) == nil {
			filled = append(filled, path)
		}
	}
	return filled
}

// readOneName returns nil for a directory with something in it, and io.EOF for an empty one.
func readOneName(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if !info.IsDir() { // opening a pipe would wait
		return fs.ErrInvalid
	}
	dir, err := disk.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	_, err = dir.Readdirnames(1)
	return err
}
