//go:build linux && !portable

package disk_test

import (
	"bytes"
	"fmt"
	"io/fs"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

func setTime(t *testing.T, path string, when time.Time) {
	t.Helper()
	spec, _ := unix.TimeToTimespec(when)
	Check(t, unix.UtimesNanoAt(unix.AT_FDCWD, path, []unix.Timespec{spec, spec}, unix.AT_SYMLINK_NOFOLLOW))
}

func TestARealTreeComesBackWhole(t *testing.T) {
	dir := makeTree(t, map[string]string{
		"t/empty": "", "t/small": Text(1, 999), "t/small twin": Text(1, 999), "t/large": Text(2, 700_000), "t/sub/large twin": Text(2, 700_000),
		"t/dangling": "->nowhere", "t/absolute": "->/etc/passwd", "t/sealed/child": "child", "t/setuid": "#!", "t/old": "1960", "t/late": "2100",
		"t/\xff\xfe": "not UTF-8", "t/new\nline": "", "t/-dash": "", "t/[glob]*": "", "t/" + strings.Repeat("n", 255): "",
	})
	t.Chdir(dir)
	Check(t, os.Mkdir("t/empty dir", 0o700))
	Check(t, unix.Mkfifo("t/fifo", 0o640))
	for _, name := range []string{"large", "small twin", "dangling", "fifo", "empty"} {
		Check(t, unix.Linkat(unix.AT_FDCWD, "t/"+name, unix.AT_FDCWD, "t/sub/link to "+name, 0))
	}
	for _, name := range []string{"t/small", "t/large", "t/sealed"} {
		if err := unix.Setxattr(name, "user.note", []byte("\x00"+name), 0); err != nil {
			t.Log("no attributes here:", err)
		}
	}
	if os.Geteuid() == 0 {
		Check(t, unix.Mknod("t/null", unix.S_IFCHR|0o666, int(unix.Mkdev(1, 3))))
		Check(t, unix.Mknod("t/loop", unix.S_IFBLK|0o600, int(unix.Mkdev(7, 300))))
		for i, name := range []string{"t/setuid", "t/dangling", "t/sub", "t/large"} {
			Check(t, os.Lchown(name, 1000+i, 2000+i))
		}
	}
	for name, mode := range map[string]uint32{"t/setuid": 0o6755, "t/small": 0o444, "t/old": 0o777, "t/sub": 0o3775, "t/sealed": 0o555} {
		Check(t, unix.Chmod(name, mode))
	}
	setTime(t, "t/old", time.Unix(-315_619_200, 1))
	setTime(t, "t/late", time.Unix(4_102_444_800, 999_999_999))
	setTime(t, "t/dangling", Time)
	t.Cleanup(func() { _ = os.Chmod(dir+"/t/sealed", 0o755) })

	data, events := create(t, dir, disk.CreateOptions{Workers: 1}, "t")
	events.Expect(t)
	if other, _ := create(t, dir, disk.CreateOptions{Workers: 16}, "./t/"); !bytes.Equal(data, other) {
		t.Error("the number of workers changed the bytes")
	}
	bothWays(t, data, func(t *testing.T, source func() archive.Source) {
		defer syscall.Umask(syscall.Umask(0o077))
		out := restored(t, source())
		defer os.Chmod(out+"/t/sealed", 0o755) //nolint:errcheck // only so that it can be removed
		if got, want := snapshot(t, out), snapshot(t, dir); got != want {
			t.Errorf("got\n%s\nwant\n%s", got, want)
		}
	})

	alone := restored(t, Open(t, data).Select([]string{"t/sub/link to large", "t/sub/large twin"}, archive.Patterns{}))
	wantFiles(t, alone, map[string]string{"t/sub/link to large": Text(2, 700_000), "t/sub/large twin": Text(2, 700_000)})
}

func TestLinksStayLinkedWithoutTheirOrigin(t *testing.T) {
	data := Build(t, Small, func(b Builder) {
		origin := b.File("a", "content")
		b.HardLink("b", origin)
		b.HardLink("c", origin)
	})
	if got := snapshot(t, restored(t, Open(t, data).Select([]string{"b", "c"}, archive.Patterns{}))); !strings.Contains(got, `"c" = "b"`) {
		t.Errorf("got\n%s", got)
	}
}

func TestAHugeHoleStaysAHole(t *testing.T) {
	dir := t.TempDir()
	const size = 100 << 30
	for _, name := range []string{"/sparse", "/twin"} {
		file, err := os.Create(dir + name)
		Check(t, err)
		_, err = file.WriteAt([]byte("middle"), 5<<30)
		Check(t, err)
		Check(t, file.Truncate(size))
		Check(t, file.Close())
	}
	data, _ := create(t, dir, disk.CreateOptions{}, ".")
	bothWays(t, data, func(t *testing.T, source func() archive.Source) {
		file, err := os.Open(restored(t, source()) + "/twin")
		Check(t, err)
		defer file.Close()
		got := make([]byte, 8)
		_, err = file.ReadAt(got, 5<<30-1)
		info, _ := file.Stat()
		if err != nil || string(got) != "\x00middle\x00" || info.Size() != size || info.Sys().(*syscall.Stat_t).Blocks > 4096 || len(data) > 2000 {
			t.Errorf("read %q, error %v, %+v, from an archive of %d bytes", got, err, info.Sys(), len(data))
		}
	})
}

func TestAPathDeeperThanPathMax(t *testing.T) {
	dir, element := t.TempDir(), strings.Repeat("d", 100)
	root, err := os.OpenRoot(dir)
	Check(t, err)
	defer root.Close()
	deep := strings.Repeat(element+"/", 100)
	Check(t, root.MkdirAll(deep, 0o755))
	Check(t, root.WriteFile(deep+"a", []byte(Text(1, 100)), 0o644))
	Check(t, root.Link(deep+"a", deep+"b"))
	for _, path := range []string{".", deep + "b"} {
		data, events := create(t, dir, disk.CreateOptions{}, path)
		events.Expect(t)
		out, err := os.OpenRoot(restored(t, Open(t, data)))
		Check(t, err)
		if got, err := out.ReadFile(deep + "b"); string(got) != Text(1, 100) {
			t.Errorf("got %q, error %.100v", got, err)
		}
		Check(t, out.Close())
	}
}

func TestSocketsAreSkippedWithANotice(t *testing.T) {
	t.Chdir(makeTree(t, map[string]string{"file": ""}))
	listener, err := net.Listen("unix", "socket")
	Check(t, err)
	defer listener.Close()
	data, events := create(t, "", disk.CreateOptions{}, ".")
	if events.Expect(t, "notice socket: a socket"); Names(t, Open(t, data)) != "file" {
		t.Errorf("got %s", Names(t, Open(t, data)))
	}
}

func TestSetuidGoesOnlyWithItsOwner(t *testing.T) {
	mine := &archive.Owner{UID: uint32(os.Geteuid()), GID: uint32(os.Getegid())}
	out := t.TempDir()
	_, err := extract(t, Open(t, Build(t, Small, func(b Builder) {
		for name, owner := range map[string]*archive.Owner{"mine": mine, "other": {UID: 4321, GID: 4321}, "nobody": nil} {
			b.Entry(archive.Entry{Name: name, Mode: fs.ModeSetuid | fs.ModeSetgid | 0o755, Owner: owner}, "#!")
		}
	})), out, disk.ExtractOptions{})
	Check(t, err)
	for name, want := range map[string]string{"mine": "ugrwxr-xr-x", "other": "-rwxr-xr-x", "nobody": "-rwxr-xr-x"} {
		if info, _ := os.Stat(out + "/" + name); info.Mode().String() != want {
			t.Errorf("%s: %v, want %s", name, info.Mode(), want)
		}
	}
}

func TestMetadataThatCannotBeHeldIsANotice(t *testing.T) {
	out := t.TempDir()
	events, err := extract(t, Open(t, Build(t, Small, func(b Builder) {
		b.Entry(archive.Entry{Name: "file", Mode: 0o644, Xattrs: []archive.Xattr{{Name: "no.such.namespace"}}}, "content")
	})), out, disk.ExtractOptions{})
	Check(t, err)
	events.Expect(t, "notice file: its attribute no.such.namespace is not restored")
	wantFiles(t, out, map[string]string{"file": "content"})
}

func TestOneFileSystem(t *testing.T) {
	needRoot(t)
	dir := makeTree(t, map[string]string{"a": "", "mounted/hidden": ""})
	mountTmpfs(t, dir+"/mounted", "")
	Check(t, os.WriteFile(dir+"/mounted/b", nil, 0o644))
	for paths, want := range map[string]string{".": "a mounted", ". mounted/b": "a mounted mounted/b", ". mounted": "a mounted mounted/b"} {
		if data, _ := create(t, dir, disk.CreateOptions{OneFileSystem: true}, strings.Fields(paths)...); Names(t, Open(t, data)) != want {
			t.Errorf("%s: got %s", paths, Names(t, Open(t, data)))
		}
	}
}

func TestAFullDiskLeavesNoPartialFile(t *testing.T) {
	needRoot(t)
	for _, size := range []int{3000, 3_000_000} {
		out := t.TempDir()
		mountTmpfs(t, out, "size=64k")
		_, err := extract(t, Open(t, Build(t, archive.Options{}, func(b Builder) {
			for i := range min(50, 6_000_000/size) {
				b.File(fmt.Sprint(i), Text(1, size))
			}
		})), out, disk.ExtractOptions{})
		if err == nil || !strings.Contains(err.Error(), "no space left") {
			t.Errorf("error %v", err)
		}
		for name, content := range contents(t, out) {
			if content != Text(1, size) {
				t.Errorf("%s is left with %d bytes", name, len(content))
			}
		}
	}
}

func needRoot(t *testing.T) {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Skip("this needs root")
	}
}

// mountTmpfs mounts a small file system.
func mountTmpfs(t *testing.T, dir, options string) {
	t.Helper()
	if err := unix.Mount("tmpfs", dir, "tmpfs", 0, options); err != nil {
		t.Skip("cannot mount:", err)
	}
	t.Cleanup(func() { _ = unix.Unmount(dir, unix.MNT_DETACH) })
}

// A file system that ignores case does this by itself, when a later name differs only in case.
func TestAnOriginThatIsReplacedMeanwhileIsNotCopied(t *testing.T) {
	out := makeTree(t, map[string]string{"other": "BBB"})
	r := Open(t, Build(t, Small, func(b Builder) { b.Copy("copy", b.File("origin", "AAA")) }))
	_, err := disk.Extract(t.Context(), r, out, disk.ExtractOptions{Existing: disk.Replace, Observer: archive.Observer{Event: func(e archive.Event) {
		if e.Name == "origin" {
			_ = os.Rename(out+"/other", out+"/origin")
		}
	}}})
	Check(t, err)
	wantFiles(t, out, map[string]string{"origin": "BBB", "copy": "AAA"})
}
