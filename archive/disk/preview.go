package disk

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// Preview gives the Observer the events that [Create] would, and returns its totals. It opens no file
// but those that choose the files, such as a .gitignore, so it cannot foresee a read that fails.
func Preview(ctx context.Context, paths []string, options CreateOptions) (archive.Stats, error) {
	f := newFeed(ctx, &options)
	defer f.close()
	c := newCreator(f, nil)
	defer c.cursor.Close()
	f.events = &c.Reporter
	roots, err := findRoots(paths, &options, c.Notice)
	if err != nil {
		return archive.Stats{}, err
	}
	for b := range f.start(roots, (*reader).measureReadable) {
		<-b.ready
		for i := 0; i < len(b.items) && ctx.Err() == nil; i++ {
			if err := c.preview(&b.items[i]); err != nil {
				f.stop(err)
			}
		}
		f.release(b)
	}
	f.reportRefusals()
	return c.Result(context.Cause(f.ctx))
}

func (r *reader) measureReadable(items []item) {
	r.measure(items)
	r.eachFile(items, func(it *item, parent fsys.Handle) error {
		it.kind = it.info.Mode // under a mount, it is not what the directory said
		if it.kind != 0 {
			return nil
		}
		return parent.CheckReadable(it.leaf)
	})
}

// preview takes the place of layOutItem.
func (c *creator) preview(it *item) error {
	it.isOutput = c.isOutput(it)
	it.isBase = c.options.Base != nil && c.isAmong(it, c.options.Base.Files)
	if len(it.name) > archive.MaxNameSize {
		it.err = cmp.Or(it.err, fmt.Errorf("its name is longer than %d bytes", archive.MaxNameSize))
	}
	if it.err != nil || it.name == "" || it.kind == fs.ModeSocket || it.isOutput || it.isBase {
		return c.layOutItem(it) // which says why it is left out
	}
	size := int64(0)
	if it.kind == 0 {
		size = it.info.Size
	}
	c.Done(it.name, size)
	for _, notice := range it.notices {
		c.Notice(it.name, notice)
	}
	if it.changed != nil {
		c.Problem(it.name, it.changed)
	}
	return nil
}
