//go:build linux

package mount_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

func mountedWith(t *testing.T, fill func(Builder)) string {
	t.Helper()
	dir, _ := mounted(t, Open(t, Build(t, Small, fill)))
	return dir
}

func lstat(t *testing.T, name string) (st unix.Stat_t) {
	t.Helper()
	Check(t, unix.Lstat(name, &st))
	return st
}

func open(t *testing.T, name string) int {
	t.Helper()
	file, err := os.Open(name)
	Check(t, err)
	t.Cleanup(func() { file.Close() })
	return int(file.Fd())
}

func TestAccessAgreesWithWhatCanBeDone(t *testing.T) {
	stranger := &archive.Owner{UID: 1234, GID: 1234}
	dir := mountedWith(t, func(b Builder) {
		b.Entry(archive.Entry{Name: "shut", Mode: fs.ModeDir, Owner: stranger}, "")
		b.Entry(archive.Entry{Name: "shut/data", Owner: stranger}, "x")
		b.Entry(archive.Entry{Name: "shut/program", Mode: 0o010, Owner: stranger}, "x")
	})
	for _, c := range []struct {
		name string
		mask uint32
		want error
	}{
		{"shut", unix.R_OK | unix.X_OK, nil},
		{"shut", unix.W_OK, unix.EROFS},
		{"shut/data", unix.R_OK, nil},
		{"shut/data", unix.W_OK, unix.EROFS},
		{"shut/data", unix.X_OK, unix.EACCES},
		{"shut/program", unix.R_OK | unix.X_OK, nil},
	} {
		if err := unix.Access(dir+"/"+c.name, c.mask); !errors.Is(err, c.want) {
			t.Errorf("access(%s, %o) gave %v, want %v", c.name, c.mask, err, c.want)
		}
	}
}

func TestHolesShowAtEveryOffset(t *testing.T) {
	// Each file is named for its bytes, with "_" for one in a hole.
	shapes := []string{"", "x", "___", "__xx", "xx__", "x_x", "__xx___x_", "x__xx_x"}
	dir := mountedWith(t, func(b Builder) {
		for _, shape := range shapes {
			e := archive.Entry{Name: "file-" + shape, Size: int64(len(shape))}
			for at := 0; at < len(shape); at++ {
				length := len(shape[at:]) - len(strings.TrimLeft(shape[at:], "_"))
				if length > 0 {
					e.Holes = append(e.Holes, archive.Range{Offset: int64(at), Length: int64(length)})
					at += length
				}
			}
			origin := b.Entry(e, strings.ReplaceAll(shape, "_", ""))
			b.Copy("copy-"+shape, origin)
			b.HardLink("link-"+shape, origin)
		}
	})
	for _, shape := range shapes {
		for _, kind := range []string{"file-", "copy-", "link-"} {
			name := dir + "/" + kind + shape
			if blocks := lstat(t, name).Blocks; (blocks > 0) != strings.Contains(shape, "x") {
				t.Errorf("%s has %d blocks", name, blocks)
			}
			checkSeeks(t, name, shape)
		}
	}
}

func checkSeeks(t *testing.T, name, shape string) {
	t.Helper()
	fd := open(t, name)
	for whence, sought := range map[int]string{unix.SEEK_DATA: "x", unix.SEEK_HOLE: "_"} {
		for offset := -1; offset <= len(shape)+1; offset++ {
			distance := -1
			if offset >= 0 && offset < len(shape) {
				distance = strings.Index(shape[offset:]+"_", sought)
			}
			got, err := unix.Seek(fd, int64(offset), whence)
			if distance < 0 && !errors.Is(err, unix.ENXIO) || distance >= 0 && got != int64(offset+distance) {
				t.Errorf("%s: seeking %q from %d gave %d, error %v", name, sought, offset, got, err)
			}
		}
	}
}

type dirent struct {
	name  string
	inode uint64
	next  int64
}

// getdents reads a directory from an offset to its end, with a buffer of the given size.
func getdents(t *testing.T, fd int, offset int64, size int) (items []dirent) {
	t.Helper()
	_, err := unix.Seek(fd, offset, 0)
	Check(t, err)
	buffer := make([]byte, size)
	for {
		n, err := unix.Getdents(fd, buffer)
		Check(t, err)
		if n == 0 {
			return items
		}
		for b := buffer[:n]; len(b) > 0; b = b[binary.NativeEndian.Uint16(b[16:]):] {
			name, _, _ := bytes.Cut(b[19:], []byte{0})
			items = append(items, dirent{
				name:  string(name),
				inode: binary.NativeEndian.Uint64(b),
				next:  int64(binary.NativeEndian.Uint64(b[8:])),
			})
		}
	}
}

func TestListingsAgreeWithStat(t *testing.T) {
	dir := mountedWith(t, func(b Builder) {
		b.Everything()
		b.File("implied/twice/f", "x")
	})
	if lstat(t, dir).Ino != 1 {
		t.Errorf("the root is %+v", lstat(t, dir))
	}
	for _, name := range []string{".", "d", "implied", "implied/twice"} {
		items := getdents(t, open(t, dir+"/"+name), 0, 4096)
		if items[0].name != "." || items[1].name != ".." {
			t.Errorf("%s starts with %v", name, items[:2])
		}
		for _, item := range items {
			want := lstat(t, dir+path.Join("/", name, item.name)).Ino
			if item.inode != want {
				t.Errorf("%s lists %+v, but its inode is %d", name, item, want)
			}
		}
	}
}

func TestAListingResumesAnywhere(t *testing.T) {
	const count = 300
	dir := mountedWith(t, func(b Builder) {
		for i := range count {
			b.File(fmt.Sprint("file-", i), "")
		}
	})
	fd := open(t, dir)
	all := getdents(t, fd, 0, 1<<16)
	if len(all) != count+2 {
		t.Fatalf("there are %d items", len(all))
	}
	for _, size := range []int{64, 4096, 1 << 16} {
		for _, after := range []int{0, 1, 150, count, count + 1} {
			_, err := unix.Seek(fd, 0, 0)
			Check(t, err)
			_, err = unix.Getdents(fd, make([]byte, 1<<16))
			Check(t, err)
			if rest := getdents(t, fd, all[after].next, size); !slices.Equal(rest, all[after+1:]) {
				t.Errorf("%d items follow item %d, with a buffer of %d", len(rest), after, size)
			}
		}
	}
	if rest := getdents(t, fd, 1<<40, 4096); rest != nil {
		t.Errorf("past the end are %v", rest)
	}
}

func TestLinkCountsAreOfTheNamesThatShow(t *testing.T) {
	dir := mountedWith(t, func(b Builder) {
		b.HardLink("self", b.File("self", "named twice, as tar does it"))
		b.HardLink("old", b.File("replaced", ""))
		b.File("replaced", "")
		b.HardLink("c", b.HardLink("b", b.File("a", "x")))
	})
	for name, want := range map[string]int{"self": 1, "old": 1, "replaced": 1, "a": 3, "b": 3, "c": 3} {
		if links := lstat(t, dir+"/"+name).Nlink; int(links) != want {
			t.Errorf("%s has %d links, want %d", name, links, want)
		}
	}
	if lstat(t, dir+"/old").Ino == lstat(t, dir+"/replaced").Ino {
		t.Error("a link leads to the file that replaced its origin")
	}
}

func TestSmallBuffersAndIdleCalls(t *testing.T) {
	name := mountedWith(t, func(b Builder) {
		b.Entry(archive.Entry{Name: "f", Xattrs: []archive.Xattr{{Name: "user.a", Value: "four"}}}, "x")
	}) + "/f"
	if _, err := unix.Getxattr(name, "user.a", make([]byte, 3)); !errors.Is(err, unix.ERANGE) {
		t.Errorf("a short buffer for the value gave %v", err)
	}
	if _, err := unix.Listxattr(name, make([]byte, len("user.a"))); !errors.Is(err, unix.ERANGE) {
		t.Errorf("a short buffer for the list gave %v", err)
	}
	if n, err := unix.Getxattr(name, "user.a", nil); n != len("four") {
		t.Errorf("the value has %d bytes, error %v", n, err)
	}
	if _, err := unix.Getxattr(name, "user.b", nil); !errors.Is(err, unix.ENODATA) {
		t.Errorf("a missing attribute gave %v", err)
	}
	if err := errors.Join(unix.Fsync(open(t, name)), unix.Fsync(open(t, path.Dir(name)))); err != nil {
		t.Errorf("fsync gave %v", err)
	}
	var totals unix.Statfs_t
	Check(t, unix.Statfs(name, &totals))
	if totals.Namelen != 255 || totals.Files != 1 || totals.Flags&unix.ST_RDONLY == 0 {
		t.Errorf("statfs gave %+v", totals)
	}
}
