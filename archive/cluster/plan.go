// Package cluster cuts a tree into shards, which any number of machines can archive at once.
//
// [NewPlan] walks the tree once and chooses the ranges. Each machine reads the plan with [ReadPlan],
// and archives its range with [Plan.Create]. A shard is an ordinary archive with a label, and package
// combine joins a plan's shards into one.
package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	"github.com/huffar/huffar/archive/store"
)

// MaxShards is the most that a plan may have.
const MaxShards = 10_000

// A Tree says which files are archived. Its fields mean what they do in [disk.CreateOptions].
type Tree struct {
	Dir           string // the default is the working directory
	Paths         []string
	Exclude       []string // see [archive.Patterns]
	Dereference   bool
	OneFileSystem bool
	NoRecursion   bool
	ExcludeCaches bool
	ExcludeVCS    bool
	GitIgnore     bool
	// Outputs are the paths of what the run itself writes, such as the plan and a folder of logs.
	// They are left out wherever they are met. Shards need not be named here.
	Outputs []string
}

// A Plan divides all possible names into ranges, so a file that is made after planning still falls
// in exactly one shard. It is safe for concurrent use.
type Plan struct {
	// Access is how shards are opened, to see whether they are finished. Encrypted ones need its Keys.
	// It is no part of the plan's text.
	Access store.OpenOptions

	tree       Tree     // Dir and Outputs are absolute
	nonce      string   // tells two plans of one tree apart, since the files may have changed in between
	boundaries []string // each is the first name of a shard after the first; equal ones make an empty shard
	filled     []string // the paths that were directories with something in them
	id         [16]byte
}

// PlanOptions configure [NewPlan]. The zero value is the default.
type PlanOptions struct {
	// Workers and Calls are as in [disk.CreateOptions].
	Workers, Calls int
	// Progress, if set, is told the size of each entry that is met.
	Progress func(bytes int64)
}

// NewPlan cuts a tree into shards of about equal work. It walks as [disk.Survey] does, and its memory
// does not grow with the number of files. What it cannot read is left for the shards to report.
func NewPlan(ctx context.Context, tree Tree, shards int, options PlanOptions) (*Plan, error) {
	if shards < 1 || shards > MaxShards {
		return nil, fmt.Errorf("a plan has from 1 to %d shards, not %d", MaxShards, shards)
	}
	if len(tree.Paths) == 0 {
		return nil, errors.New("a plan needs a path")
	}
	tree, err := tree.anchored()
	if err != nil {
		return nil, err
	}
	walk := tree.choose(disk.CreateOptions{Workers: options.Workers, Calls: options.Calls})
	walk.Omit = tree.isOutput
	ruler := newRuler(shards)
	err = disk.Survey(ctx, tree.Paths, walk, func(name string, size int64) {
		ruler.add(name, size)
		if options.Progress != nil {
			options.Progress(size)
		}
	})
	if err != nil {
		return nil, err
	}
	p := &Plan{tree: tree, nonce: rand.Text(), boundaries: ruler.cut(shards), filled: tree.filledPaths()}
	p.id = p.digest()
	return p, nil
}

// Shards returns the number of shards.
func (p *Plan) Shards() int { return len(p.boundaries) + 1 }

// ID is what the plan's shards have in their labels. It is a hash of all that the plan says,
// so a plan that was edited is another plan.
func (p *Plan) ID() [16]byte { return p.id }

// anchored returns a copy that means the same in any working directory.
func (t Tree) anchored() (Tree, error) {
	here, err := os.Getwd()
	if err != nil {
		return t, err
	}
	t.Dir = absolute(here, t.Dir)
	t.Paths = slices.Clone(t.Paths)
	t.Exclude = slices.Clone(t.Exclude)
	t.Outputs = slices.Clone(t.Outputs)
	for i, output := range t.Outputs {
		t.Outputs[i] = absolute(here, output)
	}
	return t, nil
}

// absolute does not clean the path, since "link/.." is not ".".
func absolute(here, path string) string {
	switch {
	case path == "":
		return here
	case filepath.IsAbs(path):
		return path
	}
	return here + string(os.PathSeparator) + path
}

// choose replaces the options that decide which names are archived.
func (t Tree) choose(options disk.CreateOptions) disk.CreateOptions {
	options.Dir = t.Dir
	options.Exclude = archive.NewPatterns(t.Exclude...)
	options.Dereference = t.Dereference
	options.OneFileSystem = t.OneFileSystem
	options.NoRecursion = t.NoRecursion
	options.ExcludeCaches = t.ExcludeCaches
	options.ExcludeVCS = t.ExcludeVCS
	options.GitIgnore = t.GitIgnore
	return options
}
