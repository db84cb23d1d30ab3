package archive

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"testing"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/block"
)

// These tests forge archives with good checksums, to reach the checks behind them.

// reseal makes every checksum of an archive good, as far as its frames can be followed.
// A page's own checksum is mended too, if the page is stored.
func reseal(data []byte) []byte {
	data = bytes.Clone(data)
	if len(data) < headerSize+footerSize {
		return data
	}
	le.PutUint64(data[headerSize-8:], xxh3.Hash(data[:headerSize-8]))
	end := len(data) - footerSize
	for at := headerSize; at+frameHeaderSize <= end; {
		header := data[at : at+frameHeaderSize]
		payload := data[at+frameHeaderSize : min(at+frameHeaderSize+int(le.Uint32(header[4:])), end)]
		encoded, kind := payload, frameKind(header[3])
		if kind == kindBlock {
			encoded = payload[min(len(payload), 1):] // as if it had no gaps
		}
		if kind != kindTable && kind != kindRoot && len(encoded) > 9 && encoded[0] == 0 {
			le.PutUint64(encoded[1:], xxh3.HashSeed(encoded[9:], le.Uint64(header[16:])))
		}
		le.PutUint64(header[24:], xxh3.Hash(payload))
		le.PutUint32(header[32:], headerSum(header, int64(at)))
		at += frameHeaderSize + len(payload)
	}
	le.PutUint64(data[end+20:], xxh3.HashSeed(data[end:end+20], uint64(end)))
	return data
}

// withPage returns an archive of one block of data and the given page, which need not be valid.
func withPage(raw []byte) []byte {
	var out bytes.Buffer
	o := newOutput(&out, MinBlockSize)
	ref := pageRef{entries: 1, least: "a", greatest: "a"}
	var totals index
	if p, err := parsePage(raw, 0); err == nil {
		ref = pageRef{entries: len(p.entries), least: p.least(), greatest: p.greatest()}
		for i := range p.entries {
			totals.count(&p.entries[i])
		}
	}
	e := encoder{Encoder: block.Encoder{Level: block.Store}, pages: &block.Encoder{Level: block.Store}}
	for _, job := range []*writeJob{
		{frame: frame{kind: kindPage}, catalog: raw, page: ref},
		{frame: frame{kind: kindBlock}, content: blockContent{size: 20, data: []byte("twenty bytes of data"), copied: true}},
	} {
		e.encode(job)
		_ = o.write(job)
	}
	_ = o.finish(20, &totals)
	return out.Bytes()
}

func samplePage() []byte {
	var p pageBuilder
	for _, e := range []Entry{
		{Name: "a", Mode: fs.ModeDir | 0o755, Owner: &Owner{1, 2, "u", "g"}},
		{Name: "a/b", Size: 30, Holes: []Range{{5, 20}}, Xattrs: []Xattr{{"k", "v"}}},
		{Name: "a/c", Size: 4, start: 12},
		{Name: "a/d", Size: 4, start: 12, Origin: "a/c", HardLink: true},
		{Name: "a/e", Mode: fs.ModeSymlink, Target: "../a"},
		{Name: "a/c", Mode: fs.ModeDevice, Major: 1},
	} {
		p.add(&e)
	}
	return p.finish(nil)
}

func numbers(values ...uint64) (b []byte) {
	for _, value := range values {
		b = binary.AppendUvarint(b, value)
	}
	return b
}

func patched(data []byte, at int, with ...byte) []byte {
	data = bytes.Clone(data)
	copy(data[(at+len(data))%len(data):], with)
	return reseal(data)
}

// firstError opens an archive and reads its catalog.
func firstError(data []byte) error {
	r, err := NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return err
	}
	for _, err := range r.Entries(context.Background()) {
		if err != nil {
			return err
		}
	}
	return nil
}

func TestClaimsAreRefusedBeforeAllocating(t *testing.T) {
	sound := withPage(samplePage())
	if _, err := Verify(t.Context(), bytes.NewReader(reseal(sound)), ReadOptions{Workers: 1}); err != nil {
		t.Fatal(err)
	}
	name := []byte{0, 1, 'a'}
	root, mirror := int(le.Uint64(sound[len(sound)-footerSize:]))+frameHeaderSize, bytes.Index(sound, []byte(frameMagic+"M"))
	for what, data := range map[string][]byte{
		"block size":      patched(sound, -footerSize+16, 0xff, 0xff, 0xff, 0x7f),
		"root's offset":   patched(sound, -footerSize, 0, 0, 0, 0, 0, 1),
		"pages":           patched(sound, root+3, 0xff, 0xff, 0xff, 0x7f),
		"page size":       patched(patched(sound, headerSize+8, 0, 0, 0, 0x7f), mirror+8, 0, 0, 0, 0x7f),
		"entries":         withPage(numbers(1 << 40)),
		"entries, within": withPage(numbers(60_000)),
		"name length":     withPage(numbers(1, 0, 0, 1<<30)),
		"holes":           withPage(slices.Concat(numbers(1, hasHoles), name, numbers(1<<50, 500_000))),
		"attributes":      withPage(slices.Concat(numbers(1, hasXattrs), name, numbers(0, 60_000))),
		"attribute size":  withPage(slices.Concat(numbers(1, hasXattrs), name, numbers(0, 1, 1, 'k', 1<<30))),
		"content":         withPage(slices.Concat(numbers(1, 0), name, numbers(21))),
		"name going up":   withPage(slices.Concat(numbers(1, 0, 0, 4), []byte("../a"), numbers(0))),
		"absolute name":   withPage(slices.Concat(numbers(1, 0, 0, 2), []byte("/a"), numbers(0))),
		"empty link":      withPage(slices.Concat(numbers(2, 0), name, numbers(0, hasOrigin|isHardLink, 0, 1, 'b', 0), name, numbers(99))),
		"origin going up": withPage(slices.Concat(numbers(1, hasOrigin|isHardLink), name, numbers(0, 0, 4), []byte("../a"), numbers(0))),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err := firstError(data)
		runtime.ReadMemStats(&after)
		_, verifyErr := Verify(t.Context(), bytes.NewReader(data), ReadOptions{Workers: 1})
		if allocated := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, ErrDamaged) || !errors.Is(verifyErr, ErrDamaged) || allocated > 1<<20 {
			t.Errorf("%s: errors %v and %v, after allocating %d bytes", what, err, verifyErr, allocated)
		}
	}
}

func TestWhatIsUnknownIsCalledNewer(t *testing.T) {
	sound := withPage(samplePage())
	blockAt := bytes.Index(sound, []byte(frameMagic+"B"))
	for what, data := range map[string][]byte{
		"version":       patched(patched(sound, 8, 2), -footerSize+8, 2),
		"required flag": patched(patched(sound, 10, 1), -footerSize+10, 1),
		"frame type":    patched(sound, blockAt+3, 'Z'),
		"method":        patched(sound, blockAt+frameHeaderSize+1, 77),
		"entry flag":    withPage(numbers(1, allFlags+1, 0, 1, 'a', 0)),
	} {
		_, verifyErr := Verify(t.Context(), bytes.NewReader(data), ReadOptions{Workers: 1})
		err := firstError(data)
		if r, openErr := NewReader(bytes.NewReader(data), int64(len(data))); err == nil && openErr == nil {
			_, err = r.ReadBlock(0)
		}
		if !errors.Is(verifyErr, ErrNewer) || !errors.Is(err, ErrNewer) || errors.Is(err, ErrDamaged) {
			t.Errorf("%s: errors %v and %v", what, verifyErr, err)
		}
	}

	var out bytes.Buffer
	o := newOutput(&out, MinBlockSize)
	o.putPlain('x', 0, make([]byte, frameHeaderSize+10))
	_ = o.finish(0, new(index))
	optional := patched(patched(out.Bytes(), 12, 1), -footerSize+12, 1)
	if _, err := Verify(t.Context(), bytes.NewReader(optional), ReadOptions{Workers: 1}); err != nil || firstError(optional) != nil {
		t.Errorf("an optional frame and flag: %v", err)
	}
}

// exercise reads an archive in every way. Whatever Verify passes, the readers must read,
// and whatever Repair writes, Verify must pass.
func exercise(t *testing.T, data []byte) {
	ctx := t.Context()
	report, verifyErr := Verify(ctx, bytes.NewReader(data), ReadOptions{Workers: 1})
	read := func(source Source, err error) {
		if err == nil {
			u := NewUnpacker(ctx, source, UnpackOptions{Workers: 1})
			for e, entryErr := range source.Entries(ctx) {
				if err = errors.Join(err, entryErr); entryErr == nil && e.Origin == "" && e.DataRange().Length < 1<<24 {
					err = errors.Join(err, u.Add(e, Range{0, e.Size}, func(p Piece) error { return p.Err }))
				}
			}
			err = errors.Join(err, u.Close())
		}
		if err != nil && verifyErr == nil && len(report.Incomplete) == 0 {
			t.Fatalf("it verifies, but %T says %v", source, err)
		}
	}
	read(NewStreamReader(bytes.NewReader(data)))
	r, err := NewReader(bytes.NewReader(data), int64(len(data)))
	if read(r, err); err == nil {
		_ = fs.WalkDir(r, ".", func(name string, _ fs.DirEntry, _ error) error {
			if f, err := r.Open(name); err == nil {
				_, _ = io.CopyN(io.Discard, f, 10_000)
			}
			return nil
		})
		_, _ = r.InspectBlock(0)
	}
	_ = CopyData(ctx, io.Discard, bytes.NewReader(data), ReadOptions{Workers: 1})

	var repaired bytes.Buffer
	if report.Info.DataBytes > 1<<20 {
		return
	}
	if _, err := Repair(ctx, &repaired, bytes.NewReader(data), int64(len(data)), RepairOptions{Options{Level: block.Store, BlockSize: MinBlockSize, Workers: 1}}); err == nil {
		if _, err := Verify(ctx, &repaired, ReadOptions{Workers: 1}); err != nil {
			t.Fatalf("the repaired archive is not sound: %v", err)
		}
	}
}

func FuzzArchive(f *testing.F) {
	f.Add(withPage(samplePage()))
	golden, err := os.ReadFile("testdata/golden/v1-incomplete.hfa")
	if err != nil {
		f.Fatal(err)
	}
	f.Add(golden)
	f.Fuzz(func(t *testing.T, data []byte) { exercise(t, reseal(data)) })
}

func FuzzPage(f *testing.F) {
	f.Add(samplePage())
	f.Fuzz(func(t *testing.T, raw []byte) { exercise(t, withPage(raw)) })
}
