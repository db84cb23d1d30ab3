package combine_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/combine"
	. "github.com/huffar/huffar/archive/internal/fixture"
	"github.com/huffar/huffar/archive/internal/tree"
)

// A shelf holds archives by name, and counts how many are open.
type shelf struct {
	files      map[string][]byte
	inputs     []combine.Input
	open, peak int
}

type shelved struct{ *bytes.Reader }

func (shelved) Close() error { return nil }

func (s *shelf) FindPart(name string) ([]archive.PartFile, error) {
	if s.files[name] == nil {
		return nil, nil
	}
	return []archive.PartFile{shelved{bytes.NewReader(s.files[name])}}, nil
}

func (s *shelf) Close() error {
	s.open--
	return nil
}

var stamped = archive.Options{BlockSize: archive.MinBlockSize, Stamps: true}

func (s *shelf) add(t *testing.T, shard archive.Shard, fill func(Builder)) {
	options := stamped
	options.Shard = shard
	s.put(t, Build(t, options, fill))
}

func (s *shelf) put(t *testing.T, data []byte) {
	if s.files == nil {
		s.files = map[string][]byte{}
	}
	name := fmt.Sprintf("%d.hfa", len(s.files))
	s.files[name] = data
	s.inputs = append(s.inputs, combine.Input{Name: name, Open: func() (*archive.Reader, io.Closer, error) {
		s.open++
		s.peak = max(s.peak, s.open)
		return Open(t, s.files[name]), s, nil
	}})
}

func (s *shelf) join(t *testing.T) (data []byte, err error) {
	data = Build(t, stamped, func(b Builder) {
		_, err = combine.Join(t.Context(), b.Writer, s.inputs, combine.JoinOptions{})
	})
	if s.open != 0 {
		t.Errorf("%d inputs stay open", s.open)
	}
	return data, err
}

func (s *shelf) joined(t *testing.T) *archive.Reader {
	data, err := s.join(t)
	Check(t, err)
	r := Open(t, data)
	r.SetParts(s)
	return r
}

func repack(t *testing.T, r *archive.Reader, options combine.RepackOptions) (data []byte, err error) {
	data = Build(t, stamped, func(b Builder) { _, err = combine.Repack(t.Context(), b.Writer, r, options) })
	return data, err
}

// A file of the model is shared by its hard links.
type file struct {
	content string
	dir     bool
}

// randomLayer adds entries in any order, and returns those that count.
func randomLayer(b Builder, random *rand.Rand) map[string]*file {
	layer := map[string]*file{}
	refs := map[string]archive.Ref{}
	for range random.IntN(12) {
		name := []string{"a", "a/b", "a/b/c", "a/d", "a.b", "b", "c", "d", "d/e", "e"}[random.IntN(10)]
		origins := slices.Sorted(maps.Keys(refs))
		origin := name
		if len(origins) > 0 {
			origin = origins[random.IntN(len(origins))]
		}
		kind := random.IntN(4)
		switch {
		case kind == 0:
			b.Dir(name)
			layer[name] = &file{dir: true}
			delete(refs, name)
		case kind == 1 && origin != name:
			b.HardLink(name, refs[origin])
			layer[name] = layer[origin]
			delete(refs, name)
		case kind == 2 && origin != name:
			b.Copy(name, refs[origin])
			layer[name] = &file{content: layer[origin].content}
			delete(refs, name)
		default:
			layer[name] = &file{content: Text(random.Uint64(), 20+random.IntN(6000))}
			refs[name] = b.File(name, layer[name].content)
		}
	}
	return layer
}

// overlay is the plain way to do what Join does.
func overlay(model, layer map[string]*file) {
	for name, f := range layer {
		maps.DeleteFunc(model, func(old string, was *file) bool {
			return !f.dir && tree.Within(old, name) || !was.dir && tree.Within(name, old)
		})
	}
	maps.Copy(model, layer)
}

func expectModel(t *testing.T, r *archive.Reader, model map[string]*file) {
	t.Helper()
	names := slices.SortedFunc(maps.Keys(model), tree.Compare)
	if got := Names(t, r); got != strings.Join(names, " ") {
		t.Fatalf("the names are %q, want %q", got, names)
	}
	first := map[*file]string{}
	for _, name := range names {
		want := model[name]
		e, err := r.Lookup(name)
		Check(t, err)
		content, err := io.ReadAll(r.OpenEntry(e))
		Check(t, err)
		if string(content) != want.content || e.Mode.IsDir() != want.dir {
			t.Fatalf("%s differs", name)
		}
		if e.HardLink != (first[want] != "") || e.HardLink && e.Origin != first[want] {
			t.Fatalf("%s: link %t to %q, want one to %q", name, e.HardLink, e.Origin, first[want])
		}
		if !e.HardLink {
			first[want] = name
		}
	}
}

func TestJoinAndRepackAgreeWithAModel(t *testing.T) {
	for seed := range uint64(150) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 1))
			var s shelf
			model := map[string]*file{}
			for range 1 + random.IntN(4) {
				s.add(t, archive.Shard{}, func(b Builder) { overlay(model, randomLayer(b, random)) })
			}
			expectModel(t, s.joined(t), model)

			// An input may have parts itself.
			data, _ := s.join(t)
			s.inputs = nil
			s.put(t, data)
			again := s.joined(t)
			expectModel(t, again, model)

			data, err := repack(t, again, combine.RepackOptions{})
			Check(t, err)
			alone := Open(t, data)
			expectModel(t, alone, model)
			distinct := map[string]bool{}
			for _, f := range model {
				distinct[f.content] = true
			}
			want := len(strings.Join(slices.Collect(maps.Keys(distinct)), ""))
			if alone.Info().DataBytes != int64(want) {
				t.Errorf("the repack stores %d bytes, want %d", alone.Info().DataBytes, want)
			}
		})
	}
}

func TestJoinSortsAcrossPagesAndDecodesNoBlock(t *testing.T) {
	var s shelf
	const count = 5000
	s.put(t, Damage(t, Build(t, stamped, func(b Builder) {
		for i := range count {
			e := archive.Entry{Name: fmt.Sprintf("%04d", count-1-i), Stamp: archive.Stamp{Inode: uint64(count - i)}}
			b.Entry(e, "x")
		}
	}), 0))
	r := s.joined(t)
	n := uint64(0)
	for e, err := range r.Entries(t.Context()) {
		Check(t, err)
		if e.Name != fmt.Sprintf("%04d", n) || r.StampOf(e).Inode != n+1 {
			t.Fatalf("entry %d is %s, with the stamp %v", n, e.Name, r.StampOf(e))
		}
		n++
	}
	if n != count || r.Info().Blocks != 0 {
		t.Errorf("%d entries, %d blocks", n, r.Info().Blocks)
	}
}

func TestShardsAreLinkedAndOpenOneAtATime(t *testing.T) {
	var s shelf
	const count = 20
	for i := count - 1; i >= 0; i-- {
		s.add(t, archive.Shard{Plan: [16]byte{1}, Index: i, Count: count}, func(b Builder) {
			b.Dir("t")
			b.Dir("t/d")
			content := "same"
			if i == 7 {
				content = "changed"
			}
			e := archive.Entry{Name: fmt.Sprintf("t/d/%02d", i), Stamp: archive.Stamp{Link: [16]byte{9}}}
			b.HardLink(e.Name+"-link", b.Entry(e, content))
		})
	}
	model := map[string]*file{"t": {dir: true}, "t/d": {dir: true}}
	same, changed := &file{content: "same"}, &file{content: "changed"}
	for i := range count {
		model[fmt.Sprintf("t/d/%02d", i)] = same
		model[fmt.Sprintf("t/d/%02d-link", i)] = same
	}
	model["t/d/07"], model["t/d/07-link"] = changed, changed
	expectModel(t, s.joined(t), model)
	if s.peak != 1 {
		t.Errorf("%d inputs were open at once", s.peak)
	}
}

func TestShardsMustBeOneWholePlan(t *testing.T) {
	const foreign = -1
	for want, indexes := range map[string][]int{
		"shard 1 of 4 is missing":                    {0, 2, 3},
		"shards 0,2-3 of 4 are missing":              {1},
		"shard 2 is given twice, as 2.hfa and 4.hfa": {0, 1, 2, 3, 2},
		"0.hfa is from another plan than 2.hfa":      {foreign, 0, 1, 2, 3},
	} {
		var s shelf
		for _, i := range indexes {
			shard := archive.Shard{Plan: [16]byte{1}, Index: i, Count: 4}
			if i == foreign {
				shard = archive.Shard{Plan: [16]byte{2}, Count: 4}
			}
			s.add(t, shard, func(Builder) {})
		}
		_, err := s.join(t)
		if !errors.Is(err, combine.ErrShards) || !strings.HasSuffix(err.Error(), "plan: "+want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestRepackKeepsEverything(t *testing.T) {
	stamp := archive.Stamp{Inode: 1, ChangeTime: 2, Hint: 3, Link: [16]byte{4}}
	old := Build(t, stamped, func(b Builder) {
		b.Everything()
		large := archive.Entry{Name: "large", Size: 9<<20 + 300, Stamp: stamp}
		large.Holes = []archive.Range{{Offset: 5, Length: 100}, {Offset: 9<<20 + 100, Length: 200}}
		b.Entry(large, Noise(1, 9<<20))
	})
	data, err := repack(t, Open(t, old), combine.RepackOptions{})
	Check(t, err)
	if got, want := Listing(t, data), Listing(t, old); !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
	r := Open(t, data)
	e, err := r.Lookup("large")
	Check(t, err)
	if r.StampOf(e) != stamp {
		t.Errorf("the stamp is %v", r.StampOf(e))
	}
}

func TestRepackNamesWhatIsLost(t *testing.T) {
	const block = archive.MinBlockSize
	old := Build(t, stamped, func(b Builder) {
		b.Copy("copy", b.File("early", Noise(1, 2*block)))
		b.File("late", Noise(2, 9<<20))
		b.File("sound", "sound")
	})
	old = Damage(t, Damage(t, old, 1), 9<<20/block)
	var events Events
	data, err := repack(t, Open(t, old), combine.RepackOptions{Observer: events.Observer()})
	if !errors.Is(err, archive.ErrPartial) {
		t.Errorf("the error is %v", err)
	}
	events.Expect(t, "problem early: left out", "problem copy: left out", "problem late: kept only in part")
	r := Open(t, data)
	_, lateErr := fs.ReadFile(r, "late")
	sound, _ := fs.ReadFile(r, "sound")
	if Names(t, r) != "late sound" || !errors.Is(lateErr, archive.ErrIncomplete) || string(sound) != "sound" {
		t.Errorf("it has %s; late gives %v, and sound %q", Names(t, r), lateErr, sound)
	}
}
