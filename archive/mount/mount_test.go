//go:build linux

package mount_test

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"os"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
	"github.com/huffar/huffar/archive/mount"
)

// mounted mounts an archive for real. stop unmounts it.
func mounted(t *testing.T, r *archive.Reader) (dir string, stop func() error) {
	t.Helper()
	dir = t.TempDir()
	return dir, mountOn(t, r, dir, mount.Options{})
}

func mountOn(t *testing.T, r *archive.Reader, dir string, options mount.Options) (stop func() error) {
	t.Helper()
	ctx, cancel := context.WithCancel(context.Background())
	ready, done := make(chan struct{}), make(chan error, 1)
	options.Ready = func() { close(ready) }
	go func() { done <- mount.Serve(ctx, r, dir, options); close(done) }()
	stop = func() error { cancel(); return <-done }
	t.Cleanup(func() { _ = stop() })
	select {
	case err := <-done:
		if errors.Is(err, mount.ErrUnavailable) && os.Getenv("CI") != "true" {
			t.Skip(err)
		}
		t.Fatal(err)
	case <-ready:
	}
	return stop
}

func TestTheMountShowsEveryEntry(t *testing.T) {
	r := Open(t, Build(t, Small, Builder.Everything))
	dir, _ := mounted(t, r)
	for e, err := range r.Entries(t.Context()) {
		Check(t, err)
		path := dir + "/" + e.Name
		info, err := os.Lstat(path)
		Check(t, err)
		st := info.Sys().(*syscall.Stat_t)
		if target, _ := os.Readlink(path); info.Mode() != e.Mode || !info.ModTime().Equal(e.ModTime) || target != e.Target ||
			st.Rdev != unix.Mkdev(e.Major, e.Minor) || e.Owner != nil && (st.Uid != e.Owner.UID || st.Gid != e.Owner.GID) {
			t.Errorf("%q: %v, %v, %+v", e.Name, info.Mode(), info.ModTime(), st)
		}
		if want, _ := fs.ReadFile(r, e.Name); e.Mode.IsRegular() {
			if got, err := os.ReadFile(path); err != nil || !bytes.Equal(got, want) {
				t.Errorf("%q differs; error %v", e.Name, err)
			}
		}
	}

	origin, _ := os.Stat(dir + "/d/5-matches")
	link, _ := os.Stat(dir + "/d/hard")
	duplicate, _ := os.Stat(dir + "/d/copy")
	if !os.SameFile(origin, link) || os.SameFile(origin, duplicate) || origin.Sys().(*syscall.Stat_t).Nlink != 2 {
		t.Errorf("the links are wrong: %+v", origin.Sys())
	}
	value := make([]byte, 20)
	if n, err := unix.Getxattr(dir+"/d/owned", "user.a=b", value); err != nil || string(value[:n]) != "\x00\xff" {
		t.Errorf("the attribute is %q, error %v", value, err)
	}
	if n, err := unix.Listxattr(dir+"/d/owned", nil); n != len("user.a=b\x00") {
		t.Errorf("the list has %d bytes, error %v", n, err)
	}
	if children, err := os.ReadDir(dir + "/d"); len(children) != 14 {
		t.Errorf("d has %d children, error %v", len(children), err)
	}
	if err := os.WriteFile(dir+"/d/empty", nil, 0); !errors.Is(err, syscall.EROFS) {
		t.Errorf("writing gave %v", err)
	}
}

func TestDamageGivesEIOAndABusyMountStillGoes(t *testing.T) {
	dir, stop := mounted(t, Open(t, Damage(t, Build(t, Small, Builder.Everything), 2)))
	if _, err := os.ReadFile(dir + "/d/3-huffman"); !errors.Is(err, syscall.EIO) {
		t.Errorf("reading damage gave %v", err)
	}
	busy, err := os.Open(dir + "/d/2-run")
	Check(t, err)
	defer busy.Close()
	Check(t, stop())
	if children, err := os.ReadDir(dir); err != nil || len(children) > 0 {
		t.Errorf("still mounted: %v, error %v", children, err)
	}
}
