package disk

import (
	"context"
	"io/fs"
)

// Files calls visit with the path and size of each regular file that [Create] would meet, in
// the same order. It is for estimates, and passes over what it cannot read.
func Files(ctx context.Context, paths []string, options CreateOptions, visit func(path string, size int64)) error {
	return measureEach(ctx, paths, &options, func(it *item) {
		if it.kind == 0 {
			visit(it.in.base+"/"+join(it.in.dir, it.leaf), it.info.Size)
		}
	})
}

// Survey calls visit for each entry that [Create] would add, in the same order, without opening
// a file but those that choose the files, such as a .gitignore. The size is 0 for all but regular files.
// It passes over what it cannot read.
func Survey(ctx context.Context, paths []string, options CreateOptions, visit func(name string, size int64)) error {
	return measureEach(ctx, paths, &options, func(it *item) {
		switch {
		case it.name == "" || it.kind == fs.ModeSocket:
		case it.kind == 0:
			visit(it.name, it.info.Size)
		default:
			visit(it.name, 0)
		}
	})
}

// measureEach walks as [Create] does, and visits each item that could be measured.
func measureEach(ctx context.Context, paths []string, options *CreateOptions, visit func(*item)) error {
	roots, err := findRoots(paths, options, func(string, error) {})
	if err != nil {
		return err
	}
	f := newFeed(ctx, options)
	defer f.close()
	for b := range f.start(roots, (*reader).measure) {
		<-b.ready
		for i := 0; i < len(b.items) && ctx.Err() == nil; i++ {
			if b.items[i].err == nil {
				visit(&b.items[i])
			}
		}
		f.release(b)
	}
	return context.Cause(ctx)
}
