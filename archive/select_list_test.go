package archive_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

func TestALongListInAnyOrderReadsThePagesInOrder(t *testing.T) {
	var names []string
	data := Build(t, archive.Options{}, func(b Builder) {
		for i := range 100_000 {
			name := fmt.Sprintf("d%03d/[%05d]", i/100, i)
			names = append(names, name)
			b.File(name, "")
		}
	})
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
	read := func(names []string) (listing string, bytesRead int64) {
		meter := &Meter{ReaderAt: bytes.NewReader(data)}
		r, err := archive.NewReader(meter, int64(len(data)))
		Check(t, err)
		return Names(t, r.Select(names, archive.Patterns{})), meter.Bytes.Load()
	}
	want, once := read(nil)
	got, bytesRead := read(names)
	// One pass finds that the names are no patterns, and the other yields the entries.
	if got != want || bytesRead > 2*once {
		t.Errorf("the same entries: %v; read %d bytes, and %d for all", got == want, bytesRead, once)
	}
}
