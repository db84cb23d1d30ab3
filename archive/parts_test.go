package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// shelf is a PartFinder in memory. It counts reads, and the files that are open.
type shelf struct {
	parts                 map[string][][]byte
	reads, open, mostOpen atomic.Int64
}

type shelved struct {
	*bytes.Reader
	shelf *shelf
}

func (f shelved) ReadAt(b []byte, offset int64) (int, error) {
	f.shelf.reads.Add(1)
	return f.Reader.ReadAt(b, offset)
}

func (f shelved) Close() error {
	f.shelf.open.Add(-1)
	return nil
}

func (s *shelf) FindPart(name string) (files []archive.PartFile, err error) {
	for _, data := range s.parts[name] {
		files = append(files, shelved{bytes.NewReader(data), s})
		s.mostOpen.Store(max(s.mostOpen.Load(), s.open.Add(1)))
	}
	return files, nil
}

func shelfWith(name string, candidates ...[]byte) *shelf {
	return &shelf{parts: map[string][][]byte{name: candidates}}
}

func (s *shelf) reader(t *testing.T, data []byte) *archive.Reader {
	t.Helper()
	r := Open(t, data)
	r.SetParts(s)
	return r
}

// borrowAll returns an archive that borrows every entry of base.
func borrowAll(t *testing.T, base []byte, name string) []byte {
	t.Helper()
	r := Open(t, base)
	lender, err := archive.NewLender(r, name)
	Check(t, err)
	return Build(t, archive.Options{}, func(b Builder) {
		for from, err := range r.Entries(t.Context()) {
			Check(t, err)
			e := *from
			Check(t, lender.LendAll(&e, from))
			_, err = b.Add(&e, nil)
			Check(t, err)
		}
	})
}

// unpacked returns each file's content, or its error, as an Unpacker gives it.
func unpacked(t *testing.T, source archive.Source) map[string]string {
	t.Helper()
	files := map[string]string{}
	u := archive.NewUnpacker(t.Context(), source, archive.UnpackOptions{InOrder: true, Workers: 2})
	for e, err := range source.Entries(t.Context()) {
		Check(t, err)
		content, failed := make([]byte, e.Size), false
		Check(t, u.Add(e, archive.Range{Length: e.Size}, func(p archive.Piece) error {
			copy(content[p.Offset:], p.Data)
			if p.Err != nil {
				files[e.Name], failed = "error: "+p.Err.Error(), true
			} else if !failed {
				files[e.Name] = string(content)
			}
			return nil
		}))
	}
	Check(t, u.Close())
	return files
}

func TestLoansOfLoansReadAsWhatWasWritten(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	const size = 60_000
	holes := []archive.Range{{Offset: 10_000, Length: 5000}, {Offset: 55_000, Length: 5000}}
	content := []byte(Noise(1, size))
	parts := &shelf{parts: map[string][][]byte{}}
	var previous *archive.Reader
	for day := range 30 {
		changed := archive.Range{Offset: 15_000 + rng.Int64N(30_000), Length: 1 + rng.Int64N(3000)}
		copy(content[changed.Offset:], Noise(byte(day), int(changed.Length)))
		for _, hole := range holes {
			clear(content[hole.Offset:hole.End()])
		}
		e := &archive.Entry{Name: "f", Size: size, Holes: holes}
		if previous != nil {
			lender, err := archive.NewLender(previous, fmt.Sprint(day-1))
			Check(t, err)
			from, err := previous.Lookup("f")
			Check(t, err)
			for _, span := range [][2]int64{{0, 10_000}, {15_000, changed.Offset}, {changed.End(), 55_000}} {
				Check(t, lender.Lend(e, archive.Range{Offset: span[0], Length: span[1] - span[0]}, from, span[0]))
			}
		}
		data := Build(t, archive.Options{BlockSize: 4096 << (day % 3), Stamps: day%2 == 0}, func(b Builder) {
			add := func() (archive.Ref, error) { return b.Add(e, bytes.NewBuffer(content)) }
			if day%4 < 2 {
				add = func() (archive.Ref, error) { return b.AddAt(e, bytes.NewReader(content), func(error) {}) }
			}
			ref, err := add()
			Check(t, err)
			b.Copy("copy", ref)
		})
		parts.parts[fmt.Sprint(day)] = [][]byte{data}
		previous = parts.reader(t, data)
		if own := previous.Info().DataBytes; day > 0 && own != changed.Length {
			t.Fatalf("day %d stores %d bytes, where %d changed", day, own, changed.Length)
		}
		viaFS, err := fs.ReadFile(previous, "copy")
		if err != nil || !bytes.Equal(viaFS, content) || unpacked(t, previous)["f"] != string(content) {
			t.Fatalf("day %d has other bytes; error %v", day, err)
		}
		_, err = archive.Verify(t.Context(), bytes.NewReader(data), archive.ReadOptions{Parts: parts})
		Check(t, errors.Join(err, previous.Close()))
	}
	listed, err := previous.Parts()
	if Check(t, err); len(listed) < 10 || parts.open.Load() != 0 || parts.mostOpen.Load() > 18 {
		t.Errorf("of %d parts, %d were open at once, and %d still are", len(listed), parts.mostOpen.Load(), parts.open.Load())
	}
}

func twoFiles(t *testing.T, seed byte) []byte {
	t.Helper()
	return Build(t, Small, func(b Builder) {
		b.File("a", Noise(seed, 4096))
		b.File("b", Noise(seed+1, 4096))
	})
}

func TestAPartThatIsNotRightIsNamedAndGivesNoBytes(t *testing.T) {
	base := twoFiles(t, 1)
	data := borrowAll(t, base, "dir/base.hfa")
	for name, c := range map[string]struct {
		candidates [][]byte
		lost, why  string
	}{
		"missing":                 {nil, "a b", "it is missing"},
		"with the very same root": {[][]byte{twoFiles(t, 5)}, "a b", "it is not the archive"},
		"another archive":         {[][]byte{Build(t, Small, Builder.Everything)}, "a b", "it is not the archive"},
		"no archive":              {[][]byte{[]byte(Text(1, 100))}, "a b", "it is not the archive"},
		"damaged":                 {[][]byte{Damage(t, base, 1)}, "b", "block 1 is damaged"},
		"cut":                     {[][]byte{base[:6000]}, "b", "the archive is truncated"},
		"without its index":       {[][]byte{base[:len(base)-100]}, "", ""},
		"after a lookalike":       {[][]byte{twoFiles(t, 5), base}, "", ""},
	} {
		parts := shelfWith("dir/base.hfa", c.candidates...)
		stream, err := archive.NewStreamReader(bytes.NewReader(data))
		Check(t, err)
		stream.SetParts(parts)
		r := parts.reader(t, data)
		for _, files := range []map[string]string{unpacked(t, r), unpacked(t, stream)} {
			for file, want := range map[string]string{"a": Noise(1, 4096), "b": Noise(2, 4096)} {
				_, err := fs.ReadFile(r, file)
				lost := strings.Contains(c.lost, file)
				if lost {
					want = "error: part dir/base.hfa: " + c.why
				}
				if !strings.HasPrefix(files[file], want) || errors.Is(err, archive.ErrPart) != lost {
					t.Errorf("%s: %s is %.80q, and error %v", name, file, files[file], err)
				}
			}
		}

		report, _ := archive.Verify(t.Context(), bytes.NewReader(data), archive.ReadOptions{Parts: parts})
		var named []string
		for _, damage := range report.Damage {
			named = append(named, damage.Files...)
		}
		var repaired bytes.Buffer
		options := archive.RepairOptions{Parts: parts}
		recovery, err := archive.Repair(t.Context(), &repaired, bytes.NewReader(data), int64(len(data)), options)
		Check(t, err)
		if strings.Join(named, " ") != c.lost || len(report.Damage) > 1 || strings.Join(recovery.Lost, " ") != c.lost {
			t.Errorf("%s: verify says %v, and repair loses %v", name, report.Damage, recovery.Lost)
		}
		if saved := len(Listing(t, repaired.Bytes())); saved != 2-len(recovery.Lost) {
			t.Errorf("%s: %d files are saved", name, saved)
		}
	}
}

func TestAnIncompleteFileStaysSoWhenItIsBorrowed(t *testing.T) {
	base := Build(t, Small, func(b Builder) { _, _ = b.Add(&archive.Entry{Name: "f", Size: 10}, strings.NewReader("short")) })
	data, parts := borrowAll(t, base, "base"), shelfWith("base", base)
	r := parts.reader(t, data)
	e, err := r.Lookup("f")
	Check(t, err)
	_, readErr := fs.ReadFile(r, "f")
	report, err := archive.Verify(t.Context(), bytes.NewReader(data), archive.ReadOptions{Parts: parts})
	if !e.Incomplete || !errors.Is(readErr, archive.ErrIncomplete) || err != nil || len(report.Incomplete) != 1 {
		t.Errorf("marked: %t; read gives %v; verify gives %v and %v", e.Incomplete, readErr, report.Incomplete, err)
	}
}

func TestAWriterIgnoresTheLoansOfAnEntryThatWasRead(t *testing.T) {
	base := twoFiles(t, 1)
	r := shelfWith("base", base).reader(t, borrowAll(t, base, "base"))
	e, err := r.Lookup("a")
	Check(t, err)
	copied := Open(t, Build(t, Small, func(b Builder) {
		_, err := b.Add(e, r.OpenEntry(e))
		Check(t, err)
	}))
	parts, err := copied.Parts()
	if Check(t, err); len(parts) > 0 || unpacked(t, copied)["a"] != Noise(1, 4096) {
		t.Errorf("the copy has the parts %v", parts)
	}
}

func TestALoanMustBeInOrderAndClearOfHoles(t *testing.T) {
	r := Open(t, twoFiles(t, 1))
	lender, err := archive.NewLender(r, "base")
	Check(t, err)
	from, err := r.Lookup("a")
	Check(t, err)
	e := &archive.Entry{Name: "f", Size: 9000, Holes: []archive.Range{{Offset: 200, Length: 10}}}
	Check(t, lender.Lend(e, archive.Range{Offset: 10, Length: 10}, from, 0))
	for _, c := range [][3]int64{{15, 10, 0}, {195, 10, 0}, {8995, 10, 0}, {300, 10, 4090}, {300, -1, 0}, {300, 1, -1}} {
		if err := lender.Lend(e, archive.Range{Offset: c[0], Length: c[1]}, from, c[2]); !errors.Is(err, archive.ErrInvalid) {
			t.Errorf("%v: error %v", c, err)
		}
	}
	if _, err := archive.NewLender(r, "../base"); !errors.Is(err, archive.ErrInvalid) {
		t.Errorf("a name that climbs gives error %v", err)
	}
}

func TestPartsThatTakeTurnsAreNotDecodedForEachFile(t *testing.T) {
	const files, bases = 3000, 20
	parts := &shelf{parts: map[string][][]byte{}}
	data := Build(t, archive.Options{}, func(b Builder) {
		var readers []*archive.Reader
		for base := range bases {
			data := Build(t, archive.Options{}, func(b Builder) {
				for i := base; i < files; i += bases {
					b.File(fmt.Sprint(i), Text(uint64(i), 500))
				}
			})
			parts.parts[fmt.Sprint(base)] = [][]byte{data}
			readers = append(readers, Open(t, data))
		}
		for i := range files {
			lender, err := archive.NewLender(readers[i%bases], fmt.Sprint(i%bases))
			Check(t, err)
			e, err := readers[i%bases].Lookup(fmt.Sprint(i))
			Check(t, err)
			Check(t, lender.LendAll(e, e))
			_, err = b.Add(e, nil)
			Check(t, err)
		}
	})
	got := unpacked(t, parts.reader(t, data))
	if got["2999"] != Text(2999, 500) || parts.reads.Load() > 5*bases {
		t.Errorf("%d blocks took %d reads", bases, parts.reads.Load())
	}
}

func TestNoNameLeadsOutOfTheDirectory(t *testing.T) {
	base, outside, dir := twoFiles(t, 1), t.TempDir(), t.TempDir()
	Check(t, os.WriteFile(filepath.Join(outside, "base"), base, 0o644))
	Check(t, os.WriteFile(filepath.Join(dir, "new"), borrowAll(t, base, "link/base"), 0o644))
	if err := os.Symlink(outside, filepath.Join(dir, "link")); err != nil {
		t.Skip(err)
	}
	r, err := archive.Open(filepath.Join(dir, "new"))
	Check(t, err)
	defer r.Close()
	if _, err := fs.ReadFile(r, "a"); !errors.Is(err, archive.ErrPart) {
		t.Errorf("error %v", err)
	}
	r.SetParts(archive.PartsIn(dir, outside))
	_, err = fs.ReadFile(r, "a")
	Check(t, err)
}

func TestStampsAndLabelsComeBackAndDamageToThemIsFound(t *testing.T) {
	stampOf := func(i int) archive.Stamp {
		return archive.Stamp{Inode: uint64(i%3) << 62, ChangeTime: int64(i % 3 * -i), Hint: uint32(i % 5), Link: [16]byte{byte(i % 7)}}
	}
	shard := archive.Shard{Plan: [16]byte{1, 2}, Index: 2, Count: 3}
	r := Open(t, Build(t, archive.Options{Stamps: true, Shard: shard}, func(b Builder) {
		for i := range 5000 {
			b.Entry(archive.Entry{Name: fmt.Sprintf("%04d", i), Stamp: stampOf(i)}, "")
		}
	}))
	i := 0
	for e, err := range r.Entries(t.Context()) {
		if Check(t, err); r.StampOf(e) != stampOf(i) {
			t.Fatalf("%s has the stamp %v", e.Name, r.StampOf(e))
		}
		i++
	}
	if got, err := r.Shard(); got != shard || err != nil {
		t.Errorf("the label is %v, and error %v", got, err)
	}

	base := twoFiles(t, 1)
	data, parts := borrowAll(t, base, "base"), shelfWith("base", base)
	for i := range data {
		data[i] ^= 1
		if _, err := archive.Verify(t.Context(), bytes.NewReader(data), archive.ReadOptions{Parts: parts}); err == nil {
			t.Fatalf("a flip in byte %d passes", i)
		}
		if r, err := archive.NewReader(bytes.NewReader(data), int64(len(data))); err == nil {
			if listed, err := r.Parts(); err == nil && len(listed) != 1 {
				t.Fatalf("a flip in byte %d hides the part", i)
			}
		}
		data[i] ^= 1
	}
	if _, err := archive.NewWriter(t.Context(), io.Discard, archive.Options{Shard: archive.Shard{Index: 1, Count: 1}}); err == nil {
		t.Error("shard 1 of 1 is accepted")
	}
}
