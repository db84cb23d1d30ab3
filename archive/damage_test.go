package archive_test

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
	"github.com/huffar/huffar/block"
)

// unpack returns the stored bytes of each file that comes whole, and the first error.
func unpack(t *testing.T, source archive.Source) (map[string]string, error) {
	t.Helper()
	var failure, pieceErr error
	files := map[string]string{}
	u := archive.NewUnpacker(t.Context(), source, archive.UnpackOptions{Workers: 1, InOrder: true})
	for e, err := range source.Entries(t.Context()) {
		if err == nil && e.Origin == "" {
			var content []byte
			err = u.Add(e, archive.Range{Length: e.Size}, func(p archive.Piece) error {
				if content, pieceErr = append(content, p.Data...), cmp.Or(pieceErr, p.Err); int64(len(content)) == e.DataRange().Length {
					files[e.Name] = string(content)
				}
				return nil
			})
		}
		failure = cmp.Or(failure, err)
	}
	err := u.Close()
	return files, cmp.Or(err, failure, pieceErr)
}

func unpackStream(t *testing.T, data []byte) map[string]string {
	t.Helper()
	s, err := archive.NewStreamReader(bytes.NewReader(data))
	Check(t, err)
	files, _ := unpack(t, s)
	return files
}

func isAnyOf(err error, kinds ...error) bool {
	return slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) })
}

// checkDamaged requires Verify to fail with one of kinds, and the readers to give no wrong byte.
func checkDamaged(t *testing.T, what string, data []byte, want map[string]string, kinds ...error) {
	t.Helper()
	if _, err := archive.Verify(t.Context(), bytes.NewReader(data), archive.ReadOptions{Workers: 1}); !isAnyOf(err, kinds...) {
		t.Fatalf("%s: Verify gave %v", what, err)
	}
	check := func(source archive.Source, err error) {
		var got map[string]string
		if err == nil {
			got, err = unpack(t, source)
		}
		for name, content := range got {
			if original, ok := want[name]; !ok || content != original {
				t.Fatalf("%s: %T gave wrong bytes for %q", what, source, name)
			}
		}
		if err == nil && len(got) != len(want) || err != nil && !isAnyOf(err, kinds...) {
			t.Fatalf("%s: %T gave %d files of %d, and error %v", what, source, len(got), len(want), err)
		}
	}
	check(archive.NewReader(bytes.NewReader(data), int64(len(data))))
	check(archive.NewStreamReader(bytes.NewReader(data)))
}

func TestEveryFlipAndEveryCutIsCaught(t *testing.T) {
	// A mixed block needs two windows of 64 KiB, so it gets an archive of its own, of data that is tiny once coded.
	counter := make([]byte, 64<<10)
	for i := 0; i < len(counter); i += 8 {
		counter[i], counter[i+1], counter[i+2] = 0xff, 0xff, 0xff
	}
	archives := [][]byte{
		Build(t, Small, Builder.Everything),
		Build(t, archive.Options{Level: block.Entropy}, func(b Builder) { b.File("mixed", strings.Repeat("\x00", 64<<10)+string(counter)) }),
	}
	methods := map[block.Method]bool{}
	for _, data := range archives {
		r := Open(t, data)
		for n := range r.Info().Blocks {
			info, _ := r.BlockInfo(n)
			methods[info.Method] = true
		}
		want, err := unpack(t, r)
		Check(t, err)
		step := 1
		if testing.Short() {
			step = 23
		}
		for i := 0; i < len(data); i += step {
			data[i] ^= 1 << (i % 8)
			checkDamaged(t, fmt.Sprint("flip at ", i), data, want, archive.ErrDamaged)
			data[i] ^= 1 << (i % 8)
			checkDamaged(t, fmt.Sprint("cut at ", i+1), data[:min(i+1, len(data)-1)], want, archive.ErrTruncated)
		}
		if _, err := archive.Verify(t.Context(), bytes.NewReader(append(data, 0)), archive.ReadOptions{Workers: 1}); !errors.Is(err, archive.ErrDamaged) {
			t.Errorf("with a byte appended: %v", err)
		}
	}
	if len(methods) != int(block.Mixed)+1 {
		t.Errorf("only these methods were covered: %v", slices.Sorted(maps.Keys(methods)))
	}
}

func TestForeignFilesAreNamed(t *testing.T) {
	padding := strings.Repeat("\x00", 600)
	for content, want := range map[string]string{
		"": "empty", "PK\x03\x04" + padding: "zip", "\x1f\x8b\x08": "gzip", "\x28\xb5\x2f\xfd" + padding: "zstd",
		padding[:257] + "ustar" + padding: "tar", "hello": "not a huffar archive", Noise(1, 5000): "not a huffar archive",
	} {
		_, seekErr := archive.NewReader(strings.NewReader(content), int64(len(content)))
		_, streamErr := archive.NewStreamReader(strings.NewReader(content))
		for _, err := range []error{seekErr, streamErr} {
			if !errors.Is(err, archive.ErrNotArchive) || !strings.Contains(err.Error(), want) {
				t.Errorf("%.10q: got %v, want %s", content, err, want)
			}
		}
	}
}

func TestVerifyNamesTheFilesOfADamagedBlock(t *testing.T) {
	report, err := archive.Verify(t.Context(), bytes.NewReader(Damage(t, Build(t, Small, Builder.Everything), 4)), archive.ReadOptions{})
	if lost, ok := errors.AsType[*archive.BlockError](err); !ok || lost.Block != 4 || len(report.Damage) != 1 ||
		!slices.Equal(report.Damage[0].Files, []string{"d/5-matches", "d/copy", "d/hard"}) {
		t.Errorf("got %v, %+v", err, report.Damage)
	}
}

func repair(t *testing.T, source io.ReaderAt, size int) (repaired []byte, found archive.Recovery) {
	t.Helper()
	var out bytes.Buffer
	found, err := archive.Repair(t.Context(), &out, source, int64(size), archive.RepairOptions{})
	Check(t, err)
	verify(t, out.Bytes())
	return out.Bytes(), found
}

func zeroed(data []byte, ranges ...archive.Range) []byte {
	data = bytes.Clone(data)
	for _, r := range ranges {
		clear(data[r.Offset:r.End()])
	}
	return data
}

func TestRepair(t *testing.T) {
	data := Build(t, Small, Builder.Everything)
	frame := func(n int64) archive.Range { info, _ := Open(t, data).BlockInfo(n); return info.Frame }
	size := int64(len(data))
	for _, c := range []struct {
		name       string
		damaged    []byte
		lost       []string
		unfinished bool
	}{
		{"nothing", data, nil, false},
		{"a lost footer", data[:size-36], nil, false},
		{"a damaged header", zeroed(data, archive.Range{Length: 28}), nil, false},
		{"a lost header, first page and footer", zeroed(data[:size-20], archive.Range{Length: frame(0).Offset}), nil, false},
		{"a zeroed range", zeroed(data, archive.Range{Offset: frame(1).Offset - 5, Length: 200}), []string{"d/1-stored", "d/2-run", "d/3-huffman"}, false},
		{"a cut-off tail", data[:frame(5).Offset+40], []string{"d/5-matches", "d/copy", "d/hard", "d/owned", "d/sparse", "implied/parent/odd \n\xff[name]"}, true},
	} {
		repaired, found := repair(t, bytes.NewReader(c.damaged), len(c.damaged))
		want := slices.DeleteFunc(Listing(t, data), func(line string) bool {
			return slices.ContainsFunc(c.lost, func(name string) bool { return strings.HasPrefix(line, fmt.Sprintf("%q", name)) })
		})
		if got := Listing(t, repaired); !slices.Equal(got, want) || !slices.Equal(found.Lost, c.lost) || found.Unfinished != c.unfinished {
			t.Errorf("%s: %d entries of %d; found %+v", c.name, len(got), len(want), found)
		}
	}

	// With both copies of the page gone, the content survives without names.
	nameless := zeroed(data, archive.Range{Offset: 70, Length: 5}, archive.Range{Offset: frame(5).End() + 50, Length: 5})
	repaired, found := repair(t, bytes.NewReader(nameless), len(nameless))
	if got := Names(t, Open(t, repaired)); found.LostPages != 1 || got != fmt.Sprint("lost+found/bytes-0-", Open(t, data).Info().DataBytes) {
		t.Errorf("got %q; found %+v", got, found)
	}

	headless := zeroed(data[:frame(2).Offset], archive.Range{Length: 70})
	if repaired, found := repair(t, bytes.NewReader(headless), len(headless)); found.LostPages != 1 || Names(t, Open(t, repaired)) != "lost+found/bytes-0-8192" {
		t.Errorf("with no trace of a page, found %+v", found)
	}

	if _, found := repair(t, badSector{bytes.NewReader(data)}, len(data)); !slices.Contains(found.Lost, "d/3-huffman") || len(found.Lost) > 4 {
		t.Errorf("with a bad sector, lost %q", found.Lost)
	}
}

// badSector cannot read the second 4 KiB.
type badSector struct{ io.ReaderAt }

func (s badSector) ReadAt(b []byte, offset int64) (int, error) {
	if offset < 8192 && offset+int64(len(b)) > 4096 {
		n, _ := s.ReaderAt.ReadAt(b[:max(0, 4096-offset)], offset)
		return n, &fs.PathError{Op: "read", Err: syscall.EIO}
	}
	return s.ReaderAt.ReadAt(b, offset)
}

func TestAnArchiveInsideAnArchiveDoesNotMislead(t *testing.T) {
	inner := Build(t, Small, Builder.Everything)
	data := Build(t, archive.Options{Level: block.Store, BlockSize: 32 << 10}, func(b Builder) {
		b.File("inner.hfa", string(inner)+Noise(1, 32<<10-len(inner)))
		b.File("outer", "outer")
	})
	start := bytes.Index(data, inner)
	if _, err := archive.NewReader(bytes.NewReader(data), int64(start+len(inner))); err == nil {
		t.Error("cut at the end of the inner archive, it opened")
	}
	damaged := zeroed(data[:len(data)-1], archive.Range{Length: int64(start)})
	if repaired, _ := repair(t, bytes.NewReader(damaged), len(damaged)); Names(t, Open(t, repaired)) != "outer" {
		t.Errorf("got %q", Names(t, Open(t, repaired)))
	}
}

func TestRepairWithoutARootDoesNotVouchForTheEnd(t *testing.T) {
	bare := Stream(t, Text(1, 10_000))
	last, _ := Open(t, bare).BlockInfo(2)
	named := Build(t, Small, func(b Builder) { b.File("empty", ""); b.File("file", "content") })
	mirror := int64(bytes.Index(named, []byte("\xa7hfM")))
	for what, data := range map[string][]byte{
		"the last block":          zeroed(bare, archive.Range{Offset: last.Frame.Offset, Length: 9}),
		"both copies of the page": zeroed(named, archive.Range{Offset: 28, Length: 9}, archive.Range{Offset: mirror, Length: 9}),
	} {
		if _, found := repair(t, bytes.NewReader(data), len(data)-40); !found.Unfinished {
			t.Errorf("without %s: %+v", what, found)
		}
	}
}

func TestRepairKeepsABareStreamInPlace(t *testing.T) {
	want := Text(1, 20_000)
	data := Damage(t, Stream(t, want), 1)
	var out bytes.Buffer
	if err := archive.CopyData(t.Context(), &out, bytes.NewReader(data), archive.ReadOptions{}); !errors.Is(err, archive.ErrDamaged) || out.String() != want[:4096] {
		t.Errorf("copied %d bytes, error %v", out.Len(), err)
	}
	repaired, found := repair(t, bytes.NewReader(data), len(data))
	r := Open(t, repaired)
	_, gapErr := r.ReadBlock(1)
	if after, err := r.ReadBlock(2); err != nil || string(after) != want[8192:12288] || found.LostBytes != 4096 || !errors.Is(gapErr, archive.ErrIncomplete) {
		t.Errorf("errors %v and %v; found %+v", err, gapErr, found)
	}
}

func TestVerifyFindsTheSameWhetherOrNotItCanSeek(t *testing.T) {
	data := Build(t, archive.Options{BlockSize: 50_000}, func(b Builder) { b.File("a", Noise(1, 120_000)); b.File("b", Noise(2, 60_000)) })
	for i, data := range [][]byte{data, Damage(t, data, 0), Damage(t, data, 2), data[:70_000], zeroed(data, archive.Range{Offset: 40_000, Length: 20_000})} {
		want, wantErr := archive.Verify(t.Context(), bytes.NewBuffer(data), archive.ReadOptions{})
		got, err := archive.Verify(t.Context(), bytes.NewReader(data), archive.ReadOptions{})
		if fmt.Sprint(got, err) != fmt.Sprint(want, wantErr) || (err == nil) != (i == 0) {
			t.Errorf("case %d: got %v, %v; as a stream, %v, %v", i, got, err, want, wantErr)
		}
	}
}

func TestRepairNamesAnArchiveThatFollows(t *testing.T) {
	first, second := Build(t, Small, Builder.Everything), Stream(t, "second")
	root := archive.Range{Offset: int64(bytes.LastIndex(first, []byte("\xa7hfR"))), Length: 9}
	for i, head := range [][]byte{first, zeroed(first, root), slices.Concat(first, make([]byte, 9000))} {
		data := slices.Concat(head, second)
		if _, found := repair(t, bytes.NewReader(data), len(data)); found.NextArchive != int64(len(head)) {
			t.Errorf("case %d: it is at %d, want %d", i, found.NextArchive, len(head))
		}
		if _, found := repair(t, bytes.NewReader(head), len(head)); found.NextArchive != 0 {
			t.Errorf("case %d: found one at %d, where there is none", i, found.NextArchive)
		}
	}
}

func TestAnUnreadableSectorCostsOnlyTheFilesInItsBlocks(t *testing.T) {
	data := Build(t, archive.Options{Level: block.Store, BlockSize: 4096}, func(b Builder) {
		for i, name := range []string{"a", "b", "c", "d"} {
			b.File(name, Noise(byte(i), 4096))
		}
	})
	source := badSector{bytes.NewReader(data)}
	r, err := archive.NewReader(source, int64(len(data)))
	Check(t, err)
	files, err := unpack(t, r)
	if !errors.Is(err, archive.ErrDamaged) || len(files) != 2 || files["c"] != Noise(2, 4096) || files["d"] != Noise(3, 4096) {
		t.Errorf("got %q, error %v", slices.Sorted(maps.Keys(files)), err)
	}
	if repaired, _ := repair(t, source, len(data)); Names(t, Open(t, repaired)) != "c d" {
		t.Errorf("repair kept %q", Names(t, Open(t, repaired)))
	}
}

func TestVerifySaysWhatFollowsTheFooter(t *testing.T) {
	data := soundPlan().forge()
	for tail, want := range map[string]string{"more": "bytes follow", string(data): "another archive follows"} {
		err := byVerify.read(t, append(slices.Clone(data), tail...))
		if !errors.Is(err, archive.ErrDamaged) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
