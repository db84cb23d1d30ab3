package disk

import (
	"errors"
	"hash/maphash"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// A file system may take two names for one. So that neither replaces the other, only what was in
// a directory before the run may be replaced, kept or merged into, and by one name alone. All other
// names are made exclusively, which leaves it to the file system to say which are the same.

// exclusive is the choice for a name that did not exist before the run.
const exclusive = Keep + 1

var errCollision = errors.New("the destination takes its name for another that is there")

// A listing is what a directory held before the run wrote to it. Names are kept as hashes.
type listing struct {
	names   map[uint64]bool
	similar map[uint64]use // by folded name
	// unreadable says that the names are not known.
	unreadable bool
	// temporaries are those that a killed run left, by temporaryPrefix.
	temporaries map[string][]string
}

// use says how the archive has used a group of names that fold to the same.
type use uint8

const (
	unused  use = iota
	spelled     // by names that are spelled as on disk, or are new
	aliased     // by a name that is spelled otherwise, so it is not known which one it took
)

// fold returns the same for names that some file system takes for the same.
func fold(name string) string {
	if strings.ContainsFunc(name, func(r rune) bool { return r >= utf8.RuneSelf }) {
		name = norm.NFD.String(cases.Fold().String(strings.ToUpper(norm.NFD.String(name))))
		name = strings.Join(strings.FieldsFunc(name, func(r rune) bool { return unicode.Is(unicode.Cf, r) }), "")
	}
	return strings.ToLower(strings.TrimLeft(strings.TrimRight(name, ". "), " "))
}

// list reads a directory that existed.
func (x *extractor) list(dir fsys.Handle) *listing {
	scratch := takeBuffer(64 << 10)
	defer scratch.release()
	children, err := dir.Children(scratch.data)
	if err != nil {
		return &listing{similar: map[uint64]use{}, unreadable: true}
	}
	l := &listing{names: make(map[uint64]bool, len(children)), similar: make(map[uint64]use, len(children))}
	for _, child := range children {
		l.names[maphash.String(x.seed, child.Name)] = true
		l.similar[maphash.String(x.seed, fold(child.Name))] = unused
		l.noteTemporary(child.Name)
	}
	return l
}

// admit returns what is to happen if a path, which is new to the run, turns out to exist.
func (x *extractor) admit(w *worker, parent *destDir, path string) (Existing, error) {
	l := parent.before
	if l == nil || len(l.names) == 0 && !l.unreadable {
		x.reopen(w, parent)
		return exclusive, nil
	}
	_, leaf := splitPath(path)
	x.removeTemporaries(w, parent, leaf)
	group := maphash.String(x.seed, fold(leaf))
	used, hasSimilar := l.similar[group]
	if l.names[maphash.String(x.seed, leaf)] {
		if used == aliased {
			return exclusive, errCollision
		}
		l.similar[group] = spelled
		return x.options.Existing, nil
	}
	if hasSimilar || l.unreadable {
		if used == unused && x.exists(w, path) {
			if x.portion == nil || l.unreadable {
				l.similar[group] = aliased
				return x.options.Existing, nil
			}
			// What is there may be a sibling's. Under this very spelling, it was made after the listing.
			if !x.isSpelled(w, path) {
				return exclusive, errCollision
			}
		}
		l.similar[group] = max(used, spelled)
	}
	x.reopen(w, parent)
	return exclusive, nil
}

func (x *extractor) exists(w *worker, path string) bool {
	dir, leaf, err := x.open(&w.cursor, path)
	if err == nil {
		_, err = dir.StatChild(leaf, false)
	}
	return err == nil
}
