package disk

import (
	"cmp"
	"context"
	"io/fs"
	"slices"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
	"github.com/huffar/huffar/block"
)

// CreateOptions configure [Create]. The zero value is the default.
type CreateOptions struct {
	// Dir is the directory that relative paths start from.
	Dir     string
	Exclude archive.Patterns
	// Outputs are the files that the archive goes to. They are left out wherever they are met.
	Outputs []fs.FileInfo
	// Dereference stores what symbolic links lead to.
	Dereference bool
	// OneFileSystem stores a mount point or a subvolume, with a notice, but not what is below it.
	OneFileSystem bool
	// NoDedup stores each of several identical files.
	NoDedup  bool
	NoOwners bool
	// LatestTime, if not zero, replaces any later time.
	LatestTime time.Time
	// Workers read in parallel; the default is GOMAXPROCS.
	Workers  int
	Observer archive.Observer
}

// Create adds the trees at paths to w, in sorted order, each under its cleaned path. It does not
// close w. A file that cannot be archived as it is becomes a [archive.EventProblem], and the rest goes on.
func Create(ctx context.Context, w *archive.Writer, paths []string, options CreateOptions) (archive.Stats, error) {
	c := newCreator(ctx, w, &options)
	budget := c.budget
	defer c.cursor.Close()
	roots, err := findRoots(paths, &options, c.Notice)
	if err != nil {
		return archive.Stats{}, err
	}

	cursors := slices.Repeat([]fsys.Cursor{c.cursor}, budget.workers)
	read := func(worker int, b *batch) error {
		b.read(ctx, &cursors[worker])
		return nil
	}
	pool := block.NewPool(ctx, block.PoolOptions[batch]{Workers: budget.workers, Jobs: 3*budget.workers + 2, Work: read, Finish: c.layOut})
	var open *batch
	err = walk(roots, &options, budget.depth, func(it *item) (err error) {
		if open == nil {
			if open, err = pool.Next(); err != nil {
				return err
			}
		}
		if open.items = append(open.items, *it); len(open.items) == batchItems {
			pool.Submit()
			open = nil
		}
		return nil
	})
	if open != nil {
		pool.Submit()
	}
	err = cmp.Or(pool.Close(), err)
	for i := range cursors {
		cursors[i].Close()
	}
	// Also after a failure, the files that w has yet to read must be closed and reported before returning.
	return c.Result(cmp.Or(err, w.Wait()))
}

// Files calls visit with the path and size of each regular file that [Create] would meet, in
// the same order. It is for estimates, and passes over what it cannot read.
func Files(ctx context.Context, paths []string, options CreateOptions, visit func(path string, size int64)) error {
	roots, err := findRoots(paths, &options, func(string, error) {})
	if err != nil {
		return err
	}
	cursor := fsys.Cursor{Follow: options.Dereference}
	defer cursor.Close()
	return walk(roots, &options, 1, func(it *item) error {
		if it.err == nil && it.kind == 0 {
			if parent, err := cursor.At(it.in.base, it.in.dir); err == nil {
				if info, err := parent.StatChild(it.leaf, options.Dereference); err == nil {
					visit(it.in.base+"/"+join(it.in.dir, it.leaf), info.Size)
				}
			}
		}
		return context.Cause(ctx)
	})
}
