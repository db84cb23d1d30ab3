//go:build linux && !portable

package disk_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	fusefs "github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// A tollgate shows a directory through FUSE, delays some requests, and counts those in flight.
type tollgate struct {
	fuse.RawFileSystem
	onWrite func()   // may be nil
	awaited []string // until two of such a kind have met, one is held longer, so that load does not decide

	mutex     sync.Mutex
	now, most map[string]int // by kind of request; "" is all of them
}

func (g *tollgate) count(kind string, change int) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	for _, kind := range []string{kind, ""} {
		g.now[kind] += change
		g.most[kind] = max(g.most[kind], g.now[kind])
	}
}

func (g *tollgate) hold(kind string) {
	g.count(kind, 1)
	time.Sleep(5 * time.Millisecond)
	for i := 0; i < 20 && slices.Contains(g.awaited, kind) && g.peak(kind) < 2; i++ {
		time.Sleep(5 * time.Millisecond)
	}
	g.count(kind, -1)
}

func (g *tollgate) peak(kind string) int {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	return g.most[kind]
}

func (g *tollgate) Create(stop interrupt, in *fuse.CreateIn, name string, out *fuse.CreateOut) fuse.Status {
	if strings.HasPrefix(name, "copy") {
		g.hold("copy")
	} else {
		g.hold("create")
	}
	status := g.RawFileSystem.Create(stop, in, name, out)
	out.OpenFlags |= fuse.FOPEN_DIRECT_IO | fuse.FOPEN_PARALLEL_DIRECT_WRITES
	return status
}

func (g *tollgate) Mkdir(stop interrupt, in *fuse.MkdirIn, name string, out *fuse.EntryOut) fuse.Status {
	g.hold("mkdir")
	return g.RawFileSystem.Mkdir(stop, in, name, out)
}

func (g *tollgate) Symlink(stop interrupt, in *fuse.InHeader, target, name string, out *fuse.EntryOut) fuse.Status {
	g.hold("symlink")
	return g.RawFileSystem.Symlink(stop, in, target, name, out)
}

func (g *tollgate) Link(stop interrupt, in *fuse.LinkIn, name string, out *fuse.EntryOut) fuse.Status {
	g.hold("link")
	return g.RawFileSystem.Link(stop, in, name, out)
}

func (g *tollgate) OpenDir(stop interrupt, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	g.hold("opendir")
	return g.RawFileSystem.OpenDir(stop, in, out)
}

func (g *tollgate) ReadDir(stop interrupt, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	g.hold("readdir")
	return g.RawFileSystem.ReadDir(stop, in, out)
}

func (g *tollgate) Read(stop interrupt, in *fuse.ReadIn, b []byte) (fuse.ReadResult, fuse.Status) {
	g.hold("read")
	return g.RawFileSystem.Read(stop, in, b[:min(len(b), int(in.Size))])
}

func (g *tollgate) Writev(stop interrupt, in *fuse.WriteIn, b [][]byte) (uint32, fuse.Status) {
	if g.onWrite != nil {
		g.onWrite()
	}
	g.hold("write")
	return g.RawFileSystem.Writev(stop, in, b)
}

// mount returns a directory that shows dir.
func (g *tollgate) mount(t *testing.T, dir string) string {
	t.Helper()
	root, err := fusefs.NewLoopbackRoot(dir)
	Check(t, err)
	keep := time.Minute
	options := &fusefs.Options{EntryTimeout: &keep, AttrTimeout: &keep, MountOptions: fuse.MountOptions{
		DirectMount:          true,
		MaxBackground:        64,
		DisableReadDirPlus:   true,
		DisabledCapabilities: fuse.CAP_PASSTHROUGH,
	}}
	g.RawFileSystem = fusefs.NewNodeFS(root, options)
	g.now, g.most = map[string]int{}, map[string]int{}
	mounted := t.TempDir()
	server, err := fuse.NewServer(g, mounted, &options.MountOptions)
	if err != nil {
		skipOutsideCI(t, "cannot mount FUSE:", err)
	}
	go server.Serve()
	Check(t, server.WaitMount())
	watchdog := time.AfterFunc(time.Minute, func() { _ = unix.Unmount(mounted, unix.MNT_FORCE|unix.MNT_DETACH) })
	t.Cleanup(func() {
		watchdog.Stop()
		_ = server.Unmount()
	})
	return mounted
}

func unrepeated(size int) string {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	return string(content)
}

// broadTree has entries of each kind in each of many directories, and one file of several blocks.
func broadTree(t *testing.T) (dir string, data []byte) {
	t.Helper()
	const dirs = 24
	files := map[string]string{"large": unrepeated(300 << 10)}
	for i := range dirs {
		content := strings.Repeat(fmt.Sprint(i, " "), 100)
		files[fmt.Sprint(i, "/a")] = content
		files[fmt.Sprint(i, "/copy")] = content
		files[fmt.Sprint(i, "/deep/er/file")] = fmt.Sprint(i)
		files[fmt.Sprint(i, "/symlink")] = "->a"
	}
	dir = makeTree(t, files)
	for i := range dirs {
		Check(t, os.Link(fmt.Sprint(dir, "/", i, "/a"), fmt.Sprint(dir, "/", i, "/link")))
	}
	data, _ = create(t, dir, disk.CreateOptions{}, ".")
	return dir, data
}

func TestExtractOverlapsEveryKindOfCall(t *testing.T) {
	original, data := broadTree(t)
	bothWays(t, data, func(t *testing.T, open func() archive.Source) {
		backing := t.TempDir()
		overlaps := func(existing disk.Existing, kinds ...string) {
			gate := &tollgate{awaited: kinds}
			_, err := extract(t, open(), gate.mount(t, backing), disk.ExtractOptions{Workers: 1, Existing: existing})
			Check(t, err)
			wantFiles(t, backing, contents(t, original))
			for _, kind := range kinds {
				if gate.peak(kind) < 2 {
					t.Errorf("choice %d: at most %d %s in flight", existing, gate.peak(kind), kind)
				}
			}
		}
		overlaps(disk.Refuse, "mkdir", "create", "write", "copy", "symlink", "link", "opendir")
		if open().Seekable() { // a stream has nothing to make the duplicates of a kept file from
			overlaps(disk.Keep, "readdir")
		}
		overlaps(disk.Replace, "readdir", "create")
	})
}

func TestExtractOverlapsWritesOfOneFile(t *testing.T) {
	// The kernel overlaps only writes that do not lengthen the file, and one with a hole has its size from the start.
	dir := makeTree(t, map[string]string{"large": unrepeated(4 << 20)})
	Check(t, os.Truncate(filepath.Join(dir, "large"), 8<<20))
	data, _ := create(t, dir, disk.CreateOptions{}, ".")
	gate, backing := &tollgate{}, t.TempDir()
	_, err := extract(t, Open(t, data), gate.mount(t, backing), disk.ExtractOptions{Workers: 1, Calls: 32})
	Check(t, err)
	wantFiles(t, backing, contents(t, dir))
	if peak := gate.peak("write"); peak < 2 || peak > 8 {
		t.Errorf("%d writes in flight", peak)
	}
}

func TestExtractKeepsToFixedCalls(t *testing.T) {
	_, data := broadTree(t)
	for _, calls := range []int{1, 3} {
		gate := &tollgate{}
		_, err := extract(t, Open(t, data), gate.mount(t, t.TempDir()), disk.ExtractOptions{Workers: 4, Calls: calls})
		Check(t, err)
		if gate.peak("") != calls {
			t.Errorf("%d calls in flight, want %d", gate.peak(""), calls)
		}
	}
}

// streamCounter counts what is read of an archive.
type streamCounter struct {
	*bytes.Reader
	read atomic.Int64
}

func (s *streamCounter) Read(b []byte) (int, error) {
	n, err := s.Reader.Read(b)
	s.read.Add(int64(n))
	return n, err
}

func TestExtractBoundsBacklogAndCancels(t *testing.T) {
	const size, bound = 64 << 20, 48 << 20
	data, _ := create(t, makeTree(t, map[string]string{"large": unrepeated(size)}), disk.CreateOptions{}, ".")
	counter := &streamCounter{Reader: bytes.NewReader(data)}
	source, err := archive.NewStreamReader(counter)
	Check(t, err)

	// No write returns until reading has stood still for a while, and the run is cancelled.
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	gate := &tollgate{onWrite: sync.OnceFunc(func() {
		for read := int64(0); read != counter.read.Load(); time.Sleep(200 * time.Millisecond) {
			read = counter.read.Load()
		}
		cancel()
	})}
	backing := t.TempDir()
	_, err = disk.Extract(ctx, source, gate.mount(t, backing), disk.ExtractOptions{Workers: 2, Calls: 16})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	if read := counter.read.Load(); read > bound {
		t.Errorf("%d bytes were read ahead", read)
	}
	wantFiles(t, backing, nil)
}

func TestSlowArchiveIsReadAhead(t *testing.T) {
	files := map[string]string{"large": unrepeated(8 << 20)}
	data, _ := create(t, makeTree(t, files), disk.CreateOptions{}, ".")
	backing := t.TempDir()
	Check(t, os.WriteFile(filepath.Join(backing, "a.hfa"), data, 0o644))
	gate := &tollgate{}
	r, err := archive.Open(filepath.Join(gate.mount(t, backing), "a.hfa"))
	Check(t, err)
	defer r.Close()

	dir := t.TempDir()
	_, err = extract(t, r, dir, disk.ExtractOptions{Workers: 1})
	Check(t, err)
	wantFiles(t, dir, files)
	if gate.peak("read") < 6 { // by itself, the kernel has two or three
		t.Errorf("at most %d reads in flight", gate.peak("read"))
	}
}
