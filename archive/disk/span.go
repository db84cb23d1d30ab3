package disk

import (
	"cmp"
	"context"
	"io/fs"

	"github.com/huffar/huffar/archive/internal/tree"
)

// A Span is a range of names, in the order of [archive.CompareNames]. The zero value holds all.
type Span struct {
	From   string // the first name that it holds
	Before string // the first name after it; empty if it has no end
}

func (s Span) endsAfter(name string) bool { return s.Before == "" || tree.Compare(name, s.Before) < 0 }

func (s Span) startsAfter(name string) bool { return s.From != "" && tree.Compare(name, s.From) < 0 }

// touches reports whether the span holds name, or could hold something below it.
func (s Span) touches(name string) bool {
	if s.startsAfter(name) {
		return tree.Within(s.From, name) && s.endsAfter(s.From)
	}
	return s.endsAfter(name)
}

// endsIn reports whether one of the span's ends lies within a directory that it touches.
// If neither does, it holds all that is there.
func (s Span) endsIn(dir string) bool {
	return s.From != "" && tree.Within(s.From, dir) || s.Before != "" && tree.Within(s.Before, dir)
}

// Survey calls visit for each entry that [Create] would add, in the same order, without opening
// a file. The size is 0 for all but regular files. It passes over what it cannot read.
func Survey(ctx context.Context, paths []string, options CreateOptions, visit func(name string, size int64)) error {
	roots, err := findRoots(paths, &options, func(string, error) {})
	if err != nil {
		return err
	}
	f := newFeed(ctx, &options)
	defer f.close()
	for b := range f.start(roots, (*reader).measure) {
		<-b.ready
		for i := 0; i < len(b.items) && ctx.Err() == nil; i++ {
			it := &b.items[i]
			switch {
			case it.err != nil || it.name == "" || it.kind == fs.ModeSocket:
			case it.kind == 0:
				visit(it.name, it.info.Size)
			default:
				visit(it.name, 0)
			}
		}
		f.release(b)
	}
	return context.Cause(ctx)
}

// visitAbove deals with a directory that is listed only as the way to the span's start. Its entry
// is another span's, but a failure to list it costs this one its names.
func (w *walker) visitAbove(it *item) {
	it.err = cmp.Or(it.err, it.changed)
	it.notices = nil
	if it.err != nil && !it.excluded {
		w.visit(it)
	}
}
