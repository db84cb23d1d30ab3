package archive_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
	"github.com/huffar/huffar/block"
)

func verify(t *testing.T, data []byte) archive.Report {
	t.Helper()
	report, err := archive.Verify(t.Context(), bytes.NewReader(data), archive.ReadOptions{})
	Check(t, err)
	return report
}

// manyFiles adds enough for several pages.
func manyFiles(b Builder) {
	for i := range 7000 {
		b.File(fmt.Sprintf("dir%02d/file%04d", i/100, i), Text(uint64(i), i%900))
	}
}

func TestBytesDependOnNothingButTheCalls(t *testing.T) {
	big := Text(1, 9<<20)
	var want []byte
	for _, workers := range []int{1, 2, 16} {
		got := Build(t, archive.Options{Workers: workers, BlockSize: 100_000}, func(b Builder) {
			if workers == 1 {
				b.File("big", big)
			} else {
				_, err := b.AddAt(&archive.Entry{Name: "big", Mode: 0o644, Size: int64(len(big)), ModTime: Time}, strings.NewReader(big), func(error) {})
				Check(t, err)
			}
			if workers == 2 {
				Check(t, b.Wait())
			}
			manyFiles(b)
		})
		if want == nil {
			want = got
			verify(t, got)
		} else if !bytes.Equal(got, want) {
			t.Errorf("%d workers gave other bytes", workers)
		}
	}
}

func TestEveryLevelHoldsTheSameEntries(t *testing.T) {
	want := Listing(t, Build(t, Small, Builder.Everything))
	for _, level := range []block.Level{block.Store, block.Entropy, block.Fast, block.Deep, block.Strong, block.Best} {
		data := Build(t, archive.Options{Level: level}, Builder.Everything)
		if report := verify(t, data); !slices.Equal(Listing(t, data), want) || report.Info != Open(t, data).Info() {
			t.Errorf("level %d differs: %+v", level, report.Info)
		}
	}
}

func TestInvalidEntriesAreRefusedAndTheWriterGoesOn(t *testing.T) {
	data := Build(t, Small, func(b Builder) {
		for _, e := range []archive.Entry{
			{Name: ""}, {Name: "."}, {Name: "/a"}, {Name: "a/"}, {Name: "a//b"}, {Name: "../a"}, {Name: "a/../b"}, {Name: "a\x00"},
			{Name: strings.Repeat("n", archive.MaxNameSize+1)},
			{Name: "a", Size: -1}, {Name: "a", Size: 1}, {Name: "a", Mode: fs.ModeSocket}, {Name: "a", Mode: fs.ModeSymlink},
			{Name: "a", Size: 9, Holes: []archive.Range{{Offset: 0, Length: 10}}},
			{Name: "a", Size: 9, Holes: []archive.Range{{Offset: 0, Length: 4}, {Offset: 4, Length: 5}}},
			{Name: "a", Xattrs: []archive.Xattr{{Name: "x", Value: strings.Repeat("v", archive.MaxXattrSize)}}},
		} {
			if _, err := b.Add(&e, nil); !errors.Is(err, archive.ErrInvalid) {
				t.Errorf("%.60q: error %v", e.Name, err)
			}
		}
		file, dir := b.File("sound", "content"), b.Entry(archive.Entry{Name: "dir", Mode: fs.ModeDir}, "")
		_, fromDir := b.AddCopy(&archive.Entry{Name: "a"}, dir)
		_, otherType := b.AddHardLink(&archive.Entry{Name: "a", Mode: fs.ModeNamedPipe}, file)
		var foreign archive.Ref
		Build(t, Small, func(other Builder) { foreign = other.File("sound", "another") })
		_, otherWriter := b.AddCopy(&archive.Entry{Name: "a"}, foreign)
		_, unheard := b.AddAt(&archive.Entry{Name: "a", Size: 1}, strings.NewReader("a"), nil)
		for i, err := range []error{fromDir, otherType, otherWriter, unheard} {
			if !errors.Is(err, archive.ErrInvalid) {
				t.Errorf("call %d: error %v", i, err)
			}
		}
	})
	if got := Names(t, Open(t, data)); got != "sound dir" {
		t.Errorf("got %q", got)
	}
}

func TestAnEntryAtEveryLimit(t *testing.T) {
	e := archive.Entry{
		Name: strings.Repeat("n", archive.MaxNameSize), Size: 1<<62 - 1,
		Xattrs: []archive.Xattr{{Name: "x", Value: Noise(1, archive.MaxXattrSize-1)}},
	}
	const stride = 1 << 42
	for i := range int64(archive.MaxHoles) {
		e.Holes = append(e.Holes, archive.Range{Offset: i*stride + 1, Length: stride - 1})
	}
	e.Holes[len(e.Holes)-1].Length = e.Size - e.Holes[len(e.Holes)-1].Offset
	data := Build(t, Small, func(b Builder) { b.Entry(e, strings.Repeat("x", archive.MaxHoles)) })
	r := Open(t, data)
	got, err := r.Lookup(e.Name)
	Check(t, err)
	var around [3]byte
	if _, err := r.OpenEntry(got).ReadAt(around[:], 5*stride-1); err != nil || string(around[:]) != "\x00x\x00" || got.Xattrs[0] != e.Xattrs[0] {
		t.Errorf("read %q, error %v", around, err)
	}
}

func TestPaddingIsNeverGivenAsContent(t *testing.T) {
	var readErr error
	data := Build(t, Small, func(b Builder) {
		b.File("before", "before")
		if _, err := b.Add(&archive.Entry{Name: "failed", Size: 9000}, iotest.ErrReader(fs.ErrPermission)); !errors.Is(err, archive.ErrIncomplete) || !errors.Is(err, fs.ErrPermission) {
			t.Errorf("error %v", err)
		}
		ref, err := b.AddAt(&archive.Entry{Name: "shrunk", Size: 9000}, strings.NewReader(Text(1, 5000)), func(err error) { readErr = err })
		Check(t, err)
		b.HardLink("shrunk too", ref)
		b.File("then", "after")
	})
	if got := verify(t, data).Incomplete; !slices.Equal(got, []string{"failed", "shrunk", "shrunk too"}) || !errors.Is(readErr, io.ErrUnexpectedEOF) {
		t.Errorf("incomplete: %q; read error %v", got, readErr)
	}
	r, streamed := Open(t, data), unpackStream(t, data)
	for name, want := range map[string]string{"before": "before", "then": "after", "failed": "", "shrunk": ""} {
		got, err := fs.ReadFile(r, name)
		e, _ := r.Lookup(name)
		if whole := want != ""; whole != (err == nil) || whole && string(got) != want || e.Incomplete == whole || streamed[name] != want {
			t.Errorf("%s: error %v, marked %t, streamed %.20q", name, err, e.Incomplete, streamed[name])
		}
	}
}

type failingWriter struct{ room int }

func (w *failingWriter) Write(b []byte) (int, error) {
	if w.room -= len(b); w.room < 0 {
		return 0, io.ErrShortWrite
	}
	return len(b), nil
}

func TestAnyFailedWriteFailsTheArchiveAndReleasesItsSources(t *testing.T) {
	content := Noise(1, 300_000)
	write := func(out io.Writer) error {
		w, err := archive.NewWriter(t.Context(), out, archive.Options{BlockSize: 40_000})
		Check(t, err)
		added, released := 0, make(chan error, 4)
		for range cap(released) {
			if _, err := w.AddAt(&archive.Entry{Name: "f", Size: int64(len(content))}, strings.NewReader(content), func(err error) { released <- err }); err == nil {
				added++
			}
		}
		if err = w.Close(); len(released) != added {
			t.Fatalf("%d sources of %d were released", len(released), added)
		}
		return err
	}
	var whole bytes.Buffer
	Check(t, write(&whole))
	for room := whole.Len() - 1; room >= 0; room -= 30_011 {
		if err := write(&failingWriter{room}); !errors.Is(err, io.ErrShortWrite) {
			t.Fatalf("with room for %d bytes: %v", room, err)
		}
	}
}

func TestContextsCancel(t *testing.T) {
	data := Build(t, Small, manyFiles)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	w, err := archive.NewWriter(ctx, io.Discard, Small)
	Check(t, err)
	_, addErr := w.Add(&archive.Entry{Name: "a"}, nil)
	stream, err := archive.NewDataWriter(ctx, io.Discard, Small)
	Check(t, err)
	_, writeErr := stream.Write([]byte("a"))
	_, verifyErr := archive.Verify(ctx, bytes.NewReader(data), archive.ReadOptions{})
	_, readErr := io.ReadAll(archive.NewDataReader(ctx, bytes.NewReader(Stream(t, "a")), archive.ReadOptions{}))
	var entriesErr error
	for _, entriesErr = range Open(t, data).Entries(ctx) { //nolint:revive // the last error is the result
	}
	for i, err := range []error{addErr, w.Close(), writeErr, stream.Close(), verifyErr, readErr, entriesErr} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("call %d: %v", i, err)
		}
	}
}

func TestABareStream(t *testing.T) {
	for _, size := range []int{0, 1, 4096, 4097, 4096*4096 + 1} {
		want := Text(1, min(size, 50_000)) + strings.Repeat("x", max(0, size-50_000))
		data := Stream(t, want)
		got, err := io.ReadAll(archive.NewDataReader(t.Context(), iotest.HalfReader(bytes.NewReader(data)), archive.ReadOptions{}))
		if info := verify(t, data).Info; err != nil || string(got) != want || info.Entries != 0 {
			t.Errorf("%d bytes: got %d, error %v, %+v", size, len(got), err, info)
		}
		if last, err := Open(t, data).ReadBlock(int64(size-1) / 4096); size > 0 && (err != nil || string(last) != want[(size-1)/4096*4096:]) {
			t.Errorf("%d bytes: the last block is %q, error %v", size, last, err)
		}
	}
}

func TestAddTakesASparseFileWhole(t *testing.T) {
	const file = "\x00\x00ab\x00\x00\x00c\x00"
	e := archive.Entry{Name: "f", Size: int64(len(file)), Holes: []archive.Range{{Length: 2}, {Offset: 4, Length: 3}, {Offset: 8, Length: 1}}}
	for _, content := range []io.Reader{strings.NewReader(file + "next"), bytes.NewBufferString(file + "next")} {
		r := Open(t, Build(t, Small, func(b Builder) {
			_, err := b.Add(&e, content)
			Check(t, err)
		}))
		got, err := fs.ReadFile(r, "f")
		if rest, _ := io.ReadAll(content); err != nil || string(got) != file || string(rest) != "next" || r.Info().DataBytes != 3 {
			t.Errorf("%T: got %q and left %q, error %v", content, got, rest, err)
		}
	}
}

func TestAnArchiveOfFilesIsNoStream(t *testing.T) {
	for _, content := range []string{"", Text(1, 20_000)} {
		var out bytes.Buffer
		data := Build(t, Small, func(b Builder) { b.File("f", content) })
		if err := archive.CopyData(t.Context(), &out, bytes.NewReader(data), archive.ReadOptions{}); !errors.Is(err, archive.ErrHasEntries) || out.Len() > 0 {
			t.Errorf("copied %d bytes, error %v", out.Len(), err)
		}
	}
}
