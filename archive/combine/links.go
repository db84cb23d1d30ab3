package combine

import "github.com/huffar/huffar/archive"

// links has, for each name of a file with several, the group of those names. Whichever of them is
// added to the new archive first becomes the origin, since the old one may be left out, or come later.
type links map[string]*linkGroup

type linkGroup struct {
	content uint64
	first   *archive.Ref
}

// note must be given an archive's entries in the order that they were added.
func (l links) note(e *archive.Entry) {
	if !e.HardLink {
		delete(l, e.Name) // links so far were to an earlier entry of this name
		return
	}
	content := e.ContentID()
	group := l[e.Origin]
	if group == nil || group.content != content {
		group = &linkGroup{content: content}
		l[e.Origin] = group
	}
	l[e.Name] = group
}

// origin returns the name that was added first, if one has been. g may be nil.
func (g *linkGroup) origin() (ref archive.Ref, ok bool) {
	if g == nil || g.first == nil {
		return archive.Ref{}, false
	}
	return *g.first, true
}

// begin makes ref the origin, unless there is one. g may be nil.
func (g *linkGroup) begin(ref archive.Ref) {
	if g != nil && g.first == nil {
		g.first = new(ref)
	}
}
