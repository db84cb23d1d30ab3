package disk

import (
	"math/rand/v2"
	"os"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
	"github.com/huffar/huffar/archive/internal/fixture"
)

func TestTheTableOfOriginalsIsBoundedAndKeepsWhatIsUsed(t *testing.T) {
	const unused, used = 1 << 60, 1 << 61
	var table originals
	o := new(original)
	table.put(unused, o)
	table.put(used, o)
	for i := range uint64(3 * generation) {
		table.put(i, o)
		if table.find(used) == nil {
			t.Fatalf("a file in use was forgotten after %d others", i)
		}
		if i == generation-2 && table.old[unused] == nil {
			t.Fatalf("a file was forgotten after only %d others", i)
		}
	}
	if kept := len(table.recent) + len(table.old); kept > 2*generation || table.find(unused) != nil {
		t.Errorf("%d files are kept", kept)
	}
}

func TestADigestDependsOnTheBytesAndNotOnTheReads(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	content := []byte(fixture.Noise(1, 10*cellSize+77))
	e := &archive.Entry{Size: int64(len(content)), Holes: []archive.Range{{Offset: 5*cellSize + 9, Length: 4096}}}
	digestInPieces := func() digest {
		var reads []archive.Range
		for extent := range e.Extents() {
			for at := extent.Offset; at < extent.End(); at = reads[len(reads)-1].End() {
				reads = append(reads, archive.Range{Offset: at, Length: min(1+rng.Int64N(3*cellSize), extent.End()-at)})
			}
		}
		d := newDigester(e)
		for _, i := range rng.Perm(len(reads)) {
			d.add(content[reads[i].Offset:reads[i].End()], reads[i].Offset)
		}
		return d.digest()
	}
	want := digestInPieces()
	for range 50 {
		if digestInPieces() != want {
			t.Fatal("the reads changed the digest")
		}
	}
	for _, at := range []int{0, cellSize, len(content) - 1} {
		content[at]++
		if digestInPieces() == want {
			t.Errorf("byte %d does not count", at)
		}
		content[at]--
	}
	first := string(content[:cellSize])
	copy(content, content[cellSize:2*cellSize])
	copy(content[cellSize:], first)
	if digestInPieces() == want {
		t.Error("the order of the cells does not count")
	}
}

// A digest that collides, as no test can make it, is as if the twin had other bytes on disk.
func TestADigestAloneMakesNoDuplicate(t *testing.T) {
	for _, size := range []int{1000, 300_000} {
		dir := t.TempDir()
		content := []byte(fixture.Noise(1, size))
		fixture.Check(t, os.WriteFile(dir+"/z", content, 0o644))
		content[size/4]++
		fixture.Check(t, os.WriteFile(dir+"/a", content, 0o644))

		f := newFeed(t.Context(), new(CreateOptions))
		r, in := f.newReader(1), &folder{base: dir}
		items := []item{{location: location{in, "z"}}}
		r.readBatch(items)
		it := &items[0]
		it.twin = &original{location: location{in, "a"}}
		r.compare(it)
		r.cursor.Close()
		f.close()
		it.twin.digest = it.digest
		it.twin.state.Store(stored)
		if same, err := new(creator).wasArchivedAs(it, it.twin); same || err != nil || !it.read {
			t.Errorf("%d bytes: taken for a duplicate: %t; error %v", size, same, err)
		}
	}
}

func TestFilesWithOtherHandlesAreNoLinks(t *testing.T) {
	m := newMatcher(&feed{options: new(CreateOptions)}, nil)
	for i, identity := range []string{"snapshot 1", "snapshot 2", "snapshot 1"} {
		it := &item{identity: identity, info: fsys.Info{Links: 2}}
		if m.match(it); it.link != (i == 2) {
			t.Errorf("name %d is a link: %t", i, it.link)
		}
	}
	if len(m.linked) != 1 {
		t.Errorf("%d files are remembered, where one has all its names", len(m.linked))
	}
}

func TestAnOriginalThatWasNotStoredWholeIsNoOrigin(t *testing.T) {
	if same, _ := new(creator).wasArchivedAs(&item{match: match{equal: true}}, new(original)); same {
		t.Error("it was taken for one")
	}
}

// dotted is a file with data in every other page.
type dotted struct{}

func (dotted) NextData(offset int64) (from, to int64, err error) {
	return offset + pageSize, offset + 2*pageSize, nil
}

func (dotted) ReadAt(b []byte, _ int64) (int, error) { return len(b), nil }

func TestHolesBeyondTheLimitAreReadAsZeros(t *testing.T) {
	e := archive.Entry{Size: 4 * pageSize * archive.MaxHoles}
	e.Holes = findHoles(dotted{}, &fsys.Info{Sparse: true, Size: e.Size})
	if len(e.Holes) != archive.MaxHoles || e.DataRange().Length != e.Size/4*3 {
		t.Errorf("%d holes, and %d of %d bytes are read", len(e.Holes), e.DataRange().Length, e.Size)
	}
}
