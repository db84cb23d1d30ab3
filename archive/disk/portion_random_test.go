//go:build linux

package disk_test

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// meetingTree has links and copies from end to end, and names that meet if the first element is stripped.
func meetingTree(t *testing.T, seed uint64) []byte {
	t.Helper()
	random := rand.New(rand.NewPCG(seed, 1))
	return Build(t, archive.Options{BlockSize: 4096}, func(b Builder) {
		var files []archive.Ref
		for _, dir := range []string{"a", "a/x", "a/x/y", "a/z", "b", "b/x", "b/z", "b/Z"} {
			modes := []fs.FileMode{0o755, 0o750, 0o777, 0o700 | fs.ModeSticky, 0o777 | fs.ModeSticky}
			mode := fs.ModeDir | modes[random.IntN(len(modes))]
			b.Entry(archive.Entry{Name: dir, Mode: mode, ModTime: time.Unix(1e9+random.Int64N(1e6), 0)}, "")
			for i := range random.IntN(5) {
				name := fmt.Sprint(dir, "/f", i)
				switch kind := random.IntN(4); {
				case kind == 0 && files != nil:
					b.HardLink(name, files[random.IntN(len(files))])
				case kind == 1 && files != nil:
					b.Copy(name, files[random.IntN(len(files))])
				default:
					files = append(files, b.File(name, Text(random.Uint64(), random.IntN(20_000))))
				}
			}
		}
	})
}

func TestSharesOfRandomTreesGiveThePlainTree(t *testing.T) {
	for seed := range uint64(24) {
		data := meetingTree(t, seed)
		count := 1 + int(seed)%7
		options := disk.ExtractOptions{Workers: 2}
		var names []string
		switch seed % 4 {
		case 1:
			options.StripComponents, options.Existing = 1, disk.Replace
		case 2:
			options.StripComponents, options.Existing = 1, disk.Keep
		case 3:
			names = []string{"a/x/y", "b/x", "b/Z"}
		}
		source := func() archive.Source { return Open(t, data).Select(names, archive.Patterns{}) }
		plain, dir := t.TempDir(), t.TempDir()
		_, err := disk.Extract(t.Context(), source(), plain, options)
		Check(t, err)
		run := func(index int) {
			options := options
			options.Share = archive.Share{Index: index, Count: count}
			var events Events
			options.Observer = events.Observer()
			_, err := disk.Extract(t.Context(), source(), dir, options)
			if err != nil {
				t.Errorf("seed %d, share %d: %v: %v", seed, index, err, events)
			}
		}
		compare := func(when string) {
			if got, want := snapshot(t, dir), snapshot(t, plain); got != want {
				t.Fatalf("seed %d, %s:\n%s\nwant\n%s", seed, when, got, want)
			}
		}
		var group sync.WaitGroup
		for _, index := range rand.New(rand.NewPCG(seed, 2)).Perm(count) {
			if seed%3 == 0 {
				run(index)
				run(index)
			} else {
				group.Go(func() { run(index) })
			}
		}
		group.Wait()
		compare("after all shares")
		for index := range count {
			run(index)
			compare(fmt.Sprint("after share ", index, " ran again"))
		}
	}
}
