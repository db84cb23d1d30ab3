//go:build linux || darwin

package mount

import (
	"context"

	"github.com/huffar/huffar/archive"
)

// identity tells an entry from an earlier one that it supersedes, if their content differs.
type identity struct {
	name    string
	content uint64
}

func identityOf(e *archive.Entry) identity { return identity{e.Name, e.ContentID()} }

// A linkGroup is a file that hard links lead to.
type linkGroup struct {
	member string // one of its names, which stands for all
	names  uint32
}

// findLinks returns the group of each entry that is a hard link, or has one.
func findLinks(ctx context.Context, r *archive.Reader) map[identity]*linkGroup {
	if r.Info().HardLinks == 0 {
		return nil
	}
	linked := map[identity]*linkGroup{}
	var origins []identity
	for e, err := range r.Entries(ctx) {
		if err != nil {
			continue // a lookup on a page that fails here fails too
		}
		id := identityOf(e)
		if !e.HardLink {
			delete(linked, id) // an origin precedes its links, so this entry supersedes one
			continue
		}
		origin := identity{e.Origin, id.content}
		if linked[origin] == nil {
			linked[origin] = &linkGroup{}
			origins = append(origins, origin)
		}
		linked[id] = linked[origin]
	}
	for _, origin := range origins {
		if ctx.Err() != nil {
			return nil
		}
		present, err := r.Lookup(origin.name)
		if err != nil || identityOf(present) != origin {
			delete(linked, origin)
		}
	}
	for id, group := range linked {
		group.member = id.name
		group.names++
	}
	return linked
}
