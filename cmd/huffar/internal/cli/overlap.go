package cli

import (
	"os"
	"path/filepath"
)

// An overlap is a listed directory, and a listed path inside it. Such a list mostly comes from find,
// and its maker takes it to be all that will be archived. The zero value is none.
type overlap struct{ dir, inside string }

// findOverlap keeps only the directories above the paths in memory, which are few beside the paths.
func (f *treeFlags) findOverlap(listed []string) overlap {
	firstInside := map[string]string{}
	for _, path := range listed {
		for below := filepath.Clean(path); filepath.Base(below) != ".."; below = filepath.Dir(below) {
			dir := filepath.Dir(below)
			if dir == below || firstInside[dir] != "" {
				break
			}
			firstInside[dir] = path
		}
	}
	stat := os.Lstat
	if f.options.Dereference {
		stat = os.Stat
	}
	for _, path := range listed {
		inside := firstInside[filepath.Clean(path)]
		if inside == "" {
			continue
		}
		info, err := stat(f.onDisk(path))
		if err == nil && info.IsDir() {
			return overlap{path, inside}
		}
	}
	return overlap{}
}

// noteOverlap is for after resolve.
func (a *app) noteOverlap(f *treeFlags) {
	if f.overlap.dir != "" {
		a.caution("the list names both the directory '%s' and '%s' inside it; all that is in a directory is taken, "+
			"listed or not, unless you add --no-recursion", f.overlap.dir, f.overlap.inside)
	}
}
