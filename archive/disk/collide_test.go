//go:build linux && !portable

package disk_test

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

func problemsIn(events Events) Events {
	return slices.DeleteFunc(slices.Clone(events), func(e string) bool { return !strings.HasPrefix(e, "problem") })
}

func TestOneNameNeverReplacesAnother(t *testing.T) {
	long := strings.Repeat("n", 30)
	pairs := [][2]string{{"NAME", "name"}, {"e\u0301", "\u00e9"}, {"a.", "a"}, {long + "1", long + "2"}}
	kinds := map[string]func(b Builder, name, content string){
		"small":     func(b Builder, name, content string) { b.File(name, content) },
		"large":     func(b Builder, name, content string) { b.File(name, strings.Repeat(content, 5000)) },
		"link":      func(b Builder, name, content string) { b.Symlink(name, content) },
		"copy":      func(b Builder, name, content string) { b.Copy(name, b.File(content, content)) },
		"hard link": func(b Builder, name, content string) { b.HardLink(name, b.File(content, content)) },
		"directory": func(b Builder, name, content string) { b.Dir(name); b.File(name+"/"+content, content) },
		"implied":   func(b Builder, name, content string) { b.File(name+"/"+content, content) },
	}
	for kind, add := range kinds {
		for _, pair := range pairs {
			t.Run(kind+" "+pair[0], func(t *testing.T) {
				r := Open(t, Build(t, Small, func(b Builder) {
					add(b, pair[0], "one")
					add(b, pair[1], "two")
				}))
				out, behind := mountLossy(t, nil)
				// The first run meets an empty destination, and the others what it left.
				for _, existing := range []disk.Existing{disk.Replace, disk.Replace, disk.Keep} {
					events, err := extract(t, r, out, disk.ExtractOptions{Existing: existing, Workers: 4})
					wantPartial(t, err)
					if !strings.Contains(fmt.Sprint(problemsIn(events)), "for another that is there") {
						t.Errorf("choice %d: events %q", existing, events)
					}
					files := contents(t, behind)
					delete(files, "one")
					delete(files, "two")
					if len(files) != 1 {
						t.Errorf("choice %d: files %.20q", existing, files)
					}
				}
			})
		}
	}
}

func TestANameThatExistsInAnotherSpellingIsReplacedOnce(t *testing.T) {
	out, behind := mountLossy(t, map[string]string{"DIR/FILE": "old", "e\u0301": "old", "dot": "old", "Twice": "old", "b": "old"})
	events, _ := extract(t, Open(t, Build(t, Small, func(b Builder) {
		b.File("B", "first")
		b.File("TWICE", "first")
		b.File("b", "second")
		b.File("dir/file", "new")
		b.File("dot.", "new")
		b.File("twice", "second")
		b.File("\u00e9", "new")
	})), out, disk.ExtractOptions{Existing: disk.Replace})
	problemsIn(events).Expect(t, "problem b: not extracted", "problem twice: not extracted")
	wantFiles(t, behind, map[string]string{"DIR/FILE": "new", "e\u0301": "new", "dot": "new", "Twice": "first", "b": "first"})
}

func TestSimilarNamesStayApartWhereTheyCan(t *testing.T) {
	want := map[string]string{"NAME": "1", "Name": "2", "name": "3"}
	r := Open(t, Build(t, Small, func(b Builder) {
		for name, content := range want {
			b.File(name, content)
		}
	}))
	out := makeTree(t, map[string]string{"Name": "old"})
	for range 2 {
		_, err := extract(t, r, out, disk.ExtractOptions{Existing: disk.Replace})
		Check(t, err)
		wantFiles(t, out, want)
	}
}

func TestStrippedNamesThatMeetAreNamed(t *testing.T) {
	bothWays(t, Build(t, Small, func(b Builder) {
		b.File("a/x", "first")
		b.File("b/x", "second")
	}), func(t *testing.T, source func() archive.Source) {
		for existing, want := range map[disk.Existing]string{disk.Replace: "second", disk.Keep: "first"} {
			out := t.TempDir()
			events, err := extract(t, source(), out, disk.ExtractOptions{Existing: existing, StripComponents: 1})
			Check(t, err)
			events.Expect(t, "notice b/x: it ")
			wantFiles(t, out, map[string]string{"x": want})
		}
		out := t.TempDir()
		if _, err := extract(t, source(), out, disk.ExtractOptions{StripComponents: 1}); !errors.Is(err, fs.ErrExist) {
			t.Errorf("error %v", err)
		}
		wantFiles(t, out, map[string]string{"x": "first"})
	})
}
