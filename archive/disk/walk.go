package disk

import (
	"errors"
	"io/fs"
	"slices"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/gitignore"
)

const (
	// While calls wait, this many directories for each hand are listed ahead of the walk,
	// as long as those that are listed and not yet reached have fewer than mostNamesAhead.
	dirsAhead      = 2
	mostNamesAhead = 128 << 10
)

// walker visits trees in the order of archive.CompareNames.
type walker struct {
	*reader
	visit      func(*item)
	path       []*directory  // from the top down to the one that it is in
	progress   chan struct{} // has a value if a probe has ended since the last look ahead
	namesAhead atomic.Int64
}

// A probe finds out whether an item is a directory, and lists it.
type probe struct {
	item    item
	index   int             // among its directory's children
	entered map[string]bool // as in its root
	dir     *directory      // nil if the walk does not go below it
	done    atomic.Bool

	// With GitIgnore, these say where the item lies.
	scope       *gitignore.Scope
	nameInScope string
}

func (f *feed) walk(roots []root, visit func(*item)) {
	w := walker{reader: f.newReader(f.budget.depth), visit: visit, progress: make(chan struct{}, 1)}
	defer w.cursor.Close()
	w.walk(f.above(roots))
}

func (w *walker) walk(dir *directory) {
	w.path = append(w.path, dir)
	var it item
	for i := 0; i < dir.count() && w.ctx.Err() == nil; i++ {
		if !dir.isProbed(i) {
			it = dir.take(i)
			if !w.options.Span.startsAfter(it.name) {
				w.visit(&it)
			}
			continue
		}
		p := w.nextProbe(dir)
		if w.options.Span.startsAfter(p.item.name) {
			w.visitAbove(&p.item)
		} else {
			w.visitProbed(&p.item)
		}
		if p.dir != nil {
			w.namesAhead.Add(-int64(p.dir.count()))
			w.walk(p.dir)
		}
	}
	w.path = w.path[:len(w.path)-1]
}

// visitProbed passes over a root without a name, such as ".", unless something is wrong with it.
func (w *walker) visitProbed(it *item) {
	sound := it.err == nil && it.changed == nil
	if it.name == "" && sound && it.kind != fs.ModeDir {
		it.err = errors.New("it has no name to be stored under")
		sound = false
	}
	if !it.excluded && (it.name != "" || !sound) {
		w.visit(it)
	}
}

// nextProbe returns the result for the next child of dir that may be a directory.
func (w *walker) nextProbe(dir *directory) *probe {
	if len(dir.probes) == 0 {
		if w.crew.Waiting() {
			w.startProbe(dir)
		} else {
			w.runProbe(w.reader, dir, dir.newProbe())
		}
	}
	p := dir.probes[0]
	for w.lookAhead(); !p.done.Load(); w.lookAhead() {
		<-w.progress
	}
	dir.probes[0] = nil
	dir.probes = dir.probes[1:]
	return p
}

func (w *walker) startProbe(dir *directory) {
	p := dir.newProbe()
	w.crew.Go(func(r *reader) { w.runProbe(r, dir, p) })
}

func (w *walker) runProbe(r *reader, above *directory, p *probe) {
	if w.ctx.Err() == nil {
		p.dir = r.probe(p, above)
	}
	if p.dir != nil {
		w.namesAhead.Add(int64(p.dir.count()))
	}
	p.done.Store(true)
	select {
	case w.progress <- struct{}{}:
	default:
	}
}

// lookAhead starts the probes that the walk will need soonest.
func (w *walker) lookAhead() {
	if !w.crew.Waiting() || w.namesAhead.Load() >= mostNamesAhead {
		return
	}
	allowed := dirsAhead * w.crew.Size()
	for _, dir := range slices.Backward(w.path) {
		allowed = w.lookInto(dir, allowed)
	}
}

// lookInto goes through up to the allowed number of probes below dir, and returns how many are left.
func (w *walker) lookInto(dir *directory, allowed int) int {
	for i := 0; allowed > 0; i++ {
		if i == len(dir.probes) {
			if len(dir.unprobed) == 0 {
				break
			}
			w.startProbe(dir)
		}
		allowed--
		p := dir.probes[i]
		if p.done.Load() && p.dir != nil {
			allowed = w.lookInto(p.dir, allowed)
		}
	}
	return allowed
}
