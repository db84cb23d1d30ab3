package cli

import (
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

func TestOwnersNamesKeepTheColumns(t *testing.T) {
	for want, owner := range map[string]archive.Owner{
		"www-data/www-data": {UID: 33, GID: 33, User: "www-data", Group: "www-data"},
		`1000000/a\x20b`:    {UID: 1000000, GID: 1000000, Group: "a b"},
		`\n\x2f/\u00a0`:     {User: "\n/", Group: "\u00a0"},
	} {
		e := &archive.Entry{Name: "name", Size: 12, Owner: &owner}
		line := longLine(e, false)
		fields := strings.Fields(line)
		if len(fields) != 6 || fields[1] != want || len(line) != len(longLine(e, true)) {
			t.Errorf("want %s, in the room of\n%sand got\n%s", want, longLine(e, true), line)
		}
	}
}

func FuzzListedNamesAreReadBack(f *testing.F) {
	for _, seed := range []string{"plain", `a\nb`, "a\nb", "\"\t\"", "caf\xe9\u202e\u0085\ufffd", `\"`, "\x7f\x1a"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, name string) {
		got := unescapeName(text.Name(name))
		if got != name {
			t.Errorf("%q came back as %q", name, got)
		}
	})
}
