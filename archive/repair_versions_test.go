package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// withoutPage returns a copy of an archive in which both copies of page n are damaged.
func withoutPage(t *testing.T, data []byte, n int) []byte {
	t.Helper()
	damaged := bytes.Clone(data)
	for _, magic := range []string{"\xa7hfP", "\xa7hfM"} {
		at := -1
		for range n + 1 {
			next := bytes.Index(data[at+1:], []byte(magic))
			if next < 0 {
				t.Fatalf("there is no page %d", n)
			}
			at += 1 + next
		}
		damaged[at+8] ^= 0xff
	}
	return damaged
}

// fillPage adds directories, which sort between "m" and "n", to a page that has some entries already.
func fillPage(b Builder, page, entries int) {
	for i := entries; i < 2048; i++ {
		b.Dir(fmt.Sprintf("m%d-%04d", page, i))
	}
}

// expectRepaired requires the new archive to have exactly the given regular files.
func expectRepaired(t *testing.T, data []byte, want map[string]string) (*archive.Reader, archive.Recovery) {
	t.Helper()
	repaired, found := repair(t, bytes.NewReader(data), len(data))
	r, got := Open(t, repaired), map[string]string{}
	for e, err := range r.Entries(t.Context()) {
		Check(t, err)
		if e.Mode.IsRegular() {
			content, err := fs.ReadFile(r, e.Name)
			Check(t, err)
			got[e.Name] = string(content)
		}
	}
	if !maps.Equal(got, want) || found.Saved != r.Info().Entries {
		t.Errorf("got %.60q; found %+v", got, found)
	}
	return r, found
}

func TestRepairSetsAsideTheVersionBeforeALostOne(t *testing.T) {
	old := Text(1, 4096)
	first := func(b Builder) {
		origin := b.File("f", old)
		b.HardLink("link", origin)
		b.Copy("copy", origin)
	}
	damaged := Damage(t, Build(t, Small, func(b Builder) { first(b); b.File("f", "new") }), 1)
	incomplete := Build(t, Small, func(b Builder) {
		first(b)
		if _, err := b.Add(&archive.Entry{Name: "f", Size: 9}, strings.NewReader("new")); err == nil {
			t.Fatal("it is complete")
		}
	})
	for _, data := range [][]byte{damaged, incomplete} {
		_, found := expectRepaired(t, data, map[string]string{"lost+found/superseded/f": old, "link": old, "copy": old})
		if !slices.Equal(found.Lost, []string{"f"}) || !slices.Equal(found.Superseded, found.Lost) {
			t.Errorf("found %+v", found)
		}
	}
}

func TestALostEarlierVersionIsNotTheCurrentFile(t *testing.T) {
	data := Build(t, Small, func(b Builder) { b.Copy("copy", b.File("f", Text(1, 4096))); b.File("f", "new") })
	_, found := expectRepaired(t, Damage(t, data, 0), map[string]string{"f": "new"})
	onlyCopy := []string{"copy"}
	if !slices.Equal(found.Lost, onlyCopy) || !slices.Equal(found.Damage[0].Files, onlyCopy) || found.LostVersions != 1 {
		t.Errorf("found %+v", found)
	}
}

func TestVersionsBeforeALostPage(t *testing.T) {
	data := withoutPage(t, Build(t, Small, func(b Builder) {
		for _, name := range []string{"a", "f", "g", "h"} {
			b.File(name, "old")
		}
		fillPage(b, 0, 4)
		b.File("f", "")
		b.File("g", "")
		fillPage(b, 1, 2)
		b.File("h", "new")
	}), 1)
	_, found := expectRepaired(t, data, map[string]string{
		"a": "old", "lost+found/superseded/f": "old", "lost+found/uncertain/g": "old", "h": "new",
	})
	if fmt.Sprint(found.Lost, found.Uncertain, found.MaybeSuperseded) != "[f] [g] false" {
		t.Errorf("found %+v", found)
	}

	rootless := data[:bytes.LastIndex(data, []byte("\xa7hfR"))]
	_, found = expectRepaired(t, rootless, map[string]string{"a": "old", "f": "old", "g": "old", "h": "new"})
	if !found.MaybeSuperseded {
		t.Errorf("without the root, found %+v", found)
	}

	r, warned := Open(t, data), false
	for e, err := range r.Entries(t.Context()) {
		if err != nil {
			warned = strings.Contains(err.Error(), "superseded")
		} else if e.Name == "f" {
			t.Error("Entries gave the superseded f")
		}
	}
	if _, err := r.Lookup("g"); !warned || !errors.Is(err, archive.ErrDamaged) {
		t.Errorf("warned: %t; Lookup gave %v", warned, err)
	}
}

func TestRepairSharesContentWhoseOriginIsLost(t *testing.T) {
	data := withoutPage(t, Build(t, Small, func(b Builder) {
		origin := b.File("a", "same")
		fillPage(b, 0, 1)
		b.Copy("copy1", origin)
		b.Copy("copy2", origin)
		b.HardLink("link1", origin)
		b.HardLink("link2", origin)
		b.File("lost+found/bytes-0-4", "real")
	}), 0)
	r, _ := expectRepaired(t, data, map[string]string{
		"copy1": "same", "copy2": "same", "link1": "same", "link2": "same",
		"lost+found/bytes-0-4": "real", "lost+found.1/bytes-0-4": "same",
	})
	for name, origin := range map[string]string{"copy2": "copy1", "link1": "", "link2": "link1"} {
		if e, err := r.Lookup(name); err != nil || e.Origin != origin {
			t.Errorf("%s: got %+v, %v", name, e, err)
		}
	}
}
