//go:build linux

package disk_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// tangledTree has links and copies that cross all shares, and names that meet once they are stripped.
func tangledTree(t *testing.T, seed uint64) []byte {
	t.Helper()
	random := rand.New(rand.NewPCG(seed, 0))
	modes := []fs.FileMode{0o755, 0o555, 0o750, fs.ModeSticky | 0o700, fs.ModeSticky | 0o777, fs.ModeSetgid | 0o775}
	return Build(t, archive.Options{BlockSize: archive.MinBlockSize}, func(b Builder) {
		var files []archive.Ref
		for _, dir := range []string{"a", "a/x", "a/x/deep", "a/y", "b", "b/x", "b/z"} {
			when := time.Unix(1e9+random.Int64N(1e6), 0)
			b.Entry(archive.Entry{Name: dir, Mode: fs.ModeDir | modes[random.IntN(len(modes))], ModTime: when}, "")
			for i := range 4 {
				name := fmt.Sprint(dir, "/f", i)
				switch kind := random.IntN(6); {
				case kind == 0 && files != nil:
					b.HardLink(name, files[random.IntN(len(files))])
				case kind == 1 && files != nil:
					b.Copy(name, files[random.IntN(len(files))])
				case kind == 2:
					b.Symlink(name, "nowhere")
				default:
					files = append(files, b.File(name, Text(random.Uint64(), random.IntN(9000))))
				}
			}
		}
	})
}

// removableDir is a temporary directory that may get read-only ones in it.
func removableDir(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	t.Cleanup(func() {
		_ = filepath.WalkDir(dir, func(path string, entry fs.DirEntry, _ error) error {
			if entry.IsDir() {
				return os.Chmod(path, 0o700)
			}
			return nil
		})
	})
	return dir
}

func extractShare(t *testing.T, source archive.Source, dir string, options disk.ExtractOptions, index, count int) error {
	t.Helper()
	options.Share = archive.Share{Index: index, Count: count}
	_, err := disk.Extract(t.Context(), source, dir, options)
	return err
}

func TestSharesGiveTheTreeOfOneRun(t *testing.T) {
	for seed := range uint64(24) {
		r := Open(t, tangledTree(t, seed))
		source := r.Select(nil, archive.Patterns{})
		options := disk.ExtractOptions{Owners: os.Geteuid() == 0, Calls: int(seed % 5)}
		switch seed % 4 {
		case 1:
			source = r.Select([]string{"a/x/deep", "b/z", "b/f1"}, archive.Patterns{})
		case 2:
			options.StripComponents = 1
			options.Existing = disk.Replace
		case 3:
			options.Existing = disk.Keep
		}
		plain := removableDir(t)
		_, err := disk.Extract(t.Context(), source, plain, options)
		Check(t, err)
		want := snapshot(t, plain)

		count := []int{1, 2, 3, 7, 50}[seed%5]
		order := rand.New(rand.NewPCG(seed, 1)).Perm(count)
		for _, atOnce := range []bool{false, true} {
			dir := removableDir(t)
			for _, round := range []string{"first", "again"} {
				var group sync.WaitGroup
				for _, index := range order {
					group.Go(func() {
						if err := extractShare(t, source, dir, options, index, count); err != nil {
							t.Errorf("seed %d, share %d, %s: %v", seed, index, round, err)
						}
					})
					if !atOnce {
						group.Wait()
					}
				}
				group.Wait()
				if got := snapshot(t, dir); got != want {
					t.Fatalf("seed %d, at once %v, %s:\n%s\nwant\n%s", seed, atOnce, round, got, want)
				}
			}
			Check(t, disk.FinishShares(t.Context(), source, dir, count, options))
		}
	}
}

// evenTree has a directory of files that each fill a block.
func evenTree(t *testing.T, names ...string) []byte {
	t.Helper()
	return Build(t, archive.Options{BlockSize: 64 << 10}, func(b Builder) {
		b.Dir("d")
		for i, name := range names {
			b.File("d/"+name, Noise(byte(i), 64<<10))
		}
	})
}

func TestAShareReadsItsOwnBlocksAndLeavesDirectoriesPrivate(t *testing.T) {
	const count = 4
	data := evenTree(t, strings.Split("abcdefghijklmnopqrstuvwx", "")...)
	dir := t.TempDir()
	for index := range count {
		file := &Meter{ReaderAt: bytes.NewReader(data)}
		r, err := archive.NewReader(file, int64(len(data)))
		Check(t, err)
		Check(t, extractShare(t, r, dir, disk.ExtractOptions{}, index, count))
		if file.Bytes.Load() > int64(len(data))/count*12/10 {
			t.Errorf("share %d read %d of %d bytes", index, file.Bytes.Load(), len(data))
		}
		info, err := os.Stat(dir + "/d")
		Check(t, err)
		err = disk.FinishShares(t.Context(), r, dir, count, disk.ExtractOptions{})
		missing, isEarly := errors.AsType[*disk.MissingSharesError](err)
		if index == count-1 {
			Check(t, err)
		} else if !isEarly || !slices.Equal(missing.Missing, []int{1, 2, 3}[index:]) || info.Mode().Perm() != 0o700 {
			t.Errorf("after share %d: %v, %v", index, info.Mode(), err)
		}
	}
}

func TestAShareReplacesNothingInASiblingsDirectory(t *testing.T) {
	r := Open(t, evenTree(t, "a", "b"))
	dir := t.TempDir()
	Check(t, extractShare(t, r, dir, disk.ExtractOptions{}, 0, 2))
	Check(t, os.WriteFile(dir+"/d/b", nil, 0o644)) // as a killed run that is alone may leave it
	for range 2 {
		if err := extractShare(t, r, dir, disk.ExtractOptions{}, 1, 2); !errors.Is(err, fs.ErrExist) {
			t.Fatal(err)
		}
	}
	Check(t, extractShare(t, r, dir, disk.ExtractOptions{Existing: disk.Keep}, 1, 2))
	wantFiles(t, dir, map[string]string{"d/a": Noise(0, 64<<10), "d/b": ""})
}

func TestAShareRemovesOnlyItsOwnTemporaryFiles(t *testing.T) {
	// The two names have one CRC-32, and so their temporary files have one prefix.
	r := Open(t, evenTree(t, "buckeroo", "plumless"))
	const own, siblings = "d/.huffar-4ddb0c25s0000AAA", "d/.huffar-4ddb0c25s0001AAA"
	dir := makeTree(t, map[string]string{own: "", siblings: ""})
	Check(t, extractShare(t, r, dir, disk.ExtractOptions{}, 0, 2))
	files := contents(t, dir)
	_, hasOwn := files[own]
	_, hasSiblings := files[siblings]
	if hasOwn || !hasSiblings {
		t.Errorf("its own is there: %v, the sibling's: %v", hasOwn, hasSiblings)
	}
}

func TestAShareWaitsWhileDirectoriesAreFinished(t *testing.T) {
	r := Open(t, evenTree(t, "a", "b"))
	dir := t.TempDir()
	Check(t, extractShare(t, r, dir, disk.ExtractOptions{}, 0, 2))
	markers, err := filepath.Glob(dir + "/.huffar-shares-*")
	Check(t, err)
	Check(t, os.Mkdir(markers[0]+"/claim", 0o700))
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	stats, err := disk.Extract(ctx, r, dir, disk.ExtractOptions{Share: archive.Share{Index: 1, Count: 2}})
	if !errors.Is(err, context.DeadlineExceeded) || stats.Entries > 0 {
		t.Errorf("%d entries, %v", stats.Entries, err)
	}
}
