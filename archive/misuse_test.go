package archive_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

func expectKind(t *testing.T, kind error, results map[string]error) {
	t.Helper()
	for name, err := range results {
		if !errors.Is(err, kind) {
			t.Errorf("%s: got %.200v, want %v", name, err, kind)
		}
	}
}

func errorOf[T any](_ T, err error) error { return err }

func TestAWriterRefusesWhatAReaderWould(t *testing.T) {
	long := strings.Repeat("n", archive.MaxNameSize+1)
	manyXattrs := slices.Repeat([]archive.Xattr{{Name: "k"}}, 1<<16+1)
	hugeHole := []archive.Range{{Length: 1 << 62}}
	manyHoles := make([]archive.Range, archive.MaxHoles+1)
	for i := range manyHoles {
		manyHoles[i] = archive.Range{Offset: 2 * int64(i), Length: 1}
	}
	data := Build(t, Small, func(b Builder) {
		add := func(e archive.Entry) error {
			e.Name = "a"
			return errorOf(b.Add(&e, strings.NewReader("content")))
		}
		fifo := b.Entry(archive.Entry{Name: "fifo", Mode: fs.ModeNamedPipe}, "")
		dir := b.Entry(archive.Entry{Name: "dir", Mode: fs.ModeDir}, "")
		expectKind(t, archive.ErrInvalid, map[string]error{
			"a target too long":            add(archive.Entry{Mode: fs.ModeSymlink, Target: long}),
			"a file with a target":         add(archive.Entry{Target: "b"}),
			"a size too large":             add(archive.Entry{Size: 1 << 62, Holes: hugeHole}),
			"a directory with a size":      add(archive.Entry{Mode: fs.ModeDir, Size: 1}),
			"a user's name too long":       add(archive.Entry{Owner: &archive.Owner{User: long[:256]}}),
			"a group's name too long":      add(archive.Entry{Owner: &archive.Owner{Group: long[:256]}}),
			"too many holes":               add(archive.Entry{Size: 2 * int64(len(manyHoles)), Holes: manyHoles}),
			"an empty hole":                add(archive.Entry{Size: 2, Holes: []archive.Range{{Offset: 1}}}),
			"an attribute's name too long": add(archive.Entry{Xattrs: []archive.Xattr{{Name: long}}}),
			"an attribute's name with NUL": add(archive.Entry{Xattrs: []archive.Xattr{{Name: "k\x00"}}}),
			"too many attributes":          add(archive.Entry{Xattrs: manyXattrs}),
			"a copy of a FIFO":             errorOf(b.AddCopy(&archive.Entry{Name: "a", Mode: fs.ModeNamedPipe}, fifo)),
			"a hard link to a directory":   errorOf(b.AddHardLink(&archive.Entry{Name: "a", Mode: fs.ModeDir}, dir)),
		})
	})
	if got := Names(t, Open(t, data)); got != "fifo dir" {
		t.Errorf("got %q", got)
	}
}

func TestOptionsOutOfRangeAreRefused(t *testing.T) {
	start := func(options archive.Options) error {
		return errorOf(archive.NewWriter(t.Context(), io.Discard, options))
	}
	expectKind(t, archive.ErrInvalid, map[string]error{
		"small blocks":     start(archive.Options{BlockSize: archive.MinBlockSize - 1}),
		"large blocks":     start(archive.Options{BlockSize: archive.MaxBlockSize + 1}),
		"a level too low":  start(archive.Options{BlockSize: archive.MinBlockSize, Level: -99}),
		"a level too high": start(archive.Options{BlockSize: archive.MinBlockSize, Level: 99}),
	})
}

func TestAClosedWriterWritesNoMore(t *testing.T) {
	var out bytes.Buffer
	w, err := archive.NewWriter(t.Context(), &out, Small)
	Check(t, err)
	Check(t, w.Close())
	expectKind(t, archive.ErrClosed, map[string]error{
		"Add":   errorOf(w.Add(&archive.Entry{Name: "a"}, nil)),
		"Wait":  w.Wait(),
		"Close": w.Close(),
	})
	w.Abort()
	verify(t, out.Bytes())
}

func TestReadsOutOfRangeAreRefused(t *testing.T) {
	r := Open(t, soundPlan().forge())
	expectKind(t, fs.ErrNotExist, map[string]error{
		"block -1":       errorOf(r.ReadBlock(-1)),
		"block 2 of two": errorOf(r.ReadBlock(2)),
		"another name":   errorOf(r.Lookup("b")),
	})
	e, err := r.Lookup("a")
	Check(t, err)
	file := r.OpenEntry(e)
	expectKind(t, fs.ErrInvalid, map[string]error{
		"a seek before the start": errorOf(file.Seek(-1, io.SeekStart)),
		"a read before the start": errorOf(file.ReadAt(make([]byte, 1), -1)),
	})
	Check(t, file.Close())
	expectKind(t, fs.ErrClosed, map[string]error{
		"a read after Close": errorOf(file.Read(make([]byte, 1))),
		"a second Close":     file.Close(),
	})

	u := archive.NewUnpacker(t.Context(), r, archive.UnpackOptions{})
	if u.Copy(io.Discard, e, archive.Range{Length: 1}) == nil {
		t.Error("an Unpacker that is not in order took a Copy")
	}
	Check(t, u.Close())
}

func TestAnInputThatFailsIsNotTakenForWhole(t *testing.T) {
	data := soundPlan().forge()
	// The size was taken before the file shrank.
	expectKind(t, archive.ErrTruncated, map[string]error{
		"a file that shrank": errorOf(archive.NewReader(bytes.NewReader(data[:100]), int64(len(data)))),
	})
	failing := io.MultiReader(bytes.NewReader(data), iotest.ErrReader(fs.ErrPermission))
	expectKind(t, fs.ErrPermission, map[string]error{
		"an error after the footer": errorOf(archive.Verify(t.Context(), failing, archive.ReadOptions{})),
	})
}

func TestRepairSaysThatAFileIsEmpty(t *testing.T) {
	_, err := archive.Repair(t.Context(), io.Discard, bytes.NewReader(nil), 0, archive.RepairOptions{})
	if !errors.Is(err, archive.ErrNotArchive) || !strings.Contains(err.Error(), "empty") {
		t.Errorf("got %v", err)
	}
}

func TestALongForeignStreamIsNotReadToItsEnd(t *testing.T) {
	zeros := &io.LimitedReader{R: io.NewSectionReader(onlyFooter{}, 0, 1<<40), N: 128 << 20}
	if _, err := archive.NewStreamReader(zeros); !errors.Is(err, archive.ErrNotArchive) || zeros.N == 0 {
		t.Errorf("got %v, with %d bytes left", err, zeros.N)
	}
}
