//go:build linux

package disk_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// randomNodes calls add for a sorted tree of few names, so that two such trees often clash.
func randomNodes(random *rand.Rand, dir string, add func(name string, kind fs.FileMode)) {
	for _, leaf := range []string{"a", "b", "c"} {
		name := dir + leaf
		switch roll := random.IntN(7); {
		case roll < 3 && len(dir) < 4:
			add(name, fs.ModeDir)
			randomNodes(random, name+"/", add)
		case roll < 4:
			add(name, 0)
		case roll == 4:
			add(name, fs.ModeSymlink)
		}
	}
}

func randomDestination(t *testing.T, random *rand.Rand) string {
	t.Helper()
	dir := t.TempDir()
	randomNodes(random, "", func(name string, kind fs.FileMode) {
		path := filepath.Join(dir, name)
		switch kind {
		case fs.ModeDir:
			Check(t, os.Mkdir(path, 0o755))
		case fs.ModeSymlink:
			Check(t, os.Symlink("nowhere", path))
		default:
			Check(t, os.WriteFile(path, []byte("the user's own"), 0o644))
		}
	})
	return dir
}

func TestARehearsalForeseesTheRun(t *testing.T) {
	seen := map[string]bool{}
	for seed := range uint64(600) {
		random := rand.New(rand.NewPCG(seed, 1))
		data := Build(t, archive.Options{BlockSize: 4 << 10}, func(b Builder) {
			randomNodes(random, "", func(name string, kind fs.FileMode) {
				switch {
				case kind == 0:
					b.File(name, "new "+name)
				case kind == fs.ModeSymlink:
					b.Symlink(name, "elsewhere")
				case random.IntN(4) > 0: // or else it is only implied
					b.Dir(name)
				}
			})
		})
		options := disk.ExtractOptions{Existing: disk.Existing(random.IntN(3)), StripComponents: random.IntN(2)}
		open := func() archive.Source { return Open(t, data) }
		switch random.IntN(4) {
		case 0:
			options.Share = archive.Share{Index: random.IntN(2), Count: 2}
		case 1:
			open = func() archive.Source {
				s, err := archive.NewStreamReader(bytes.NewReader(data))
				Check(t, err)
				return s
			}
		}
		dir := randomDestination(t, random)

		before := snapshot(t, dir)
		var written []string
		visit := func(_ *archive.Entry, path string, effect disk.Effect) {
			seen[fmt.Sprint(effect)] = true
			if effect == disk.WouldMake || effect == disk.WouldReplace {
				written = append(written, path)
			}
		}
		foreseen, foreseenErr := disk.Rehearse(t.Context(), open(), dir, options, visit)
		if snapshot(t, dir) != before {
			t.Fatalf("seed %d: the rehearsal changed the destination", seed)
		}
		stats, err := disk.Extract(t.Context(), open(), dir, options)
		if errors.Is(err, fs.ErrExist) && errors.Is(foreseenErr, fs.ErrExist) {
			continue
		}
		if foreseen != stats || fmt.Sprint(foreseenErr) != fmt.Sprint(err) {
			t.Errorf("seed %d, %+v: foresaw %+v, %v; got %+v, %v\n%s", seed, options, foreseen, foreseenErr, stats, err,
				Names(t, Open(t, data)))
		}
		after := contents(t, dir)
		for _, path := range written {
			if after[path] == "the user's own" || after[path] == "->nowhere" {
				t.Errorf("seed %d: %s was not replaced", seed, path)
			}
		}
	}
	if len(seen) != 5 {
		t.Errorf("only these effects came up: %v", seen)
	}
}

func TestARehearsalNeedsNoBlockAndNoDestination(t *testing.T) {
	data := Build(t, archive.Options{}, func(b Builder) {
		b.File("dir/file", Noise(1, 100_000))
		b.File("dir/"+strings.Repeat("x", 300), "")
	})
	meter := &Meter{ReaderAt: bytes.NewReader(Damage(t, data, 0))}
	r, err := archive.NewReader(meter, int64(len(data)))
	Check(t, err)
	dir := filepath.Join(t.TempDir(), "new", "out")
	var paths []string
	visit := func(_ *archive.Entry, path string, _ disk.Effect) { paths = append(paths, path) }
	stats, _ := disk.Rehearse(t.Context(), r, dir, disk.ExtractOptions{}, visit)
	if fmt.Sprint(paths) != "[dir/file]" || stats.Problems != 1 || meter.Bytes.Load() > 20_000 {
		t.Errorf("paths %q and %d problems, from %d bytes", paths, stats.Problems, meter.Bytes.Load())
	}
	if _, err := os.Stat(filepath.Dir(dir)); err == nil {
		t.Error("the destination was made")
	}
}
