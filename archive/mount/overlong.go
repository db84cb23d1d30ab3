//go:build linux || darwin

package mount

import (
	"fmt"
	"path"
	"strings"
	"syscall"
	"unicode/utf8"

	"github.com/zeebo/xxh3"
	"golang.org/x/sys/unix"
)

const (
	// maxName is NAME_MAX. FUSE passes somewhat longer names, but programs and disks do not take
	// them, and one beyond its own limit fails the whole listing.
	maxName   = 255
	maxTarget = unix.PathMax - 1

	// A shortened name is the start of the name, hashMark, a hash of it all, and its extension.
	hashMark     = "~"
	maxExtension = 16
)

// shortenNames replaces each name that is too long by one that no other child has.
// The choice depends on the names alone, so it is the same in every mount.
func shortenNames(children []child) {
	var taken map[string]bool
	for i := range children {
		c := &children[i]
		if len(c.name) <= maxName {
			continue
		}
		if taken == nil {
			taken = namesOf(children)
		}
		whole := c.name
		for attempt := uint64(0); taken[c.name]; attempt++ {
			c.name = shorten(whole, attempt)
		}
		taken[c.name] = true
	}
}

func namesOf(children []child) map[string]bool {
	names := make(map[string]bool, len(children))
	for _, c := range children {
		names[c.name] = true
	}
	return names
}

func shorten(name string, attempt uint64) string {
	extension := path.Ext(name)
	if len(extension) > maxExtension {
		extension = ""
	}
	ending := fmt.Sprintf("%s%016x%s", hashMark, xxh3.HashStringSeed(name, attempt), extension)
	room := maxName - len(ending)
	cut := room
	for cut > room-(utf8.UTFMax-1) && !utf8.RuneStart(name[cut]) {
		cut--
	}
	return name[:cut] + ending
}

// looksShortened is true of every name from shorten, and of few others.
func looksShortened(name string) bool {
	return len(name) > maxName-utf8.UTFMax && len(name) <= maxName && strings.Contains(name, hashMark)
}

// noticeOverlong tells the user of what the mount cannot show of c.
func (t *tree) noticeOverlong(c child) {
	if t.options.Notice == nil {
		return
	}
	dir, whole := path.Split(c.entry.Name)
	if c.name != whole {
		t.options.Notice(fmt.Errorf("%s%s: %w: this stands for a name of %d bytes, since the limit is %d",
			dir, c.name, syscall.ENAMETOOLONG, len(whole), maxName))
	}
	if len(c.entry.Target) > maxTarget {
		t.options.Notice(fmt.Errorf("%s%s: %w: the link's target has %d bytes, and the limit is %d",
			dir, c.name, syscall.ENAMETOOLONG, len(c.entry.Target), maxTarget))
	}
}
