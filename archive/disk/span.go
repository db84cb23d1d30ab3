package disk

import (
	"cmp"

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

// visitAbove deals with a directory that is listed only as the way to the span's start. Its entry
// is another span's, but a failure to list it costs this one its names.
func (w *walker) visitAbove(it *item) {
	it.err = cmp.Or(it.err, it.changed)
	it.notices = nil
	if it.err != nil && !it.excluded {
		w.visit(it)
	}
}
