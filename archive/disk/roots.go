package disk

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
	"github.com/huffar/huffar/archive/internal/tree"
)

// A root is one of the paths that a walk starts from.
type root struct {
	path string // on disk
	name string // in the archive; empty if only its children are stored
	// entered is true for the names of other paths that this root's walk reaches, and false for the
	// directories on the way to them. Those that are true are entered even if they are mount points or
	// lie in a cache. It is nil unless an option asks about it.
	entered map[string]bool
}

// folder is a directory on disk: dir, whose links are not followed, below base, whose are.
type folder struct {
	base, dir string
}

func (f *folder) path() string { return f.base + "/" + f.dir }

// enter records another path that the root's walk reaches.
func (r root) enter(name string) {
	r.entered[name] = true
	for dir := path.Dir(name); len(dir) > len(r.name); dir = path.Dir(dir) {
		_, known := r.entered[dir]
		if known {
			return
		}
		r.entered[dir] = false
	}
}

// locate splits the root's path as the system would resolve it, without cleaning it.
func (r root) locate() (in folder, leaf string) {
	base, leaf := filepath.Split(r.path)
	if leaf == "" || leaf == "." || leaf == ".." {
		return folder{base: r.path}, "."
	}
	return folder{base: cmp.Or(base, ".")}, leaf
}

// A step is a root's path, or one below it, and what is there.
type step struct {
	root
	info   fsys.Info
	volume volume // of a directory, with OneFileSystem
	err    error
}

func (r root) look(options *CreateOptions) step {
	s := step{root: r}
	in, leaf := r.locate()
	parent, err := fsys.OpenPath(in.base)
	if err != nil {
		s.err = err
		return s
	}
	defer parent.Close()
	s.info, s.err = parent.StatChild(leaf, options.Dereference)
	if options.OneFileSystem && s.info.Mode == fs.ModeDir {
		if dir, err := parent.Enter(leaf, options.Dereference); err == nil {
			s.volume = volumeOf(dir, &s.info)
			_ = dir.Close()
		}
	}
	return s
}

// findRoots names the paths and puts them in order, less those that another's walk will reach.
func findRoots(paths []string, options *CreateOptions, notice func(string, error)) ([]root, error) {
	roots := make([]root, 0, len(paths))
	noticed := map[string]bool{}
	for _, p := range paths {
		if p == "" {
			return nil, errors.New("a path is empty")
		}
		volume := filepath.VolumeName(p)
		name, dropped := archive.CleanName(filepath.ToSlash(p[len(volume):]))
		dropped = volume + dropped
		if dropped != "" && !noticed[dropped] {
			noticed[dropped] = true
			notice(p, fmt.Errorf("the leading %q is dropped from names", dropped))
		}
		if options.Dir != "" && !filepath.IsAbs(p) {
			p = options.Dir + string(os.PathSeparator) + p
		}
		roots = append(roots, root{path: p, name: name})
	}
	slices.SortStableFunc(roots, func(a, b root) int { return archive.CompareNames(a.name, b.name) })
	if options.NoRecursion {
		return dropRepeated(roots, options)
	}
	return dropReached(roots, options)
}

// dropReached takes sorted roots, and returns those that no other's walk reaches.
func dropReached(roots []root, options *CreateOptions) ([]root, error) {
	kept := roots[:0]
	tracksEntered := options.OneFileSystem || options.ExcludeCaches || options.ExcludeVCS || options.GitIgnore
	var above []*trail // from the kept roots whose names the current one's lies within
	for _, r := range roots {
		for len(above) > 0 && !tree.Within(r.name, above[len(above)-1].name) {
			above = above[:len(above)-1]
		}
		reached := false
		for _, outer := range above {
			reaches, err := outer.reaches(r, options)
			if err != nil {
				return nil, err
			}
			if reaches && tracksEntered {
				outer.enter(r.name)
			}
			reached = reached || reaches
		}
		if reached {
			continue
		}
		if tracksEntered {
			r.entered = map[string]bool{}
		}
		kept = append(kept, r)
		above = append(above, &trail{root: r})
	}
	return kept, nil
}

// A trail is the way from a root to the last name that was asked about. Names come in order, so
// a list of every file in a tree costs one look for each.
type trail struct {
	root
	steps []step
}

// follow goes as far towards name as the root's walk would. It returns false if that is
// stopped by an error or by OneFileSystem.
func (t *trail) follow(name string, options *CreateOptions) (last step, ok bool) {
	if len(t.steps) == 0 {
		t.steps = append(t.steps, t.look(options))
	}
	for !tree.Within(name, t.steps[len(t.steps)-1].name) {
		t.steps = t.steps[:len(t.steps)-1]
	}
	for {
		n := len(t.steps)
		here := t.steps[n-1]
		if here.err != nil || here.name == name || here.info.Mode != fs.ModeDir {
			return here, here.err == nil
		}
		if n > 1 && here.volume != t.steps[n-2].volume && !t.entered[here.name] {
			return here, false
		}
		element, _, _ := strings.Cut(strings.TrimPrefix(name[len(here.name):], "/"), "/")
		next := root{path: here.path + string(os.PathSeparator) + element, name: path.Join(here.name, element)}
		t.steps = append(t.steps, next.look(options))
	}
}

// reaches reports whether the root's walk stores inner, whose name lies within the root's.
// It is an error if the walk would give that name to something else.
func (t *trail) reaches(inner root, options *CreateOptions) (bool, error) {
	at, ok := t.follow(inner.name, options)
	// A link is another matter, since "link/" is not "link".
	if ok && at.name == inner.name && at.info.Mode != fs.ModeSymlink && spelledAlike(at.path, inner.path) {
		return true, nil
	}
	want := inner.look(options)
	switch {
	case want.err != nil:
		return t.path == inner.path, nil //nolint:nilerr // its own walk reports that
	case !ok:
		return false, nil
	case at.name == inner.name && isSameFile(at.root, inner, options):
		return true, nil
	}
	return false, fmt.Errorf("%s and %s would both be stored as %q",
		filepath.Clean(at.path), inner.path, cmp.Or(at.name, "."))
}

// spelledAlike reports whether two paths differ only in slashes and "." elements.
func spelledAlike(a, b string) bool {
	climbs := strings.Contains(a, "..") || strings.Contains(b, "..")
	return a == b || !climbs && filepath.Clean(a) == filepath.Clean(b)
}

// isSameFile wants the times to agree too, since inode numbers repeat. It looks more than once,
// for a file that is in use.
func isSameFile(a, b root, options *CreateOptions) bool {
	const tries = 8
	for range tries {
		first, second := a.look(options).info, b.look(options).info
		if first.SameFile(&second) && first.ChangeTime == second.ChangeTime && looksUnchanged(&first, &second) {
			return true
		}
	}
	return false
}
