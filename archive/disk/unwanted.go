package disk

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// This file leaves out caches and version control's files. See ignore.go for what git ignores.

// isVCSName knows the names that GNU tar's --exclude-vcs does.
func isVCSName(name string) bool {
	switch name {
	case ".git", ".gitattributes", ".gitignore", ".gitmodules",
		".hg", ".hgignore", ".hgtags",
		".bzr", ".bzrignore", ".bzrtags",
		".svn", "CVS", ".cvsignore", "RCS", "SCCS", "_darcs",
		".arch-ids", "{arch}", "=RELEASE-ID", "=meta-update", "=update":
		return true
	}
	return false
}

func hasVCSElement(name string) bool {
	for element := range strings.SplitSeq(name, "/") {
		if isVCSName(element) {
			return true
		}
	}
	return false
}

// A cache is marked by a regular file that has this name and starts with this signature.
const (
	cacheTag       = "CACHEDIR.TAG"
	cacheSignature = "Signature: 8a477f597d28d172789f06886806bc55"
)

// hasChild takes sorted children.
func hasChild(children []fsys.Child, name string) bool {
	_, found := slices.BinarySearchFunc(children, name, func(child fsys.Child, name string) int {
		return strings.Compare(child.Name, name)
	})
	return found
}

// isTagged reports whether a directory is marked as a cache. A tag that cannot be read marks nothing,
// and is reported when it is archived.
func (f *feed) isTagged(dir fsys.Handle) bool {
	tag, _, err := openSmall(dir, cacheTag, f.options.Dereference)
	if err != nil {
		return false
	}
	defer tag.Close()
	start := make([]byte, len(cacheSignature))
	n, _ := tag.ReadAt(start, 0)
	return string(start[:n]) == cacheSignature
}

// spares reports whether a child of a cache is archived. As in tar, a path that was given is.
func (d *directory) spares(child string) bool {
	_, leadsToPath := d.entered[join(d.name, child)]
	return leadsToPath || d.isTagged && child == cacheTag
}

// refusals counts the paths that were given, and that ExcludeVCS or GitIgnore leaves out all the same.
// Whoever names a path seldom means that, so it gets a notice.
type refusals struct {
	mutex sync.Mutex
	count int
	first string
}

func (r *refusals) add(name string) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.count == 0 || archive.CompareNames(name, r.first) < 0 {
		r.first = name
	}
	r.count++
}

// refuse takes a child of d that is left out.
func (f *feed) refuse(d *directory, name string) {
	_, leadsToPath := d.entered[name]
	if leadsToPath || d.folder == nil {
		f.refused.add(name)
	}
}

// reportRefusals is for when the walk is over.
func (f *feed) reportRefusals() {
	if f.refused.count == 0 {
		return
	}
	var reasons []string
	if f.options.ExcludeVCS {
		reasons = append(reasons, "it belongs to version control")
	}
	if f.options.GitIgnore {
		reasons = append(reasons, "git ignores it")
	}
	err := errors.New("left out although it was named, since " + strings.Join(reasons, " or "))
	if f.refused.count > 1 {
		err = fmt.Errorf("%w; likewise %d more", err, f.refused.count-1)
	}
	f.events.Notice(cmp.Or(f.refused.first, "."), err)
}
