package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
	"github.com/huffar/huffar/archive/tarball"
)

// recorded opens an archive, and returns a function that counts the frames of a type read since its last call.
func recorded(t *testing.T, data []byte) (*archive.Reader, func(kind string) int) {
	t.Helper()
	source := &recorder{ReaderAt: bytes.NewReader(data)}
	r, err := archive.NewReader(source, int64(len(data)))
	Check(t, err)
	return r, func(kind string) int {
		kinds, _ := source.frames(data)
		return strings.Count(kinds, kind)
	}
}

// withDuplicates has files below a, and below b new files that take turns with copies of the given ones.
func withDuplicates(t *testing.T, origins []int) (data []byte, want map[string]string) {
	t.Helper()
	want = map[string]string{}
	data = Build(t, archive.Options{BlockSize: 64 << 10}, func(b Builder) {
		add := func(name string) archive.Ref {
			want[name] = Text(uint64(len(want)), 700)
			return b.File(name, want[name])
		}
		var refs []archive.Ref
		for i := range origins {
			refs = append(refs, add(fmt.Sprintf("a/%04d", i)))
		}
		for i, origin := range origins {
			name := fmt.Sprintf("b/%04d", i)
			want[name] = want[refs[origin].Name()]
			b.Copy(name, refs[origin])
			add(name + "-own")
		}
	})
	return data, want
}

// unpackAll returns each file's content, and the errors of those that have one.
func unpackAll(t *testing.T, source archive.Source, inOrder bool) (map[string][]byte, map[string]error) {
	t.Helper()
	files, failed := map[string][]byte{}, map[string]error{}
	var mutex sync.Mutex
	u := archive.NewUnpacker(t.Context(), source, archive.UnpackOptions{Workers: 2, InOrder: inOrder})
	for e, err := range source.Entries(t.Context()) {
		Check(t, err)
		content := make([]byte, e.Size)
		files[e.Name] = content
		Check(t, u.Add(e, archive.Range{Length: e.Size}, func(p archive.Piece) error {
			mutex.Lock()
			defer mutex.Unlock()
			if p.Err != nil {
				failed[e.Name] = p.Err
			}
			copy(content[p.Offset:], p.Data)
			return nil
		}))
	}
	Check(t, u.Close())
	return files, failed
}

func TestSmallDuplicatesDoNotReadABlockEach(t *testing.T) {
	const count = 3000
	ascending := make([]int, count)
	for i := range ascending {
		ascending[i] = i
	}
	shuffled := rand.New(rand.NewPCG(1, 2)).Perm(count)
	for what, origins := range map[string][]int{"one origin": make([]int, count), "in order": ascending, "shuffled": shuffled} {
		data, want := withDuplicates(t, origins)
		r, reads := recorded(t, data)
		limit := 3 * int(r.Info().Blocks)
		for _, inOrder := range []bool{true, false} {
			files, failed := unpackAll(t, r.Select([]string{"b"}, archive.Patterns{}), inOrder)
			for name, content := range files {
				if string(content) != want[name] {
					t.Fatalf("%s: %s is wrong: %v", what, name, failed[name])
				}
			}
			if n := reads("B"); n == 0 || n > limit || len(files) != 2*count {
				t.Errorf("%s, in order %t: %d files took %d blocks, over %d", what, inOrder, len(files), n, limit)
			}
		}
		_, err := tarball.Export(t.Context(), io.Discard, r, tarball.Options{})
		if n := reads("B"); err != nil || n > limit {
			t.Errorf("%s: export took %d blocks, over %d; error %v", what, n, limit, err)
		}
	}
}

func TestGatheredPiecesKeepTheirTurnAndTheirDamage(t *testing.T) {
	data, want := withDuplicates(t, rand.New(rand.NewPCG(1, 2)).Perm(1000))
	r := Open(t, Damage(t, data, 2))
	files, failed := unpackAll(t, r, false)
	var copied, expected bytes.Buffer
	u := archive.NewUnpacker(t.Context(), r, archive.UnpackOptions{InOrder: true})
	for e, err := range r.Entries(t.Context()) {
		Check(t, err)
		hit := e.DataRange().Offset < 3<<16 && e.DataRange().End() > 2<<16
		if hit != errors.Is(failed[e.Name], archive.ErrDamaged) || !hit && string(files[e.Name]) != want[e.Name] {
			t.Fatalf("%s: error %v", e.Name, failed[e.Name])
		}
		if !hit {
			expected.WriteString(want[e.Name])
			Check(t, u.Copy(&copied, e, archive.Range{Length: e.Size}))
		}
	}
	Check(t, u.Close())
	if !bytes.Equal(copied.Bytes(), expected.Bytes()) {
		t.Error("the copies are out of order")
	}
}
