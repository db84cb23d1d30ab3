//go:build linux

package disk_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// comparison is a tree and its archive.
type comparison struct {
	*testing.T
	dir  string
	data []byte
}

const holeSize = 1 << 20

func newComparison(t *testing.T) *comparison {
	c := &comparison{T: t}
	c.dir = makeTree(t, map[string]string{
		"t/small": "small", "t/copy": "small", "t/empty": "", "t/large": Noise(1, 300_000), "t/link": "->small",
		"t/d/first": "linked", "t/sparse": "",
	})
	Check(t, os.Link(c.path("t/d/first"), c.path("t/second")))
	c.write("t/sparse", holeSize, "middle")
	Check(t, os.Truncate(c.path("t/sparse"), 2*holeSize))
	c.settle()
	c.data, _ = create(t, c.dir, disk.CreateOptions{}, "t")
	return c
}

func (c *comparison) path(name string) string { return filepath.Join(c.dir, name) }

func (c *comparison) write(name string, offset int64, content string) {
	file, err := os.OpenFile(c.path(name), os.O_WRONLY|os.O_CREATE, 0o644)
	Check(c, err)
	_, err = file.WriteAt([]byte(content), offset)
	Check(c, errors.Join(err, file.Close()))
}

// settle gives everything one time, so that no change shows by its time.
func (c *comparison) settle() {
	times := []unix.Timespec{{Sec: 1e9}, {Sec: 1e9}}
	Check(c, filepath.WalkDir(c.dir, func(path string, _ fs.DirEntry, err error) error {
		return errors.Join(err, unix.UtimesNanoAt(unix.AT_FDCWD, path, times, unix.AT_SYMLINK_NOFOLLOW))
	}))
}

func (c *comparison) replace(name string, create func(path string) error) {
	Check(c, os.RemoveAll(c.path(name)))
	Check(c, create(c.path(name)))
}

// expect compares on the workers and by the crew, and wants just these lines from both.
func (c *comparison) expect(source archive.Source, options disk.CompareOptions, want ...string) {
	c.Helper()
	for _, calls := range []int{0, 5} {
		var got []string
		var problems int64
		options.Calls = calls
		options.Observer.Event = func(e archive.Event) {
			if e.Kind == archive.EventNotice {
				got = append(got, fmt.Sprintf("notice %s: %v", e.Name, e.Err))
			}
			if e.Kind == archive.EventProblem {
				problems++
				got = append(got, fmt.Sprintf("%s: %v", e.Name, e.Err))
			}
		}
		stats, err := disk.Compare(c.Context(), source, c.dir, options)
		if !slices.EqualFunc(got, want, strings.HasPrefix) {
			c.Errorf("%d calls:\ngot  %q\nwant %q", calls, got, want)
		}
		if stats.Problems != problems || errors.Is(err, archive.ErrPartial) != (problems > 0) {
			c.Errorf("%d calls: %d problems, error %v", calls, stats.Problems, err)
		}
	}
}

func TestCompareFindsEachChange(t *testing.T) {
	type change struct {
		name   string
		native bool // the portable layer cannot see it
		make   func(*comparison)
		want   []string
	}
	content := func(name string, offset int64) change {
		return change{
			name: fmt.Sprint(name, " at ", offset),
			make: func(c *comparison) { c.write(name, offset, "\x01") },
			want: []string{fmt.Sprintf("%s: content differs at byte %d", name, offset)},
		}
	}
	changes := []change{
		{name: "none", make: func(*comparison) {}},
		content("t/copy", 0), content("t/small", 4), content("t/large", 0), content("t/large", 299_999),
		content("t/sparse", 0), content("t/sparse", holeSize-1), content("t/sparse", holeSize+5),
		content("t/sparse", 2*holeSize-1),
		{name: "filled hole", make: func(c *comparison) { c.write("t/sparse", 0, string(make([]byte, holeSize))) }},
		{
			name: "first of several", want: []string{"t/large: content differs at byte 70000"},
			make: func(c *comparison) { c.write("t/large", 250_000, "a"); c.write("t/large", 70_000, "b") },
		},
		{
			name: "both names", want: []string{"t/d/first: content differs at byte 1", "t/second: content differs at byte 1"},
			make: func(c *comparison) { c.write("t/second", 1, "X") },
		},
		{
			name: "longer", want: []string{"t/empty: size is 1 on disk, 0 in the archive"},
			make: func(c *comparison) { c.write("t/empty", 0, "x") },
		},
		{
			name: "target", want: []string{"t/link: target is copy on disk, small in the archive"},
			make: func(c *comparison) { c.replace("t/link", func(p string) error { return os.Symlink("copy", p) }) },
		},
		{
			name: "FIFO", want: []string{"t/small: type is FIFO on disk, file in the archive"},
			make: func(c *comparison) { c.replace("t/small", func(p string) error { return unix.Mkfifo(p, 0o644) }) },
		},
		{
			name: "link to equal content", want: []string{"t/small: type is symbolic link on disk"},
			make: func(c *comparison) { c.replace("t/small", func(p string) error { return os.Symlink("copy", p) }) },
		},
		{
			name: "file for a directory", want: []string{"t/d: type is file on disk", "t/d/first: not on disk"},
			make: func(c *comparison) { c.replace("t/d", func(p string) error { return os.WriteFile(p, nil, 0o644) }) },
		},
		{
			name: "mode", want: []string{"t/d: mode is 1755 on disk, 0755 in the archive"},
			make: func(c *comparison) { Check(c, unix.Chmod(c.path("t/d"), 0o1755)) },
		},
		{
			name: "attribute", native: true, want: []string{"t/d: xattrs differ: user.a", "t/small: xattrs differ: user.a"},
			make: func(c *comparison) {
				for _, name := range []string{"t/d", "t/small"} {
					if err := unix.Setxattr(c.path(name), "user.a", nil, 0); err != nil {
						c.Skip(err)
					}
				}
			},
		},
		{
			name: "owner", native: true, want: []string{"t/link: owner is 0:7 on disk, 0:0 in the archive"},
			make: func(c *comparison) {
				if os.Geteuid() != 0 {
					c.Skip("needs root")
				}
				Check(c, os.Lchown(c.path("t/link"), 0, 7))
			},
		},
		{
			name: "broken link", native: true,
			want: []string{"t/second: content differs at byte 5; a hard link to t/d/first only in the archive"},
			make: func(c *comparison) {
				c.replace("t/second", func(p string) error { return os.WriteFile(p, []byte("linkeD"), 0o644) })
			},
		},
		{
			name: "new link", native: true, want: []string{"t/small: a hard link to t/copy only on disk"},
			make: func(c *comparison) {
				c.replace("t/small", func(p string) error { return os.Link(c.path("t/copy"), p) })
			},
		},
	}
	for _, change := range changes {
		if change.native && portable {
			continue
		}
		t.Run(change.name, func(t *testing.T) {
			c := newComparison(t)
			change.make(c)
			c.settle()
			c.expect(Open(t, c.data), disk.CompareOptions{}, change.want...)
		})
	}
}

func TestCompareTimesAndIgnoring(t *testing.T) {
	c := newComparison(t)
	c.write("t/large", 9, "x")
	c.settle()
	Check(t, os.Chtimes(c.path("t/copy"), time.Time{}, time.Unix(1e9, 1)))
	Check(t, os.Chtimes(c.path("t/small"), time.Time{}, time.Unix(1e9+1, 0)))
	r := Open(t, c.data)
	fraction := "t/copy: mtime is 2001-09-09T01:46:40.000000001Z on disk, 2001-09-09T01:46:40Z in the archive"
	ignoring := func(aspects ...disk.Aspect) disk.CompareOptions { return disk.CompareOptions{Ignore: aspects} }
	c.expect(r, ignoring(), fraction, "t/large: content", "t/small: mtime")
	c.expect(r, ignoring(disk.AspectSubseconds), "t/large: content", "t/small: mtime")
	c.expect(r, ignoring(disk.AspectTime), "t/large: content")
	c.expect(r, ignoring(disk.AspectTime, disk.AspectContent))
}

func TestCompareReadsALinkWhoseOriginIsLeftOut(t *testing.T) {
	c := newComparison(t)
	c.write("t/second", 2, "X")
	c.settle()
	chosen := Open(t, c.data).Select([]string{"t/second"}, archive.Patterns{})
	c.expect(chosen, disk.CompareOptions{}, "t/second: content differs at byte 2")
}

func TestCompareDoesNotPassADamagedArchive(t *testing.T) {
	c := newComparison(t)
	c.expect(Open(t, Damage(t, c.data, 2)), disk.CompareOptions{}, "t/large: cannot be read in the archive: block 2")
}

func TestCompareStripsAndFollows(t *testing.T) {
	c := newComparison(t)
	followed, _ := create(t, c.dir, disk.CreateOptions{Dereference: true}, "t")
	c.expect(Open(t, followed), disk.CompareOptions{}, "t/link: type is symbolic link")
	c.expect(Open(t, followed), disk.CompareOptions{Dereference: true})
	c.dir = c.path("t")
	c.expect(Open(t, c.data), disk.CompareOptions{StripComponents: 1, Extra: &disk.ExtraSearch{}})
}

func TestCompareNamesExtras(t *testing.T) {
	c := newComparison(t)
	Check(t, os.MkdirAll(c.path("t/new/deep"), 0o755))
	for _, name := range []string{"beside", "self.hfa", "t/d/.hidden", "t/new/deep/file", "t/skipped.o"} {
		c.write(name, 0, "x")
	}
	c.settle()
	self, err := os.Stat(c.path("self.hfa"))
	Check(t, err)
	choice := disk.CreateOptions{Exclude: archive.NewPatterns("*.o"), Outputs: []fs.FileInfo{self}}
	below := []string{"t/d/.hidden: a file that is not in the archive", "t/new: a directory that is not in the archive"}
	r := Open(t, c.data)
	c.expect(r, disk.CompareOptions{})
	c.expect(r, disk.CompareOptions{Extra: &disk.ExtraSearch{Choice: choice, Paths: []string{"t"}}}, below...)
	everywhere := append([]string{"beside: a file", "notice self.hfa: this is the archive itself"}, below...)
	c.expect(r, disk.CompareOptions{Extra: &disk.ExtraSearch{Choice: choice}}, everywhere...)

	withoutDirs, _ := create(t, c.dir, disk.CreateOptions{}, "t/d/first")
	search := &disk.ExtraSearch{Paths: []string{"t/d"}}
	c.expect(Open(t, withoutDirs), disk.CompareOptions{Extra: search}, below[0])

	Check(t, os.Symlink("t/d", c.path("way")))
	throughLink, _ := create(t, c.dir, disk.CreateOptions{}, "way/first")
	search.Paths = []string{"way"}
	c.expect(Open(t, throughLink), disk.CompareOptions{Extra: search}, "way: a symbolic link that is not in the archive")
	search.Paths = []string{"way/"}
	c.expect(Open(t, throughLink), disk.CompareOptions{Extra: search}, "way/.hidden: a file")
	if !portable && unix.Setxattr(c.path("t/d"), "user.a", nil, 0) == nil {
		c.expect(Open(t, throughLink), disk.CompareOptions{Extra: search}, "way: xattrs differ: user.a", "way/.hidden")
	}
}

func TestCompareKeepsOrderAcrossRounds(t *testing.T) {
	var want []string
	c := &comparison{T: t, dir: t.TempDir()}
	data := Build(t, archive.Options{}, func(b Builder) {
		for i := range 20_000 {
			b.File(fmt.Sprintf("%05d", i), "x")
			want = append(want, fmt.Sprintf("%05d: not on disk", i))
		}
	})
	c.expect(Open(t, data), disk.CompareOptions{}, want...)
}

func TestCompareRefuses(t *testing.T) {
	c := newComparison(t)
	stream, err := archive.NewStreamReader(bytes.NewReader(c.data))
	Check(t, err)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	refuses := func(ctx context.Context, source archive.Source, dir string, ignore []disk.Aspect, want error) {
		t.Helper()
		if _, err := disk.Compare(ctx, source, dir, disk.CompareOptions{Ignore: ignore}); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
	refuses(t.Context(), stream, c.dir, nil, fs.ErrInvalid)
	refuses(t.Context(), Open(t, c.data), c.dir, []disk.Aspect{disk.AspectMissing}, fs.ErrInvalid)
	refuses(t.Context(), Open(t, c.data), c.path("none"), nil, fs.ErrNotExist)
	refuses(t.Context(), Open(t, Stream(t, "data")), c.dir, nil, archive.ErrDataOnly)
	refuses(ended, Open(t, c.data), c.dir, nil, context.Canceled)
}
