//go:build linux && !portable

package disk_test

import (
	"io/fs"
	"os"
	"testing"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// Here every file has one inode number, and its modification time for a change time, and neither moves.
func TestIncrementsWhereStatProvesNothing(t *testing.T) {
	large := Noise(1, 300_000)
	s := newSeries(t, map[string]string{"a": withByte(large, 1), "b": withByte(large, 2), "small": "before"})
	Check(t, os.Link(s.path("a"), s.path("a2")))
	Check(t, os.Link(s.path("b"), s.path("b2")))
	behind := s.tree
	next := func(wantLinks string, most int64) *archive.Reader {
		t.Helper()
		s.tree = (&liar{attr: oneInode}).mount(t, behind)
		data := s.build(s.options)
		s.tree = behind
		s.shelve(data)
		r := s.open(s.count - 1)
		if got := links(t, data); got != wantLinks || r.Info().DataBytes > most {
			t.Errorf("the links are %q, and %d bytes are stored", got, r.Info().DataBytes)
		}
		for name, want := range contents(t, behind) {
			if got, err := fs.ReadFile(r, name); string(got) != want {
				t.Errorf("%s has other bytes; error %v", name, err)
			}
		}
		return r
	}
	r := next("a2=a b2=b", 600_006)
	stamps := map[string][16]byte{}
	for e, err := range r.Entries(t.Context()) {
		Check(t, err)
		stamps[e.Name] = r.StampOf(e).Link
	}
	if stamps["a"] != stamps["a2"] || stamps["b"] != stamps["b2"] || stamps["a"] == stamps["b"] {
		t.Errorf("the links' stamps are %x", stamps)
	}

	s.write("small", "after!")
	next("a2=a b2=b", 6)
	s.writeAt("a", "changed", 200_000)
	Check(t, os.Link(s.path("a"), s.path("a3")))
	next("a2=a a3=a b2=b", 7)
}
