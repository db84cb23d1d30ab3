package archive

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"
)

func TestListingAnUnsortedCatalogDoesNotAskEveryPageForEveryName(t *testing.T) {
	const count = 20 * pageEntries
	var out bytes.Buffer
	w, err := NewWriter(t.Context(), &out, Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(count) {
		if _, err := w.Add(&Entry{Name: fmt.Sprint(i)}, nil); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	r, err := NewReader(bytes.NewReader(out.Bytes()), int64(out.Len()))
	if err != nil {
		t.Fatal(err)
	}
	children, err := r.ReadDir(".")
	asked := r.catalog.cache.lookups.Load()
	if err != nil || len(children) != count || asked > count {
		t.Errorf("%d children took %d looks at a page; error %v", len(children), asked, err)
	}
}
