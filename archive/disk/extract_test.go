//go:build linux

package disk_test

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

func TestNothingLeadsOutsideTheDestination(t *testing.T) {
	outside := makeTree(t, map[string]string{"victim": "untouched", "dir/victim": "untouched"})
	before := snapshot(t, outside)
	data := Build(t, Small, func(b Builder) {
		b.Symlink("own-dir", outside+"/dir")
		b.File("own-dir/victim", "through the archive's link")
		b.Dir("own-dir/made")
		b.Symlink("own-file", outside+"/victim")
		b.File("own-file", "over the archive's link")
		b.File("present-dir/victim", "through a link that was there")
		b.HardLink("present-hard", b.File("present-file", Text(1, 9000)))
		b.Entry(archive.Entry{Name: "present-mode", Mode: fs.ModeDir}, "")
	})
	bothWays(t, data, func(t *testing.T, source func() archive.Source) {
		for _, existing := range []disk.Existing{disk.Refuse, disk.Replace, disk.Keep} {
			out := makeTree(t, map[string]string{"present-dir": "->" + outside + "/dir", "present-file": "->" + outside + "/victim", "present-mode": "->" + outside + "/dir"})
			Check(t, os.Link(outside+"/victim", out+"/present-hard"))
			if _, err := extract(t, source(), out, disk.ExtractOptions{Existing: existing}); err == nil || snapshot(t, outside) != before {
				t.Errorf("choice %d: error %v, and outside is\n%s", existing, err, snapshot(t, outside))
			}
		}
	})
}

func TestWhatHappensToNamesThatExist(t *testing.T) {
	large := Text(1, 20_000)
	r := Open(t, Build(t, Small, func(b Builder) {
		origin := b.File("d/large", large)
		b.Copy("d/copy", origin)
		b.HardLink("d/hard", origin)
		b.Symlink("d/link", "large")
		b.File("d/small", "new")
	}))
	whole := map[string]string{"d/large": large, "d/copy": large, "d/hard": large, "d/link": "->large", "d/small": "new", "d/other": "other"}
	for name := range whole {
		if name == "d/other" {
			continue
		}
		out := makeTree(t, map[string]string{name: "old", "d/other": "other"})
		if _, err := extract(t, r, out, disk.ExtractOptions{}); !errors.Is(err, fs.ErrExist) || contents(t, out)[name] != "old" {
			t.Errorf("%s: error %v", name, err)
		}
		_, err := extract(t, r, out, disk.ExtractOptions{Existing: disk.Keep})
		Check(t, err)
		replacement := whole[name]
		whole[name] = "old"
		wantFiles(t, out, whole)

		_, err = extract(t, r, out, disk.ExtractOptions{Existing: disk.Replace})
		Check(t, err)
		whole[name] = replacement
		wantFiles(t, out, whole)
	}

	out := makeTree(t, map[string]string{"d/small/inside": "kept"})
	events, _ := extract(t, r, out, disk.ExtractOptions{Existing: disk.Replace})
	if events.Expect(t, "problem d/small: not extracted: a directory"); contents(t, out)["d/small/inside"] != "kept" {
		t.Error("a directory was replaced")
	}
}

func TestADamagedBlockCostsOnlyItsFiles(t *testing.T) {
	data := Damage(t, Build(t, Small, func(b Builder) {
		b.File("before", Text(1, 4096))
		origin := b.File("hit", Text(2, 10_000))
		b.Copy("hit-copy", origin)
		b.HardLink("hit-link", origin)
		b.File("later", Text(3, 5000))
	}), 2)
	bothWays(t, data, func(t *testing.T, source func() archive.Source) {
		out := makeTree(t, map[string]string{"hit": "the old one"})
		events, err := extract(t, source(), out, disk.ExtractOptions{Existing: disk.Replace})
		if !errors.Is(err, archive.ErrPartial) {
			t.Errorf("error %v", err)
		}
		events.Expect(t, "problem hit: not extracted: block 2 is damaged", "problem hit-copy:", "problem hit-link:")
		wantFiles(t, out, map[string]string{"before": Text(1, 4096), "hit": "the old one", "later": Text(3, 5000)})
	})
}

func TestStoppingLeavesOnlyWholeFiles(t *testing.T) {
	data := Build(t, Small, func(b Builder) {
		b.File("a", "whole")
		b.File("b", Noise(1, 500_000))
	})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	out, seen := t.TempDir(), new(atomic.Int64)
	_, err := disk.Extract(ctx, Open(t, data), out, disk.ExtractOptions{Workers: 1, Observer: archive.Observer{Progress: func(bytes int64) {
		if seen.Add(bytes) > 100_000 {
			cancel()
		}
	}}})
	if wantFiles(t, out, map[string]string{"a": "whole"}); !errors.Is(err, context.Canceled) {
		t.Errorf("error %v", err)
	}

	cut, err := archive.NewStreamReader(bytes.NewReader(data[:len(data)/2]))
	Check(t, err)
	out = t.TempDir()
	_, err = extract(t, cut, out, disk.ExtractOptions{})
	if wantFiles(t, out, map[string]string{"a": "whole"}); !errors.Is(err, archive.ErrTruncated) {
		t.Errorf("error %v", err)
	}
}

func TestTheLaterOfTwoEntriesWins(t *testing.T) {
	data := Build(t, Small, func(b Builder) {
		first := b.File("d/f", "first")
		b.HardLink("link to first", first)
		b.Copy("copy of a copy", b.Copy("copy of first", first))
		b.File("d/f", "second")
		b.Entry(archive.Entry{Name: "d", Mode: fs.ModeDir | 0o711}, "")
		b.Entry(archive.Entry{Name: "d", Mode: fs.ModeDir | 0o750}, "")
	})
	bothWays(t, data, func(t *testing.T, source func() archive.Source) {
		out := restored(t, source())
		wantFiles(t, out, map[string]string{"d/f": "second", "link to first": "first", "copy of first": "first", "copy of a copy": "first"})
		if info, _ := os.Stat(out + "/d"); info.Mode().Perm() != 0o750 || !info.ModTime().Equal(Time) {
			t.Errorf("d has %v, %v", info.Mode(), info.ModTime())
		}
	})
}

func TestStripComponentsAndMaxSize(t *testing.T) {
	r := Open(t, Build(t, Small, func(b Builder) {
		b.Copy("top/sub/copy", b.File("origin", Text(1, 100)))
		b.HardLink("top/link", b.File("top/file", "12345"))
	}))
	out := t.TempDir()
	if _, err := extract(t, r, out, disk.ExtractOptions{StripComponents: 1, MaxSize: 109}); !errors.Is(err, disk.ErrTooLarge) || len(contents(t, out)) > 0 {
		t.Errorf("error %v", err)
	}
	_, err := extract(t, r, out, disk.ExtractOptions{StripComponents: 1, MaxSize: 110})
	Check(t, err)
	wantFiles(t, out, map[string]string{"sub/copy": Text(1, 100), "file": "12345", "link": "12345"})
}

func TestSharedContentNeverComesFromAFileThatTookItsOriginsPlace(t *testing.T) {
	out := t.TempDir()
	_, err := extract(t, Open(t, Build(t, Small, func(b Builder) {
		origin := b.File("a/x", "AAA")
		b.File("b/x", "BBB")
		b.Copy("c/y", origin)
		b.HardLink("c/z", origin)
	})), out, disk.ExtractOptions{StripComponents: 1, Existing: disk.Replace})
	Check(t, err)
	wantFiles(t, out, map[string]string{"x": "BBB", "y": "AAA", "z": "AAA"})

	bothWays(t, Build(t, Small, func(b Builder) {
		b.HardLink("b", b.File("a", "old"))
		b.HardLink("c", b.File("a", ""))
	}), func(t *testing.T, source func() archive.Source) {
		wantFiles(t, restored(t, source()), map[string]string{"a": "", "b": "old", "c": ""})
	})
}

func TestARepeatedNameIsNoLicenceToReplace(t *testing.T) {
	bothWays(t, Build(t, Small, func(b Builder) {
		failed, _ := b.Add(&archive.Entry{Name: "x", Size: 5}, bytes.NewReader(nil))
		b.HardLink("x", failed)
		b.File("x", "new")
	}), func(t *testing.T, source func() archive.Source) {
		out := makeTree(t, map[string]string{"x": "mine"})
		if _, err := extract(t, source(), out, disk.ExtractOptions{}); !errors.Is(err, fs.ErrExist) {
			t.Errorf("error %v", err)
		}
		wantFiles(t, out, map[string]string{"x": "mine"})
	})
}

// The workers share the directories out, and none may be closed before all below it are done.
func TestDirectoriesAreFinishedFromTheBottomUp(t *testing.T) {
	var names []string
	r := Open(t, Build(t, Small, func(b Builder) {
		for i := range 200 {
			name := path.Join(strings.Split(strconv.FormatInt(int64(i+1), 2), "")...)
			names = append(names, name)
			// No file system takes this attribute, so a notice shows when each is finished.
			b.Entry(archive.Entry{Name: name, Mode: fs.ModeDir | 0o750, Xattrs: []archive.Xattr{{Name: "unknown.space"}}}, "")
		}
	}))
	for _, workers := range []int{1, 2, 7, 300} {
		finished := map[string]bool{}
		_, err := disk.Extract(t.Context(), r, t.TempDir(), disk.ExtractOptions{Workers: workers, Observer: archive.Observer{Event: func(e archive.Event) {
			if e.Kind == archive.EventNotice {
				if finished[e.Name] || finished[path.Dir(e.Name)] {
					t.Errorf("%d workers: %s is finished twice, or after its parent", workers, e.Name)
				}
				finished[e.Name] = true
			}
		}}})
		if Check(t, err); len(finished) != len(names) {
			t.Errorf("%d workers finished %d directories", workers, len(finished))
		}
	}
}

func TestStrippedDirectoriesMergeWithTheRightsThatBothHave(t *testing.T) {
	out := t.TempDir()
	events, err := extract(t, Open(t, Build(t, Small, func(b Builder) {
		b.Entry(archive.Entry{Name: "a/d", Mode: fs.ModeDir | 0o750}, "")
		b.Dir("a/same")
		b.Entry(archive.Entry{Name: "b/d", Mode: fs.ModeDir | 0o705}, "")
		b.Dir("b/same")
	})), out, disk.ExtractOptions{StripComponents: 1, Existing: disk.Replace})
	Check(t, err)
	events.Expect(t, "notice b/d: merged")
	if info, _ := os.Stat(out + "/d"); info.Mode().Perm() != 0o700 {
		t.Errorf("d has %v", info.Mode())
	}
}

func wantPartial(t *testing.T, err error) {
	t.Helper()
	if !errors.Is(err, archive.ErrPartial) {
		t.Errorf("error %v, want problems", err)
	}
}

func TestExtractRefusesAStreamAndAnUnknownChoice(t *testing.T) {
	bothWays(t, Stream(t, "data"), func(t *testing.T, source func() archive.Source) {
		_, bare := extract(t, source(), t.TempDir(), disk.ExtractOptions{})
		_, unknown := extract(t, source(), t.TempDir(), disk.ExtractOptions{Existing: -1})
		if !errors.Is(bare, archive.ErrDataOnly) || !errors.Is(unknown, fs.ErrInvalid) {
			t.Errorf("errors %v and %v", bare, unknown)
		}
	})
}
