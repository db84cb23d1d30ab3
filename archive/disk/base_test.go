//go:build linux

package disk_test

import (
	"bytes"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// A series is a tree and its archives, each of which has the one before as its base.
type series struct {
	*testing.T
	tree, shelf string
	options     disk.CreateOptions
	count       int
	events      Events // of the last run
	borrowed    int64
}

func newSeries(t *testing.T, files map[string]string) *series {
	return &series{T: t, tree: makeTree(t, files), shelf: t.TempDir(), options: disk.CreateOptions{Stamps: true}}
}

func (s *series) path(name string) string { return filepath.Join(s.tree, name) }

func (s *series) write(name, content string) {
	Check(s, os.WriteFile(s.path(name), []byte(content), 0o644))
}

func (s *series) rename(from, to string) { Check(s, os.Rename(s.path(from), s.path(to))) }

func (s *series) writeAt(name, content string, offset int64) {
	file, err := os.OpenFile(s.path(name), os.O_WRONLY|os.O_CREATE, 0o644)
	Check(s, err)
	defer file.Close()
	_, err = file.WriteAt([]byte(content), offset)
	Check(s, err)
}

// settle lets the clock tick, so that the next stamps are proof.
func (*series) settle() { time.Sleep(40 * time.Millisecond) }

func (s *series) open(number int) *archive.Reader {
	r, err := archive.Open(filepath.Join(s.shelf, fmt.Sprint(number)))
	Check(s, err)
	s.Cleanup(func() { _ = r.Close() })
	return r
}

func (s *series) shelve(data []byte) {
	Check(s, os.WriteFile(filepath.Join(s.shelf, fmt.Sprint(s.count)), data, 0o644))
	s.count++
}

func (s *series) build(options disk.CreateOptions) []byte {
	s.events, s.borrowed = nil, 0
	options.Dir, options.Observer = s.tree, s.events.Observer()
	if s.count > 0 {
		options.Base = &disk.Base{Reader: s.open(s.count - 1), Name: fmt.Sprint(s.count - 1)}
		options.Base.Borrowed = func(bytes int64) { s.borrowed += bytes }
		defer options.Base.Reader.Close()
	}
	coding := archive.Options{BlockSize: 64 << 10, Workers: options.Workers, Stamps: options.Stamps}
	return Build(s, coding, func(b Builder) {
		_, err := disk.Create(s.Context(), b.Writer, []string{"."}, options)
		Check(s, err)
	})
}

// next adds an archive, which must extract to the tree, and store from least to most bytes of content.
func (s *series) next(least, most int64, events ...string) *archive.Reader {
	s.Helper()
	s.shelve(s.build(s.options))
	s.events.Expect(s, events...)
	r := s.open(s.count - 1)
	if stored := r.Info().DataBytes; stored < least || stored > most {
		s.Errorf("archive %d stores %d bytes, want %d to %d", s.count-1, stored, least, most)
	}
	dir := restored(s.T, r)
	if !s.options.LatestTime.IsZero() {
		wantFiles(s.T, dir, contents(s.T, s.tree))
	} else if got, want := snapshot(s.T, dir), snapshot(s.T, s.tree); got != want {
		s.Errorf("archive %d gives\n%s\nwant\n%s", s.count-1, got, want)
	}
	return r
}

const anySize = 1 << 40

// opened returns the files at the top of the tree that run opens.
func (s *series) opened(run func()) (names []string) {
	watch, err := unix.InotifyInit1(unix.IN_NONBLOCK)
	Check(s, err)
	defer func() { _ = unix.Close(watch) }()
	_, err = unix.InotifyAddWatch(watch, s.tree, unix.IN_OPEN)
	Check(s, err)
	run()
	events := make([]byte, 1<<16)
	n, _ := unix.Read(watch, events)
	children, err := os.ReadDir(s.tree)
	Check(s, err)
	for _, child := range children {
		if bytes.Contains(events[:max(n, 0)], []byte(child.Name()+"\x00")) {
			names = append(names, child.Name())
		}
	}
	return names
}

func needInodes(t *testing.T) {
	t.Helper()
	if portable {
		t.Skip("the portable file layer sees no inodes")
	}
}

func TestOnlyChangedFilesAreOpened(t *testing.T) {
	needInodes(t)
	for name, options := range map[string]disk.CreateOptions{
		"plain":        {Stamps: true},
		"reproducible": {Stamps: true, NoOwners: true, LatestTime: Time},
		"dereference":  {Stamps: true, Dereference: true},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSeries(t, map[string]string{
				"small": Text(1, 900), "twin": Text(1, 900), "large": Noise(1, 300_000), "empty": "", "sly": "before",
			})
			s.options = options
			Check(t, os.Link(s.path("large"), s.path("linked")))
			_ = unix.Setxattr(s.path("small"), "user.note", []byte("kept"), 0) // not every file system has them
			Check(t, os.Chtimes(s.path("sly"), Time, Time))
			s.settle()
			s.next(300_906, 300_906)
			s.write("sly", "after!")
			Check(t, os.Chtimes(s.path("sly"), Time, Time))
			if got := s.opened(func() { s.build(s.options) }); fmt.Sprint(got) != "[sly]" {
				t.Errorf("opened %v", got)
			}
			twin, err := s.next(6, 6).Lookup("twin")
			Check(t, err)
			if twin.Origin != "small" || s.borrowed != 601_800 {
				t.Errorf("the duplicate's origin is %q, and %d bytes are borrowed", twin.Origin, s.borrowed)
			}
		})
	}
}

func TestAFollowedLinkStaysANameOfItsFile(t *testing.T) {
	needInodes(t)
	s := newSeries(t, map[string]string{"a": Text(1, 900), "c": "->a"})
	s.options.Dereference = true
	Check(t, os.Link(s.path("a"), filepath.Join(t.TempDir(), "outside")))
	s.settle()
	s.shelve(s.build(s.options))
	r := Open(t, s.build(s.options))
	a, err := r.Lookup("a")
	Check(t, err)
	c, err := r.Lookup("c")
	Check(t, err)
	link := r.StampOf(a).Link
	if !c.HardLink || r.Info().DataBytes != 0 || link != r.StampOf(c).Link || link == [16]byte{} {
		t.Errorf("got %+v, and %d bytes stored", c, r.Info().DataBytes)
	}
}

func TestMovedAndCopiedFilesAreBorrowed(t *testing.T) {
	for _, stamps := range []bool{true, false} {
		large := Noise(2, 400_000)
		s := newSeries(t, map[string]string{"d/small": Noise(1, 5000), "d/large": large, "mode": Noise(3, 10)})
		s.options.Stamps = stamps
		s.next(405_010, 405_010)
		s.rename("d", "e")
		s.write("copy", Noise(1, 5000))
		s.write("large-copy", large)
		Check(t, os.Chmod(s.path("mode"), 0o600))
		s.next(0, 0)
		// Its samples, and so its hint, are those of the others.
		s.write("lookalike", large[:50_000]+"?"+large[50_001:])
		s.write("new1", Noise(4, 700))
		s.write("new2", Noise(4, 700))
		s.next(701, 701)
	}
}

func TestALargeFileStoresWhatChanged(t *testing.T) {
	old := Noise(1, 1<<20)
	for name, c := range map[string]struct {
		content string
		most    int64
	}{
		"appended":    {old + Noise(2, 9000), 9000},
		"cut":         {old[:700_001], 0},
		"beheaded":    {old[300_001:], 0},
		"overwritten": {"xy" + old[2:500_000] + Noise(2, 100_000) + old[600_000:], 100_002},
		"inserted":    {old[:200_003] + "new" + old[200_003:800_000] + Noise(2, 70_000) + old[800_000:], 70_003},
		"removed":     {old[:200_003] + old[200_010:], 0},
		"swapped":     {old[500_000:] + old[:500_000], 0},
	} {
		for _, renamed := range []bool{false, true} {
			t.Run(fmt.Sprint(name, renamed), func(t *testing.T) {
				s := newSeries(t, map[string]string{"file": old})
				s.next(1<<20, 1<<20)
				s.write("file", c.content)
				if renamed {
					needInodes(t)
					s.rename("file", "file.1")
					s.write("file", "")
				}
				s.next(0, c.most)
				s.next(0, 0)
			})
		}
	}
}

func TestAChangedCopyIsFoundByItsHead(t *testing.T) {
	old := Noise(1, 500_000)
	s := newSeries(t, map[string]string{"file": old})
	s.options.Stamps = false
	s.next(500_000, 500_000)
	s.write("one", old+Noise(2, 5000))
	s.write("two", old+Noise(2, 5000))
	s.next(5000, 5000)
}

func TestASparseFileStoresWhatChanged(t *testing.T) {
	s := newSeries(t, nil)
	s.writeAt("disk", Noise(1, 256<<10), 1<<20)
	s.writeAt("disk", Noise(2, 256<<10), 4<<20)
	s.next(512<<10, anySize)
	s.writeAt("disk", Noise(3, 4096), 1<<20-4096)
	s.writeAt("disk", Noise(4, 4096), 3<<20)
	s.writeAt("disk", "changed", 4<<20+99_999)
	s.next(8192, 8199)
	s.rename("disk", "moved")
	s.next(0, 0)
}

func TestWhatIsDamagedOrIncompleteIsStoredAgain(t *testing.T) {
	files := map[string]string{"a": Noise(1, 64<<10), "b": Noise(2, 256<<10), "c": Noise(3, 900), "d": "short\x00\x00"}
	s := newSeries(t, files)
	data := Build(t, archive.Options{BlockSize: 64 << 10}, func(b Builder) {
		b.File("a", files["a"])
		b.File("b", files["b"])
		b.File("c", files["c"])
		_, _ = b.Add(&archive.Entry{Name: "d", Mode: 0o644, Size: 7}, strings.NewReader("short"))
	})
	s.shelve(Damage(t, Damage(t, data, 0), 2))
	s.next(320<<10+7, 320<<10+7, "notice a: stored again", "notice b: stored again", "notice d: stored again", "notice 0: part")
}

func TestTheBaseMayBeUnsorted(t *testing.T) {
	s := newSeries(t, map[string]string{"a": Noise(1, 900), "b": Noise(2, 900), "moved": Noise(3, 900)})
	s.shelve(Build(t, Small, func(b Builder) {
		b.File("z", Noise(3, 900))
		b.File("b", Noise(9, 900))
		b.File("a", Noise(1, 900))
		b.File("b", Noise(2, 900))
	}))
	s.next(0, 0)
}

// edit makes one change of a random kind.
func (s *series) edit(rng *rand.Rand) {
	name := fmt.Sprintf("d%d/f%d", rng.IntN(2), rng.IntN(5))
	other := fmt.Sprintf("d%d/f%d", rng.IntN(2), rng.IntN(5))
	noise := Noise(byte(rng.Uint32()), []int{0, 30, 3000, 20_000, 200_000}[rng.IntN(5)])
	info, err := os.Lstat(s.path(name))
	if err != nil || !info.Mode().IsRegular() {
		_ = os.Remove(s.path(name))
		s.write(name, noise)
		return
	}
	data, err := os.ReadFile(s.path(name))
	Check(s, err)
	content := string(data)
	at := rng.IntN(len(content) + 1)
	kind := rng.IntN(13)
	if kind < 4 && other != name {
		_ = os.Remove(s.path(other))
	} else if kind < 4 {
		return
	}
	switch kind {
	case 0:
		s.rename(name, other)
	case 1:
		s.write(other, content)
	case 2:
		if !portable {
			Check(s, os.Link(s.path(name), s.path(other)))
		}
	case 3:
		Check(s, os.Symlink("nowhere", s.path(other)))
	case 4:
		Check(s, os.Remove(s.path(name)))
	case 5:
		Check(s, os.Chmod(s.path(name), 0o600|fs.FileMode(rng.IntN(0o100))))
	case 6:
		s.writeAt(name, noise, int64(len(content)+rng.IntN(2)*50_000))
	case 7:
		Check(s, os.Truncate(s.path(name), int64(at)))
	case 8:
		s.write(name, content[:at]+noise+content[at:])
	case 9:
		s.write(name, content[:at/2]+content[at:])
	case 10: // the size and the time stay
		s.writeAt(name, noise[:min(len(noise), len(content)-at, 99)], int64(at))
		Check(s, os.Chtimes(s.path(name), info.ModTime(), info.ModTime()))
	case 11:
		if !portable {
			_ = unix.Setxattr(s.path(name), "user.note", fmt.Append(nil, at), 0) // not every file system has them
		}
	case 12:
		s.rename("d0", "swap")
		s.rename("d1", "d0")
		s.rename("swap", "d1")
	}
}

func TestEachIncrementExtractsToTheTreeOfItsDay(t *testing.T) {
	rng := rand.New(rand.NewPCG(14, 0))
	s := newSeries(t, map[string]string{"d0/f0": Text(1, 300_000), "d1/f0": Noise(1, 200_000)})
	var days []string
	var borrowed int64
	for day := range 101 {
		for range rng.IntN(5) {
			s.edit(rng)
		}
		s.options.Stamps = day%10 != 9
		if day%5 == 0 {
			s.settle() // or else the stamps would depend on the moment
			alone := s.build(disk.CreateOptions{Stamps: true, Workers: 1})
			if !bytes.Equal(alone, s.build(disk.CreateOptions{Stamps: true, Workers: 3, Calls: 7})) {
				t.Errorf("day %d: the bytes depend on the workers", day)
			}
		}
		s.shelve(s.build(s.options))
		s.events.Expect(t)
		borrowed += s.borrowed
		days = append(days, snapshot(t, s.tree))
	}
	var total int64
	for day, want := range days {
		r := s.open(day)
		total += r.Info().FileBytes
		if got := snapshot(t, restored(t, r)); got != want {
			t.Fatalf("day %d gives\n%s\nwant\n%s", day, got, want)
		}
		Check(t, r.Close())
	}
	if borrowed < total/2 {
		t.Errorf("only %d of %d bytes were borrowed", borrowed, total)
	}
}

func TestAFileThatGrowsEveryDayComesFromFewParts(t *testing.T) {
	content := Noise(1, 300_000)
	s := newSeries(t, map[string]string{"log": content})
	s.next(300_000, 300_000)
	for day := range 30 {
		s.writeAt("log", Noise(byte(day+2), 1000), int64(300_000+1000*day))
		parts, err := s.next(1000, 40_000).Parts()
		if Check(t, err); len(parts) > 9 {
			t.Fatalf("on day %d it has %d parts", day, len(parts))
		}
	}
}
