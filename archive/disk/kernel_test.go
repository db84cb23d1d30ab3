//go:build linux && !portable

package disk_test

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"
	"testing"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// These tests are for what the kernel says about a file, where that is off.

func wantContent(t *testing.T, data []byte, name, want string) {
	t.Helper()
	if got, err := fs.ReadFile(Open(t, data), name); string(got) != want || err != nil {
		t.Errorf("%s: got %d bytes and error %v, want %d bytes", name, len(got), err, len(want))
	}
}

func wantIncomplete(t *testing.T, data []byte, name string) {
	t.Helper()
	e, err := Open(t, data).Lookup(name)
	if Check(t, err); !e.Incomplete {
		t.Errorf("%s is not marked incomplete", name)
	}
}

func TestTheKernelsOwnFilesAreArchivedWhole(t *testing.T) {
	for _, name := range []string{"proc/sys/kernel/pid_max", "proc/filesystems", "sys/devices/system/cpu/possible"} {
		want, err := os.ReadFile("/" + name)
		if err != nil {
			t.Log(err)
			continue
		}
		data, _ := create(t, "/", disk.CreateOptions{}, name)
		wantContent(t, data, name, string(want))
	}
}

func TestAMisstatedSizeCostsNoContent(t *testing.T) {
	for _, c := range []struct{ stated, real int }{
		{0, 300_000}, {4096, 10_000}, {100, 5000}, {200_000, 300_000}, {300_000, 200_000}, {300_000, 10}, {128 << 10, 128<<10 + 1},
	} {
		content := Text(1, c.real)
		l := &liar{openFlags: fuse.FOPEN_DIRECT_IO, attr: func(attr *fuse.Attr) { attr.Size = uint64(c.stated) }}
		data, events := create(t, l.mount(t, makeTree(t, map[string]string{"f": content})), disk.CreateOptions{}, "f")
		events.Expect(t, "problem f: it changed while being read, or its size is misstated")
		wantContent(t, data, "f", content)
	}
}

func TestAFullPageIsNotTakenForTheEnd(t *testing.T) {
	content := Text(1, 10_000)
	l := &liar{openFlags: fuse.FOPEN_DIRECT_IO, attr: func(attr *fuse.Attr) { attr.Size = 4096 }}
	l.read = func(in *fuse.ReadIn) fuse.Status {
		in.Size = min(in.Size, 4096)
		return fuse.OK
	}
	data, _ := create(t, l.mount(t, makeTree(t, map[string]string{"f": content})), disk.CreateOptions{}, "f")
	wantContent(t, data, "f", content)
}

func TestAFileThatCannotSeekIsArchivedWhole(t *testing.T) {
	files := map[string]string{"large": Text(1, 300_000), "small": "small"}
	l := &liar{openFlags: fuse.FOPEN_DIRECT_IO | fuse.FOPEN_NONSEEKABLE}
	data, events := create(t, l.mount(t, makeTree(t, files)), disk.CreateOptions{}, ".")
	events.Expect(t)
	wantFiles(t, restored(t, Open(t, data)), files)
}

func TestAFileWithoutAnEndIsMarkedIncomplete(t *testing.T) {
	dir := makeTree(t, map[string]string{"f": ""})
	Check(t, os.Truncate(dir+"/f", 1<<40))
	l := &liar{openFlags: fuse.FOPEN_DIRECT_IO, attr: func(attr *fuse.Attr) { attr.Size = 0 }}
	data, events := create(t, l.mount(t, dir), disk.CreateOptions{}, "f")
	events.Expect(t, "problem f: it could not be read to its end, and is marked incomplete: its size is misstated")
	wantIncomplete(t, data, "f")
}

func TestAFileThatFailsIsNamedAndNeverGivenAsWhole(t *testing.T) {
	dir := makeTree(t, map[string]string{"large": Text(1, 1_000_000), "small": Text(1, 100)})
	l := &liar{openFlags: fuse.FOPEN_DIRECT_IO, read: func(in *fuse.ReadIn) fuse.Status {
		if in.Offset == 0 {
			return fuse.EIO
		}
		return fuse.OK
	}}
	data, events := create(t, l.mount(t, dir), disk.CreateOptions{}, ".")
	events.Expect(t, "problem large: it could not be read to its end", "problem small: not archived: input/output error")
	wantIncomplete(t, data, "large")
}

func TestWrongAnswersAboutHolesCostNoContent(t *testing.T) {
	for name, seek := range map[string]func(*fuse.LseekIn, *fuse.LseekOut) fuse.Status{
		"it does nothing": func(*fuse.LseekIn, *fuse.LseekOut) fuse.Status { return fuse.OK },
		"it stays put":    func(in *fuse.LseekIn, out *fuse.LseekOut) fuse.Status { out.Offset = in.Offset; return fuse.OK },
		"it fails":        func(*fuse.LseekIn, *fuse.LseekOut) fuse.Status { return fuse.EIO },
		"all is a hole":   func(*fuse.LseekIn, *fuse.LseekOut) fuse.Status { return fuse.Status(syscall.ENXIO) },
		"it goes back": func(in *fuse.LseekIn, out *fuse.LseekOut) fuse.Status {
			if in.Whence == unix.SEEK_HOLE {
				out.Offset = 4096
			}
			return fuse.OK
		},
	} {
		t.Run(name, func(t *testing.T) {
			content := Text(1, 200_000)
			l := &liar{seek: seek, attr: func(attr *fuse.Attr) { attr.Blocks = 0 }}
			data, events := create(t, l.mount(t, makeTree(t, map[string]string{"f": content})), disk.CreateOptions{}, "f")
			events.Expect(t)
			wantContent(t, data, "f", content)
		})
	}
}

func bind(t *testing.T, source, target string) {
	t.Helper()
	if err := unix.Mount(source, target, "", unix.MS_BIND, ""); err != nil {
		skipOutsideCI(t, "cannot mount:", err)
	}
	t.Cleanup(func() { _ = unix.Unmount(target, unix.MNT_DETACH) })
}

func TestWhatIsMountedOverANameIsWhatIsArchived(t *testing.T) {
	others := makeTree(t, map[string]string{"file": "bound"})
	Check(t, unix.Mkfifo(others+"/fifo", 0o600))
	listener, err := net.Listen("unix", others+"/socket")
	Check(t, err)
	defer listener.Close()
	dir := makeTree(t, map[string]string{"device": "", "fifo": "", "socket": ""})
	Check(t, unix.Mkfifo(dir+"/file", 0o600))
	bind(t, os.DevNull, dir+"/device")
	for _, name := range []string{"/fifo", "/socket", "/file"} {
		bind(t, others+name, dir+name)
	}
	watch, err := unix.InotifyInit1(unix.IN_NONBLOCK | unix.IN_CLOEXEC)
	Check(t, err)
	defer unix.Close(watch) //nolint:errcheck // the test is over
	_, err = unix.InotifyAddWatch(watch, others+"/fifo", unix.IN_OPEN)
	Check(t, err)

	data, events := create(t, dir, disk.CreateOptions{}, ".")
	events.Expect(t, "notice socket: a socket")
	wantContent(t, data, "file", "bound")
	for name, want := range map[string]fs.FileMode{"device": fs.ModeDevice | fs.ModeCharDevice, "fifo": fs.ModeNamedPipe} {
		if e, err := Open(t, data).Lookup(name); err != nil || e.Mode.Type() != want {
			t.Errorf("%s: got %v, error %v", name, e, err)
		}
	}
	if n, _ := unix.Read(watch, make([]byte, 4096)); n > 0 {
		t.Error("the FIFO was opened")
	}
}

func TestOneFileSystemStopsAtEveryMountAndSaysSo(t *testing.T) {
	dir := makeTree(t, map[string]string{"source/f": "", "t/bound/hidden": "", "t/other/hidden": "", "t/z": ""})
	bind(t, dir+"/source", dir+"/t/bound") // it has the same device number
	mountTmpfs(t, dir+"/t/other", "")
	for _, c := range []struct {
		paths, want string
		events      []string
	}{
		{".", "bound other z", []string{"notice bound: it is a mount point", "notice other: it is a mount point"}},
		{". bound other", "bound bound/f other z", nil},
		{". bound/f other", "bound other z bound/f", []string{"notice bound: it is a mount point"}},
	} {
		data, events := create(t, dir+"/t", disk.CreateOptions{OneFileSystem: true}, strings.Fields(c.paths)...)
		if events.Expect(t, c.events...); Names(t, Open(t, data)) != c.want {
			t.Errorf("%s: got %s", c.paths, Names(t, Open(t, data)))
		}
	}
}

// lease takes a write lease on a file, and calls asked when someone else wants the file.
func lease(t *testing.T, path string, asked func(letGo func())) {
	t.Helper()
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	Check(t, err)
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGIO)
	t.Cleanup(func() {
		signal.Stop(signals)
		_ = file.Close()
	})
	fd := file.Fd()
	if _, err := unix.FcntlInt(fd, unix.F_SETLEASE, unix.F_WRLCK); err != nil {
		skipOutsideCI(t, "no leases here:", err)
	}
	go func() {
		<-signals
		asked(func() { _, _ = unix.FcntlInt(fd, unix.F_SETLEASE, unix.F_UNLCK) })
	}()
}

func TestALeaseIsWaitedFor(t *testing.T) {
	dir := makeTree(t, map[string]string{"f": "leased"})
	lease(t, dir+"/f", func(letGo func()) { letGo() })
	data, events := create(t, dir, disk.CreateOptions{}, ".")
	events.Expect(t)
	wantContent(t, data, "f", "leased")
}

func TestWaitingForALeaseCanBeCancelled(t *testing.T) {
	dir := makeTree(t, map[string]string{"f": "leased"})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	lease(t, dir+"/f", func(func()) { cancel() })
	w, err := archive.NewWriter(t.Context(), io.Discard, archive.Options{})
	Check(t, err)
	defer w.Abort()
	stats, err := disk.Create(ctx, w, []string{"."}, disk.CreateOptions{Dir: dir})
	if !errors.Is(err, context.Canceled) || stats.Entries != 0 {
		t.Errorf("%d entries, error %v", stats.Entries, err)
	}
}

func TestAnExcludeWithASlashAtItsEndIsForDirectories(t *testing.T) {
	dir := makeTree(t, map[string]string{"build/o": "", "scripts/build": "", "links/build": "->../build"})
	for _, pattern := range []string{"build/", "bui*/", "build/**"} {
		exclude := archive.NewPatterns(pattern, "no/such")
		data, _ := create(t, dir, disk.CreateOptions{Exclude: exclude}, ".")
		whole, _ := create(t, dir, disk.CreateOptions{}, ".")
		for _, got := range []string{Names(t, Open(t, data)), Names(t, Open(t, whole).Select(nil, exclude))} {
			if got != "links links/build scripts scripts/build" {
				t.Errorf("%s: got %s", pattern, got)
			}
		}
		if got := exclude.Unmatched(); len(got) != 1 || got[0] != "no/such" {
			t.Errorf("%s: unmatched are %q", pattern, got)
		}
	}
}

func TestOneFileSystemNamesASubvolume(t *testing.T) {
	dir := t.TempDir()
	script := `mkdir m; truncate -s 120M image; mkfs.btrfs -q image; mount -o loop image m
		btrfs subvolume create m/sub; touch m/sub/f`
	setUp := exec.Command("sh", "-ec", script)
	setUp.Dir = dir
	t.Cleanup(func() { _ = unix.Unmount(dir+"/m", unix.MNT_DETACH) })
	if out, err := setUp.CombinedOutput(); err != nil {
		skipOutsideCI(t, "no btrfs: "+string(out), err)
	}
	data, events := create(t, dir, disk.CreateOptions{OneFileSystem: true}, "m")
	events.Expect(t, "notice m/sub: it is a mount point or a subvolume")
	if got := Names(t, Open(t, data)); got != "m m/sub" {
		t.Errorf("got %s", got)
	}
}
