//go:build linux && !portable

package disk_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// variedTree has directories, small and large files, copies, links and holes, at random.
func variedTree(t *testing.T) string {
	t.Helper()
	rng := rand.New(rand.NewPCG(1, 0))
	files := map[string]string{}
	for i := range 200 {
		name := fmt.Sprintf("%d/%d/%d/f%d", rng.IntN(5), rng.IntN(5), rng.IntN(3), i)
		seed := rng.Uint64N(64)
		files[name] = Noise(byte(seed), []int{0, 50, 3000, 20_000, 140_000, 900, 7000, 600_000}[seed%8])
	}
	dir := makeTree(t, files)
	for name := range files {
		if len(files[name])%7 == 0 {
			Check(t, os.Link(dir+"/"+name, dir+"/"+name+" too"))
		} else if len(files[name]) == 3000 {
			Check(t, os.Truncate(dir+"/"+name, 2<<20))
		}
	}
	return dir
}

// wantClosed requires that nothing below dir is open.
func wantClosed(t *testing.T, dir string) {
	t.Helper()
	descriptors, err := os.ReadDir("/proc/self/fd")
	Check(t, err)
	for _, descriptor := range descriptors {
		if path, _ := os.Readlink("/proc/self/fd/" + descriptor.Name()); strings.HasPrefix(path, dir) {
			t.Errorf("%s is left open", path)
		}
	}
}

func TestTheCallsInFlightDoNotChangeTheBytes(t *testing.T) {
	dir := variedTree(t)
	options := disk.CreateOptions{Workers: 1, Exclude: archive.NewPatterns("4/4/")}
	want, _ := create(t, dir, options, ".")
	var wantFiles []string
	Check(t, disk.Files(t.Context(), []string{dir}, options, func(path string, _ int64) { wantFiles = append(wantFiles, path) }))
	for _, c := range [][2]int{{1, 1}, {2, 3}, {8, 1}, {2, 200}} {
		options.Workers, options.Calls = c[0], c[1]
		if got, _ := create(t, dir, options, "."); !bytes.Equal(got, want) {
			t.Errorf("%d workers and %d calls changed the bytes", c[0], c[1])
		}
		var files []string
		Check(t, disk.Files(t.Context(), []string{dir}, options, func(path string, _ int64) { files = append(files, path) }))
		if len(files) == 0 || fmt.Sprint(files) != fmt.Sprint(wantFiles) {
			t.Errorf("%d workers and %d calls changed the list of files", c[0], c[1])
		}
	}
	wantClosed(t, dir)
}

// A tally delays requests, and notes the most that were under way at once.
type tally struct {
	mutex     sync.Mutex
	now, most int
}

func (c *tally) wait() {
	c.mutex.Lock()
	c.now++
	c.most = max(c.most, c.now)
	c.mutex.Unlock()
	time.Sleep(5 * time.Millisecond)
	c.mutex.Lock()
	c.now--
	c.mutex.Unlock()
}

func (c *tally) result() int {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.most
}

func (c *tally) ofReads(t *testing.T, dir string) string {
	t.Helper()
	return (&liar{openFlags: fuse.FOPEN_DIRECT_IO, read: func(*fuse.ReadIn) fuse.Status {
		c.wait()
		return fuse.OK
	}}).mount(t, dir)
}

func TestEachKindOfCallOverlapsWhileCallsWait(t *testing.T) {
	small, dirs := map[string]string{}, map[string]string{}
	for i := range 300 {
		small[fmt.Sprint(i)] = fmt.Sprint(i)
		dirs[fmt.Sprintf("%d/%d/f", i/20, i)] = ""
	}
	for name, mount := range map[string]func(*testing.T, *tally) string{
		"small files": func(t *testing.T, c *tally) string { return c.ofReads(t, makeTree(t, small)) },
		"a large file": func(t *testing.T, c *tally) string {
			return c.ofReads(t, makeTree(t, map[string]string{"f": Noise(1, 24<<20)}))
		},
		"directories": func(t *testing.T, c *tally) string {
			l := &liar{openDir: c.wait, open: func() { time.Sleep(time.Millisecond) }}
			return l.mount(t, makeTree(t, dirs))
		},
	} {
		t.Run(name, func(t *testing.T) {
			for calls, bounds := range map[int][2]int{0: {8, 128}, 5: {4, 5}} {
				var c tally
				_, events := create(t, mount(t, &c), disk.CreateOptions{Workers: 2, Calls: calls}, ".")
				events.Expect(t)
				if most := c.result(); most < bounds[0] || most > bounds[1] {
					t.Errorf("with Calls %d, %d were in flight, want %v", calls, most, bounds)
				}
			}
		})
	}
}

func TestReadingAheadIsBoundedAndStopsWhenCancelled(t *testing.T) {
	files := map[string]string{}
	for i := range 20 {
		files[fmt.Sprint(i)] = fmt.Sprint(i)
	}
	dir := makeTree(t, files)
	for i := range int64(len(files)) {
		Check(t, os.Truncate(fmt.Sprint(dir, "/", i), 1<<30+i))
	}
	var read atomic.Int64
	l := &liar{openFlags: fuse.FOPEN_DIRECT_IO}
	l.attr = func(attr *fuse.Attr) { attr.Blocks = attr.Size/512 + 1 } // so that no hole is found
	l.read = func(in *fuse.ReadIn) fuse.Status {
		read.Add(int64(in.Size))
		return fuse.OK
	}
	mounted := l.mount(t, dir)

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	w, err := archive.NewWriter(ctx, io.Discard, archive.Options{Workers: 2})
	Check(t, err)
	var used atomic.Int64
	_, err = disk.Create(ctx, w, []string{"."}, disk.CreateOptions{Dir: mounted, Calls: 100, Observer: archive.Observer{
		Progress: func(bytes int64) {
			if used.Add(bytes) > 8<<20 {
				cancel()
			}
		},
	}})
	w.Abort()
	if !errors.Is(err, context.Canceled) || read.Load() > 48<<20 {
		t.Errorf("error %v, after reading %d bytes", err, read.Load())
	}
	wantClosed(t, mounted)
}

func TestFilesThatAreNotInMemoryGiveTheSameBytes(t *testing.T) {
	dir := variedTree(t)
	want, _ := create(t, dir, disk.CreateOptions{}, ".")
	for name := range contents(t, dir) {
		file, err := os.Open(dir + "/" + name)
		Check(t, err)
		fd := int(file.Fd())
		Check(t, errors.Join(file.Sync(), unix.Fadvise(fd, 0, 0, unix.FADV_DONTNEED), file.Close()))
	}
	if got, _ := create(t, dir, disk.CreateOptions{}, "."); !bytes.Equal(got, want) {
		t.Error("the bytes differ")
	}
	wantClosed(t, dir)
}
