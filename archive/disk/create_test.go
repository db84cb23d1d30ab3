//go:build linux

package disk_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

func TestIdenticalFilesAreStoredOnce(t *testing.T) {
	small, large := Noise(1, 5000), Noise(2, 900_000)
	nearly := large[:450_000] + "x" + large[450_001:] // the same size, head and tail
	files := map[string]string{"a": small, "b": large, "c": nearly, "d/a": small, "d/b": large, "d/c": nearly}
	dir := makeTree(t, files)
	Check(t, os.Chmod(dir+"/d/b", 0o600))
	for noDedup, want := range map[bool]int64{false: 1_805_000, true: 3_610_000} {
		data, _ := create(t, dir, disk.CreateOptions{NoDedup: noDedup}, ".")
		if got := Open(t, data).Info().DataBytes; got != want {
			t.Errorf("%d bytes are stored, want %d", got, want)
		}
		bothWays(t, data, func(t *testing.T, source func() archive.Source) {
			if out := restored(t, source()); snapshot(t, out) != snapshot(t, dir) {
				t.Errorf("got\n%s", snapshot(t, out))
			}
		})
	}
}

// onProgress calls change once, when the run first reports some bytes.
func onProgress(change func()) disk.CreateOptions {
	once := sync.OnceFunc(change)
	return disk.CreateOptions{Workers: 1, Observer: archive.Observer{Progress: func(bytes int64) {
		if bytes > 0 {
			once()
		}
	}}}
}

func TestAnOriginalThatChangedIsNotADuplicate(t *testing.T) {
	// Once "a" is read it becomes like "z", which has its size, head and tail.
	before := Noise(1, 300_000)
	after := before[:150_000] + "x" + before[150_001:]
	dir := makeTree(t, map[string]string{"a": before, "z": after})
	reads := 0
	data, _ := create(t, dir, disk.CreateOptions{Workers: 1, Observer: archive.Observer{Progress: func(bytes int64) {
		if bytes == 300_000%(64<<10) {
			if reads++; reads == 1 {
				time.Sleep(20 * time.Millisecond) // for a clock that ticks slowly
				_ = os.WriteFile(dir+"/a", []byte(after), 0o644)
			}
		}
	}}}, ".")
	if got, err := fs.ReadFile(Open(t, data), "z"); reads == 0 || string(got) != after {
		t.Errorf("z is wrong; error %v", err)
	}
}

func TestFilesThatChangeAreNamed(t *testing.T) {
	content := Text(1, 2_000_000)
	for _, c := range []struct {
		event  string
		change func(dir string) error
		want   map[string]string
	}{
		{"problem a: it shrank", func(dir string) error { return os.Truncate(dir+"/a", 100_000) }, map[string]string{"z": content + "z"}},
		{"problem a: it changed", func(dir string) error { return os.Truncate(dir+"/a", 3_000_000) }, map[string]string{"a": content, "z": content + "z"}},
		{"problem z: not archived: it does not exist", func(dir string) error { return os.Remove(dir + "/z") }, map[string]string{"a": content}},
	} {
		dir := makeTree(t, map[string]string{"a": content, "z": content + "z"})
		data, events := create(t, dir, onProgress(func() { _ = c.change(dir) }), ".")
		events.Expect(t, c.event)
		bothWays(t, data, func(t *testing.T, source func() archive.Source) {
			out := t.TempDir()
			if _, err := extract(t, source(), out, disk.ExtractOptions{}); errors.Is(err, archive.ErrPartial) != strings.Contains(c.event, "shrank") {
				t.Errorf("%s: error %v", c.event, err)
			}
			wantFiles(t, out, c.want)
		})
	}
}

func TestASmallFileIsWhatWasRead(t *testing.T) {
	want, err := os.ReadFile("/proc/version") // its size is given as 0
	Check(t, err)
	data, events := create(t, "/proc", disk.CreateOptions{}, "version")
	events.Expect(t, "problem version: it changed")
	if got, err := fs.ReadFile(Open(t, data), "version"); !bytes.Equal(got, want) {
		t.Errorf("got %q, error %v", got, err)
	}
}

func TestWhatThePathsBecome(t *testing.T) {
	dir := makeTree(t, map[string]string{"w/a/b/c": "", "w/a/d.o": "", "w/a-z": "", "w/link": "->a", "a/b/other": "", "x": ""})
	self, err := os.Stat(dir + "/w/a-z")
	Check(t, err)
	for _, c := range []struct {
		paths, want string
		options     disk.CreateOptions
		events      []string
	}{
		{paths: "a-z a/b a ./a/ a/b/c", want: "a a/b a/b/c a/d.o a-z"},
		{paths: "link", want: "link"},
		{paths: "link/ a/../a-z", want: "a-z link link/b link/b/c link/d.o"},
		{paths: "link", want: "link link/b link/b/c link/d.o", options: disk.CreateOptions{Dereference: true}},
		{paths: ".", want: "a a-z link", options: disk.CreateOptions{Exclude: archive.NewPatterns("*.o", "a/b")}},
		{paths: "a-z link", want: "link", options: disk.CreateOptions{Outputs: []fs.FileInfo{nil, self}}, events: []string{"notice a-z: this is the archive"}},
		{paths: ". ../x", want: "a a/b a/b/c a/d.o a-z link x", events: []string{`notice ../x: the leading "../"`}},
		{paths: "missing link", want: "link", events: []string{"problem missing: not archived"}},
	} {
		data, events := create(t, dir+"/w", c.options, strings.Fields(c.paths)...)
		if events.Expect(t, c.events...); Names(t, Open(t, data)) != c.want {
			t.Errorf("%s: got %q, want %q", c.paths, Names(t, Open(t, data)), c.want)
		}
	}
	for _, paths := range []string{"a ../a", "a ../a/b", ". ../a", "link link/b", ". .."} {
		w, err := archive.NewWriter(t.Context(), io.Discard, archive.Options{})
		Check(t, err)
		if _, err := disk.Create(t.Context(), w, strings.Fields(paths), disk.CreateOptions{Dir: dir + "/w"}); err == nil || !strings.Contains(err.Error(), "would both be stored as") {
			t.Errorf("%s: error %v", paths, err)
		}
		w.Abort()
	}
}

func TestFollowingLinksEndsAtCyclesAndKeepsDanglingOnes(t *testing.T) {
	data, events := create(t, makeTree(t, map[string]string{"d/up": "->..", "d/nowhere": "->gone"}), disk.CreateOptions{Dereference: true}, ".")
	events.Expect(t, "problem d/up: not archived: it leads back", "notice d/nowhere: stored as a link")
	wantFiles(t, restored(t, Open(t, data)), map[string]string{"d/nowhere": "->gone"})
}

func TestACancelledCreateIsDoneWithItsFiles(t *testing.T) {
	files := map[string]string{}
	for i := range 500 {
		files[fmt.Sprint(i)] = ""
	}
	files["0"] = Noise(1, 200_000) // large enough to be left to the Writer, whose block it does not fill
	w, err := archive.NewWriter(t.Context(), io.Discard, archive.Options{})
	Check(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var read atomic.Int64
	_, err = disk.Create(ctx, w, []string{"."}, disk.CreateOptions{Dir: makeTree(t, files), Observer: archive.Observer{
		Event: func(archive.Event) { cancel() }, Progress: func(bytes int64) { read.Add(bytes) },
	}})
	before := read.Load()
	if Check(t, w.Close()); !errors.Is(err, context.Canceled) || read.Load() != before {
		t.Errorf("error %v; %d bytes were read afterwards", err, read.Load()-before)
	}
}
