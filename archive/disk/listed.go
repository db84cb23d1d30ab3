package disk

import (
	"io/fs"

	"golang.org/x/sync/errgroup"

	"github.com/huffar/huffar/archive/internal/tree"
)

// dropRepeated is dropReached for NoRecursion, where a root reaches only its own name. In sorted
// roots, any that lies within another comes right after it, so only neighbours are compared.
func dropRepeated(roots []root, options *CreateOptions) ([]root, error) {
	repeats := make([]bool, len(roots))
	clashes := make([]error, len(roots))
	var looks errgroup.Group
	looks.SetLimit(newBudget(options.Workers, options.Calls).calls)
	for i := 1; i < len(roots); i++ {
		outer, inner := roots[i-1], roots[i]
		switch {
		case outer.path == inner.path:
			repeats[i] = true
		case outer.name != "" && tree.Within(inner.name, outer.name):
			looks.Go(func() error {
				repeats[i], clashes[i] = outer.repeatedBy(inner, options)
				return clashes[i]
			})
		}
	}
	failed := looks.Wait() != nil
	kept := roots[:0]
	for i, r := range roots {
		if failed && clashes[i] != nil { // the first in order, not in time
			return nil, clashes[i]
		}
		if !repeats[i] {
			kept = append(kept, r)
		}
	}
	return kept, nil
}

// repeatedBy reports whether inner, whose name lies within the root's, is the same file. It is an
// error if the two would have one name, or if the root is no directory to hold the other.
func (r root) repeatedBy(inner root, options *CreateOptions) (bool, error) {
	t := trail{root: r, steps: []step{r.look(options)}}
	if inner.name != r.name && t.steps[0].info.Mode == fs.ModeDir {
		return false, nil
	}
	return t.reaches(inner, options)
}
