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
	// entered has the names of other paths that this root's walk reaches. Those that are mount
	// points are entered even with OneFileSystem.
	entered map[string]bool
}

// folder is a directory on disk: dir, whose links are not followed, below base, whose are.
type folder struct {
	base, dir string
}

// locate splits the root's path as the system would resolve it, without cleaning it.
func (r root) locate() (in folder, leaf string) {
	base, leaf := filepath.Split(r.path)
	if leaf == "" || leaf == "." || leaf == ".." {
		return folder{base: r.path}, "."
	}
	return folder{base: cmp.Or(base, ".")}, leaf
}

func (r root) stat(follow bool) (fsys.Info, error) {
	in, leaf := r.locate()
	dir, err := fsys.OpenPath(in.base)
	if err != nil {
		return fsys.Info{}, err
	}
	defer dir.Close()
	return dir.StatChild(leaf, follow)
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
		if dropped = volume + dropped; dropped != "" && !noticed[dropped] {
			noticed[dropped] = true
			notice(p, fmt.Errorf("the leading %q is dropped from names", dropped))
		}
		if options.Dir != "" && !filepath.IsAbs(p) {
			p = options.Dir + string(os.PathSeparator) + p
		}
		roots = append(roots, root{path: p, name: name})
	}
	slices.SortStableFunc(roots, func(a, b root) int { return archive.CompareNames(a.name, b.name) })

	kept := roots[:0]
	var above []root // the kept roots whose names the current one's lies within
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
			if reached = reached || reaches; reaches && options.OneFileSystem {
				outer.entered[r.name] = true
			}
		}
		if !reached {
			if options.OneFileSystem {
				r.entered = map[string]bool{}
			}
			kept, above = append(kept, r), append(above, r)
		}
	}
	return kept, nil
}

// reaches reports whether the walk from r stores inner, whose name lies within r's.
// It is an error if the walk would give that name to something else.
func (r root) reaches(inner root, options *CreateOptions) (bool, error) {
	want, err := inner.stat(options.Dereference)
	if err != nil {
		return r.path == inner.path, nil //nolint:nilerr // its own walk reports that
	}
	here, err := r.stat(options.Dereference)
	device, stops := here.ID.Device, false
	at := r
	for element := range strings.FieldsFuncSeq(inner.name[len(r.name):], func(c rune) bool { return c == '/' }) {
		if err != nil || here.Mode != fs.ModeDir {
			break
		}
		stops = stops || options.OneFileSystem && here.ID.Device != device && !r.entered[at.name]
		device = here.ID.Device
		at = root{path: at.path + string(os.PathSeparator) + element, name: path.Join(at.name, element)}
		here, err = at.stat(options.Dereference)
	}
	switch {
	case err != nil || stops:
		return false, nil //nolint:nilerr // the walk does not get that far
	case at.name == inner.name && here.SameFile(&want):
		return true, nil
	}
	return false, fmt.Errorf("%s and %s would both be stored as %q", filepath.Clean(at.path), inner.path, cmp.Or(at.name, "."))
}
