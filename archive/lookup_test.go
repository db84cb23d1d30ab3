package archive_test

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

func TestLookupsInAnyOrderReadEachPageAFewTimes(t *testing.T) {
	const pages = 50
	const count = pages * 2048
	r, reads := recorded(t, Build(t, Small, func(b Builder) {
		for i := range count {
			b.File(fmt.Sprintf("%06d", i), "")
		}
	}))
	_, err := r.Lookup("050000")
	if n := reads("M"); err != nil || n != 1 {
		t.Errorf("one lookup read %d pages; error %v", n, err)
	}
	for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(count)[:2000] {
		_, err := r.Lookup(fmt.Sprintf("%06d", i))
		Check(t, err)
	}
	if n := reads("M"); n > 2*pages {
		t.Errorf("read %d pages of %d", n, pages)
	}
}

func TestAnUnsortedCatalogAnswersTheSameOnceItIsMerged(t *testing.T) {
	const count = 6 * 2048
	name := func(i int) string { return fmt.Sprintf("d%d/%05d", i%7, i) }
	order := rand.New(rand.NewPCG(1, 2)).Perm(count)
	data := Build(t, Small, func(b Builder) {
		for _, i := range order {
			b.File(name(i), "")
		}
		for _, i := range order[:100] {
			b.File(name(i), "later")
		}
	})
	r, reads := recorded(t, data)
	chosen := r.Select([]string{"d5", "d1"}, archive.Patterns{})
	before := Names(t, chosen)
	files, size := 0, int64(0)
	Check(t, fs.WalkDir(r, ".", func(name string, d fs.DirEntry, err error) error {
		Check(t, err)
		info, err := r.Stat(name)
		if err == nil && !d.IsDir() {
			files, size = files+1, size+info.Size()
		}
		return err
	}))
	if files != count || size != 500 {
		t.Errorf("found %d files of %d bytes", files, size)
	}
	reads("M")
	if after := Names(t, chosen); after != before || reads("M") != 0 {
		t.Error("Select differs, or reads the pages again")
	}

	// Names on earlier pages may be superseded by the lost one, and those on later pages cannot.
	r = Open(t, withoutPage(t, data, 3))
	for place, i := range order {
		_, err := r.Lookup(name(i))
		sure := place < 100 || place >= 4*2048
		inside := strings.HasPrefix(name(i), "d3")
		if sure && err != nil || !sure && inside && !errors.Is(err, archive.ErrDamaged) {
			t.Fatalf("entry %d: error %v", place, err)
		}
	}
}

func TestSelectFindsThePagesOfManyNames(t *testing.T) {
	r, reads := recorded(t, Build(t, Small, manyFiles))
	got := strings.Fields(Names(t, r.Select([]string{"dir69/file6999", "dir20/file2001", "dir20"}, archive.Patterns{})))
	if n := reads("M"); len(got) != 101 || !slices.Contains(got, "dir20/file2099") || n != 3 {
		t.Errorf("got %d names from %d pages", len(got), n)
	}
}
