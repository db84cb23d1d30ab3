//go:build linux && !portable

package disk_test

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// withByte changes a byte that no sample of a large file holds.
func withByte(content string, b byte) string {
	at := len(content) / 4
	return content[:at] + string([]byte{b}) + content[at+1:]
}

// links returns each hard link of an archive with its origin.
func links(t *testing.T, data []byte) string {
	t.Helper()
	var pairs []string
	for e, err := range Open(t, data).Entries(t.Context()) {
		if Check(t, err); e.HardLink {
			pairs = append(pairs, e.Name+"="+e.Origin)
		}
	}
	return strings.Join(pairs, " ")
}

func TestADuplicateEqualsWhatWasArchivedNotWhatIsOnDisk(t *testing.T) {
	before, after := withByte(Noise(1, 300_000), 1), withByte(Noise(1, 300_000), 2)
	files := map[string]string{"a": before, "z": after, "z2": after}
	for i := range 3000 { // so that nothing looks at z before a has changed
		files[fmt.Sprint("m/", i)] = ""
	}
	files["b"] = Noise(2, 200_000) // so that the last block of a is not left open
	dir := makeTree(t, files)
	file, err := os.OpenFile(dir+"/a", os.O_RDWR, 0)
	Check(t, err)
	defer file.Close()
	mapped, err := unix.Mmap(int(file.Fd()), 0, len(before), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	Check(t, err)
	defer unix.Munmap(mapped) //nolint:errcheck // the test is over
	copy(mapped, before)      // only the first write to a page changes the file's times

	data := Build(t, Small, func(b Builder) {
		_, err := disk.Create(t.Context(), b.Writer, []string{"."}, disk.CreateOptions{Dir: dir, Workers: 1, Observer: archive.Observer{
			Event: func(e archive.Event) {
				if e.Name == "b" {
					copy(mapped, after)
				}
			},
		}})
		Check(t, err)
	})
	r := Open(t, data)
	for name, want := range map[string]string{"a": before, "z": after, "z2": after} {
		if got, err := fs.ReadFile(r, name); string(got) != want {
			t.Errorf("%s has other bytes; error %v", name, err)
		}
	}
	if got := r.Info().DataBytes; got != 800_000 {
		t.Errorf("%d bytes are stored, where z2 is a copy of z", got)
	}
}

func TestCopiesAreFoundAmongAnyNumberOfLookalikes(t *testing.T) {
	const count, size = 40, 140_000
	files := map[string]string{}
	for i := range byte(count) {
		content := withByte(Text(1, size), i)
		files[fmt.Sprint("a/", i)] = content
		files[fmt.Sprint("b/", i)] = content
	}
	data, _ := create(t, makeTree(t, files), disk.CreateOptions{}, ".")
	if got := Open(t, data).Info().DataBytes; got != count*size {
		t.Errorf("%d bytes are stored, want %d", got, count*size)
	}
	wantFiles(t, restored(t, Open(t, data)), files)
}

func TestTheSameBytesAroundOtherHolesAreNoDuplicate(t *testing.T) {
	dir := t.TempDir()
	for name, offset := range map[string]int64{"/a": 64 << 10, "/b": 128 << 10} {
		file, err := os.Create(dir + name)
		Check(t, err)
		_, err = file.WriteAt([]byte(Text(1, 8192)), offset)
		Check(t, err)
		Check(t, file.Truncate(1<<20))
		Check(t, file.Close())
	}
	data, _ := create(t, dir, disk.CreateOptions{}, ".")
	wantFiles(t, restored(t, Open(t, data)), contents(t, dir))
}

func TestAFileThatChangesWhileItIsComparedIsNamed(t *testing.T) {
	content := Noise(1, 2_000_000)
	dir := makeTree(t, map[string]string{"a": content, "z": content})
	var zInode sync.Map
	var grow sync.Once
	mounted := (&liar{openFlags: fuse.FOPEN_DIRECT_IO, read: func(in *fuse.ReadIn) fuse.Status {
		// The second file to be sampled is z, and only a comparison reads it from 256 KiB on.
		if in.Offset == 1_000_000 {
			zInode.Store(0, in.NodeId)
		}
		if z, _ := zInode.Load(0); z == in.NodeId && in.Offset == 256<<10 {
			grow.Do(func() { _ = os.Truncate(dir+"/z", 2_000_001) })
		}
		return fuse.OK
	}}).mount(t, dir)
	data, events := create(t, mounted, disk.CreateOptions{Workers: 1}, "a", "z")
	if got, _ := fs.ReadFile(Open(t, data), "z"); len(events) == 0 && string(got) != content+"\x00" {
		t.Errorf("z has %d bytes, and nothing is said", len(got))
	}
}

func TestAnInodeNumberAloneMakesNoHardLink(t *testing.T) {
	files := map[string]string{
		"a/small": "one", "b/small": "two",
		"a/large": withByte(Noise(1, 300_000), 1), "b/large": withByte(Noise(1, 300_000), 2),
		"a/symlink": "->one", "b/symlink": "->two",
		"a/mode": "the same", "b/mode": "the same",
	}
	dir := makeTree(t, files)
	Check(t, os.Chmod(dir+"/b/mode", 0o600))
	Check(t, os.Mkdir(dir+"/c", 0o755))
	elsewhere := t.TempDir()
	for _, name := range []string{"small", "large", "symlink", "mode"} {
		Check(t, unix.Linkat(unix.AT_FDCWD, dir+"/a/"+name, unix.AT_FDCWD, elsewhere+"/"+name, 0))
		Check(t, unix.Linkat(unix.AT_FDCWD, dir+"/b/"+name, unix.AT_FDCWD, dir+"/c/"+name, 0))
		files["c/"+name] = files["b/"+name]
	}
	mounted := (&liar{attr: oneInode}).mount(t, dir)
	for _, noDedup := range []bool{false, true} {
		data, events := create(t, mounted, disk.CreateOptions{NoDedup: noDedup}, ".")
		events.Expect(t)
		wantFiles(t, restored(t, Open(t, data)), files)
		got := strings.TrimPrefix(links(t, data), "c/large=b/large ") // all that can be seen of it is as of a/large
		if want := "c/mode=b/mode c/small=b/small c/symlink=b/symlink"; got != want {
			t.Errorf("got links %s, want %s", got, want)
		}
	}
}

func TestHardLinksBehindFUSEStayLinks(t *testing.T) {
	dir := makeTree(t, map[string]string{"a/empty": "", "a/large": Noise(1, 300_000), "a/tiny": "x", "b/keep": ""})
	for _, name := range []string{"empty", "large", "tiny"} {
		Check(t, os.Link(dir+"/a/"+name, dir+"/b/"+name))
	}
	data, _ := create(t, new(liar).mount(t, dir), disk.CreateOptions{NoDedup: true}, ".")
	if got := links(t, data); got != "b/empty=a/empty b/large=a/large b/tiny=a/tiny" {
		t.Errorf("got links %s", got)
	}
}

func TestAnInodeNumberAloneMakesNoLoop(t *testing.T) {
	files := map[string]string{"f": "1", "snapshots/1/f": "2", strings.Repeat("d/", 20) + "f": "3"}
	dir := makeTree(t, files)
	mounted := (&liar{attr: oneInode}).mount(t, dir)
	data, events := create(t, mounted, disk.CreateOptions{}, ".")
	events.Expect(t)
	wantFiles(t, restored(t, Open(t, data)), files)

	Check(t, os.Symlink("..", dir+"/snapshots/up"))
	_, events = create(t, mounted, disk.CreateOptions{Dereference: true}, ".")
	events.Expect(t, "problem snapshots/up: not archived: it leads back")
}

func TestAnInodeNumberAloneDropsNoFile(t *testing.T) {
	dir := makeTree(t, map[string]string{"w/old.hfa": "old", "w/new.tmp": "", "w/precious": "mine", "precious": "other"})
	setTime(t, dir+"/w/old.hfa", Time)
	setTime(t, dir+"/w/precious", Time.Add(time.Hour))
	mounted := (&liar{attr: func(attr *fuse.Attr) { attr.Ino = 7 }}).mount(t, dir)
	var outputs []fs.FileInfo
	for _, name := range []string{"/w/old.hfa", "/w/new.tmp"} {
		info, err := os.Stat(mounted + name)
		Check(t, err)
		outputs = append(outputs, info)
	}
	Check(t, os.WriteFile(dir+"/w/new.tmp", []byte("growing"), 0o644))
	data, _ := create(t, mounted+"/w", disk.CreateOptions{Outputs: outputs}, ".")
	if got := Names(t, Open(t, data)); got != "precious" {
		t.Errorf("got %q", got)
	}

	w, err := archive.NewWriter(t.Context(), io.Discard, archive.Options{})
	Check(t, err)
	defer w.Abort()
	_, err = disk.Create(t.Context(), w, []string{"precious", "../precious"}, disk.CreateOptions{Dir: mounted + "/w"})
	if err == nil || !strings.Contains(err.Error(), "would both be stored as") {
		t.Errorf("error %v", err)
	}
}

// Of three lookalikes that FUSE gives one inode, the last is a copy of the second, and no more than that.
func TestACopyOfALookalikeIsNoLink(t *testing.T) {
	first, other := withByte(Noise(1, 300_000), 1), withByte(Noise(1, 300_000), 2)
	files := map[string]string{"a": first, "b": other, "c": other}
	l := &liar{attr: func(attr *fuse.Attr) {
		oneInode(attr)
		attr.Nlink = 3
	}}
	data, _ := create(t, l.mount(t, makeTree(t, files)), disk.CreateOptions{}, ".")
	if got := links(t, data); got != "" || Open(t, data).Info().DataBytes != 600_000 {
		t.Errorf("got links %q and %d bytes", got, Open(t, data).Info().DataBytes)
	}
}

func TestHolesAreFoundAgainInAFileThatChangedBeforeItsTurn(t *testing.T) {
	dir := makeTree(t, map[string]string{"a": "first", "z": ""})
	Check(t, os.Truncate(dir+"/z", 1<<20))
	content := Text(1, 1<<20)
	data, _ := create(t, dir, onProgress(func() {
		time.Sleep(20 * time.Millisecond) // for a clock that ticks slowly
		_ = os.WriteFile(dir+"/z", []byte(content), 0o644)
	}), ".")
	wantContent(t, data, "z", content)
}

// bindfs gives each name a handle of its own, and passes inode numbers through.
func TestTwoDisksBehindBindfs(t *testing.T) {
	disks, mounted := t.TempDir(), t.TempDir()
	for _, name := range []string{"1", "2"} {
		dir := disks + "/" + name
		Check(t, os.Mkdir(dir, 0o755))
		mountTmpfs(t, dir, "")
		Check(t, os.WriteFile(dir+"/a", []byte("disk "+name), 0o644))
		Check(t, os.Link(dir+"/a", dir+"/b"))
		setTime(t, dir+"/a", Time)
	}
	if out, err := exec.Command("bindfs", disks, mounted).CombinedOutput(); err != nil {
		skipOutsideCI(t, "bindfs: "+string(out), err)
	}
	t.Cleanup(func() { _ = unix.Unmount(mounted, unix.MNT_DETACH) })
	data, events := create(t, mounted, disk.CreateOptions{}, ".")
	events.Expect(t)
	wantContent(t, data, "2/a", "disk 2")
	if got := links(t, data); got != "1/b=1/a 2/b=2/a" {
		t.Errorf("got links %s", got)
	}
}
