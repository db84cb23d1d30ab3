package catalog

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
	"github.com/huffar/huffar/archive/internal/pack"
)

func TestListingAnUnsortedCatalogDoesNotAskEveryPageForEveryName(t *testing.T) {
	const count = 40_000
	var out bytes.Buffer
	w := pack.New(t.Context(), &out, pack.Options{BlockSize: format.MinBlockSize, Workers: 1})
	for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(count) {
		if err := w.Add(&format.Record{Name: fmt.Sprint(i)}); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	archive, err := frames.Open(bytes.NewReader(out.Bytes()), int64(out.Len()))
	if err != nil {
		t.Fatal(err)
	}
	c, found := New(archive), 0
	for r, _ := c.First("", ""); r != nil; r, _ = c.First(r.Name+"\x00", "") {
		found++
	}
	asked := c.cache.lookups.Load()
	if found != count || asked > count {
		t.Errorf("%d names took %d looks at a page", found, asked)
	}
}
