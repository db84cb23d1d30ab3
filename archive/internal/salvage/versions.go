package salvage

import (
	"fmt"
	"io/fs"
	"slices"
	"sort"
	"strings"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/tree"
)

// Of the entries of one name the last counts, so leaving that one out would make an earlier one
// current. This file decides which names Repair must not give to what survives.

// A fate is what became of the last entry of a name.
type fate int

const (
	saved       fate = iota
	contentLost      // its content is lost or incomplete
	entryLost        // it was on a lost page, as that page's least or greatest name
	uncertain        // it may have been on a lost page
)

const lostAndFound = "lost+found"

// versions learns the fates from the surviving entries, in order.
type versions struct {
	fates map[string]lastEntry // for each name whose fate is not saved
	taken map[string]bool      // names like lostAndFound that the archive uses itself

	// These describe the lost pages that are yet to come, as far as the root knows them.
	bounds map[string]int   // the last page that has each as its least or greatest name
	ahead  []lostPage       // in order
	spans  []format.PageRef // the names that ahead covers, in order and apart
}

type lostPage struct {
	number int
	ref    *format.PageRef
}

type lastEntry struct {
	fate    fate
	ordinal int64
}

func newVersions(s *Survey) *versions {
	v := &versions{fates: map[string]lastEntry{}, taken: map[string]bool{}, bounds: map[string]int{}}
	for number, ref := range s.index.Pages {
		if ref.Entries == 0 && s.root != nil && number < len(s.root.Pages) {
			known := &s.root.Pages[number]
			v.ahead = append(v.ahead, lostPage{number: number, ref: known})
			v.bounds[known.Least], v.bounds[known.Greatest] = number, number
		}
	}
	v.joinSpans()
	return v
}

func (v *versions) joinSpans() {
	var refs []format.PageRef
	for _, lost := range v.ahead {
		refs = append(refs, *lost.ref)
	}
	slices.SortFunc(refs, func(a, b format.PageRef) int { return tree.Compare(a.Least, b.Least) })
	v.spans = nil
	for _, ref := range refs {
		last := len(v.spans) - 1
		switch {
		case last < 0 || tree.Compare(v.spans[last].Greatest, ref.Least) < 0:
			v.spans = append(v.spans, ref)
		case tree.Compare(v.spans[last].Greatest, ref.Greatest) < 0:
			v.spans[last].Greatest = ref.Greatest
		}
	}
}

// mayBeAhead reports whether a lost page after e's may have e's name.
func (v *versions) mayBeAhead(e *format.Record) bool {
	passed := sort.Search(len(v.ahead), func(i int) bool { return v.ahead[i].number > e.PageNumber() })
	if passed > 0 {
		v.ahead = v.ahead[passed:]
		v.joinSpans()
	}
	i := sort.Search(len(v.spans), func(i int) bool { return tree.Compare(v.spans[i].Greatest, e.Name) >= 0 })
	return i < len(v.spans) && tree.Compare(v.spans[i].Least, e.Name) <= 0
}

// note takes the next surviving entry, and whether its content is whole.
func (v *versions) note(e *format.Record, whole bool) {
	// An empty lost+found directory, as at the top of many file systems, can be shared.
	top, _, below := strings.Cut(e.Name, "/")
	if strings.HasPrefix(top, lostAndFound) && (below || !e.Mode.IsDir()) {
		v.taken[top] = true
	}
	switch {
	case e.Mode.IsDir():
		delete(v.fates, e.Name) // it stays, since its mode guards what is below it
	case v.bounds[e.Name] > e.PageNumber():
		v.fates[e.Name] = lastEntry{entryLost, e.Ordinal}
	case !whole:
		v.fates[e.Name] = lastEntry{contentLost, e.Ordinal}
	case v.mayBeAhead(e):
		v.fates[e.Name] = lastEntry{uncertain, e.Ordinal}
	default:
		delete(v.fates, e.Name)
	}
}

// freeDirectory returns a name for lost+found that no entry has anything in.
func (v *versions) freeDirectory() string {
	name := lostAndFound
	for n := 1; v.taken[name]; n++ {
		name = fmt.Sprint(lostAndFound, ".", n)
	}
	return name
}

// setAside saves an entry that must not keep its name.
func (r *repair) setAside(e *format.Record, f fate) error {
	dir := r.LostAndFound + "/superseded"
	if f == uncertain {
		dir = r.LostAndFound + "/uncertain"
	}
	if !r.asideDirs[dir] {
		r.asideDirs[dir] = true
		// It is private, since the entries leave the directories that guarded them.
		if err := r.saveAs(&format.Record{Name: dir, Mode: fs.ModeDir | 0o700, ModTime: e.ModTime}, dir); err != nil {
			return err
		}
	}
	name := dir + "/" + e.Name
	if len(name) > format.MaxNameSize {
		name = fmt.Sprint(dir, "/entry-", e.Ordinal)
	}
	return r.saveAs(e, name)
}
