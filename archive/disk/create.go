package disk

import (
	"cmp"
	"context"
	"io/fs"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// CreateOptions configure [Create]. The zero value is the default.
type CreateOptions struct {
	// Dir is the directory that relative paths start from.
	Dir     string
	Exclude archive.Patterns
	// NoRecursion stores a directory without what is in it.
	NoRecursion bool
	// ExcludeCaches stores only the tag of a directory that has a valid CACHEDIR.TAG, and any paths
	// in it that were given.
	ExcludeCaches bool
	// ExcludeVCS leaves out the files and directories of version control, such as .git and .gitignore.
	ExcludeVCS bool
	// GitIgnore leaves out what git ignores by .gitignore files and .git/info/exclude. Files that git
	// tracks stay, and so does .git. Git's configuration and its global file of rules are not read.
	GitIgnore bool
	// Outputs are the files that the archive goes to. They are left out wherever they are met.
	Outputs []fs.FileInfo
	// Span limits the archive to a range of names. No directory is listed but those in it and above it.
	Span Span
	// Omit, if set, is asked about each name in each directory on disk, from any goroutine.
	// What it reports is left out without a notice.
	Omit func(dir, name string) bool
	// Dereference stores what symbolic links lead to.
	Dereference bool
	// OneFileSystem stores a mount point or a subvolume, with a notice, but not what is below it.
	OneFileSystem bool
	// NoDedup stores each of several identical files.
	NoDedup  bool
	NoOwners bool
	// LatestTime, if not zero, replaces any later time.
	LatestTime time.Time
	// Base, if not nil, is an archive to borrow content from. The new one still shows the whole tree.
	// Set Stamps too, if the new one is to be a base in its turn.
	Base *Base
	// Stamps gives each entry an [archive.Stamp], which the Writer stores if its own Stamps option is set.
	// Stamps hold inode numbers and change times, so two copies of a tree then give different bytes.
	Stamps bool
	// Workers read in parallel; the default is GOMAXPROCS.
	Workers int
	// Calls fixes the number of file system calls in flight. By default that is Workers, and grows
	// while the calls wait. It has no effect on the bytes.
	Calls    int
	Observer archive.Observer
}

// clamp returns a modification time as it is archived.
func (o *CreateOptions) clamp(t time.Time) time.Time {
	if !o.LatestTime.IsZero() && t.After(o.LatestTime) {
		return o.LatestTime
	}
	return t
}

// Create adds the trees at paths to w, in sorted order, each under its cleaned path. It does not
// close w. A file that cannot be archived as it is becomes a [archive.EventProblem], and the rest goes on.
func Create(ctx context.Context, w *archive.Writer, paths []string, options CreateOptions) (archive.Stats, error) {
	base, err := openBase(options.Base)
	if err != nil {
		return archive.Stats{}, err
	}
	f := newFeed(ctx, &options)
	defer f.close()
	f.base = base
	c := newCreator(f, w)
	defer c.cursor.Close()
	f.events = &c.Reporter
	roots, err := findRoots(paths, &options, c.Notice)
	if err != nil {
		return archive.Stats{}, err
	}

	read := f.start(roots, (*reader).readBatch)
	compared := make(chan *batch, mostBatches)
	go func() {
		defer close(compared)
		m := newMatcher(f, &c.ahead)
		for b := range read {
			<-b.ready
			m.matchBatch(b)
			compared <- b
		}
	}()
	for b := range compared {
		<-b.ready
		if err := c.layOut(b); err != nil {
			f.stop(err)
		}
		f.release(b)
	}
	c.reportBase()
	f.reportRefusals()
	// Also after a failure, the files that w has yet to read must be closed and reported before returning.
	return c.Result(cmp.Or(context.Cause(f.ctx), w.Wait()))
}

// measure finds the sizes of regular files.
func (r *reader) measure(items []item) {
	r.eachFile(items, func(it *item, parent fsys.Handle) (err error) {
		it.info, err = parent.StatChild(it.leaf, r.options.Dereference)
		return err
	})
}

// eachFile calls look with each sound regular file and its directory, and keeps the error in the item.
func (r *reader) eachFile(items []item, look func(it *item, parent fsys.Handle) error) {
	for i := 0; i < len(items) && r.ctx.Err() == nil; i++ {
		it := &items[i]
		if it.err != nil || it.kind != 0 {
			continue
		}
		start := time.Now()
		parent, err := r.cursor.At(it.in.base, it.in.dir)
		if err == nil {
			err = look(it, parent)
		}
		it.err = err
		r.crew.Observe(start, 0)
	}
}
