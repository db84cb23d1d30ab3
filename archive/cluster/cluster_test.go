package cluster

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	"github.com/huffar/huffar/archive/store"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func write(t *testing.T, dir, name string, size int) {
	t.Helper()
	path := filepath.Join(dir, name)
	check(t, os.MkdirAll(filepath.Dir(path), 0o755))
	check(t, os.WriteFile(path, make([]byte, size), 0o644))
}

// grow adds files, with names that sort differently with and without regard to the slash.
func grow(t *testing.T, dir string, random *rand.Rand, files int) {
	t.Helper()
	for range files {
		name := ""
		for range random.IntN(4) {
			name += []string{"a", "a-b", "a b", "b"}[random.IntN(4)] + "/"
		}
		write(t, dir, name+fmt.Sprint("a.", random.IntN(9)), random.IntN(30_000))
	}
}

func shardNames(t *testing.T, p *Plan, path string, index int) []string {
	t.Helper()
	_, err := p.Create(t.Context(), path, index, ShardOptions{Store: store.CreateOptions{NoSync: true}})
	check(t, err)
	r, err := archive.Open(path)
	check(t, err)
	defer r.Close()
	var names []string
	for e, err := range r.Entries(t.Context()) {
		check(t, err)
		names = append(names, e.Name)
	}
	return names
}

func TestShardsHoldEachNameOnce(t *testing.T) {
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 0))
		dir := t.TempDir()
		grow(t, dir, random, int(seed*seed/2))
		tree := Tree{Dir: dir, Paths: []string{"."}, Exclude: []string{"a.3"}}
		p, err := NewPlan(t.Context(), tree, 1+random.IntN(12), PlanOptions{})
		check(t, err)
		grow(t, dir, random, 10)

		var want, got []string
		add := func(name string, _ int64) { want = append(want, name) }
		check(t, disk.Survey(t.Context(), tree.Paths, tree.choose(disk.CreateOptions{}), add))
		for i := range p.Shards() {
			// The shards go inside the tree, where later ones meet the earlier.
			got = append(got, shardNames(t, p, filepath.Join(dir, fmt.Sprint("a-shard", i)), i)...)
		}
		if !slices.Equal(got, want) {
			t.Errorf("seed %d, boundaries %q:\ngot  %q\nwant %q", seed, p.boundaries, got, want)
		}
	}
}

func TestShardListsOnlyItsDirectories(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"a/1", "b/a/1", "b/b/1", "b/b/2", "c/1", "d/1"} {
		write(t, dir, name, 1)
	}
	var mutex sync.Mutex
	var met []string
	options := disk.CreateOptions{Dir: dir, Span: disk.Span{From: "b/b/2", Before: "d"}}
	options.Omit = func(_, name string) bool {
		mutex.Lock()
		defer mutex.Unlock()
		met = append(met, name)
		return false
	}
	check(t, disk.Survey(t.Context(), []string{"."}, options, func(string, int64) {}))
	slices.Sort(met)
	if want := []string{".", "1", "2", "b", "b", "c"}; !slices.Equal(met, want) {
		t.Errorf("the walk met %q, want %q", met, want)
	}
}

func TestBalanceInBoundedMemory(t *testing.T) {
	const entries, shards = 300_000, 100
	random := rand.New(rand.NewPCG(1, 1))
	r := newRuler(shards)
	before := make([]float64, entries)
	for i := range entries {
		size := int64(0) // the first half is many empty files
		if i > entries/2 {
			size = random.Int64N(1 << random.IntN(22))
		}
		before[i] = r.total
		r.add(fmt.Sprintf("%07d", i), size)
		if len(r.marks) > leastMarks {
			t.Fatalf("%d marks", len(r.marks))
		}
	}
	last := 0.0
	for _, boundary := range r.cut(shards) {
		var i int
		_, err := fmt.Sscanf(boundary, "%d", &i)
		check(t, err)
		share := (before[i] - last) / (r.total / shards)
		if share < 0.95 || share > 1.05 {
			t.Errorf("the shard before %s has %.2f of the mean", boundary, share)
		}
		last = before[i]
	}
}

func TestHugeFileGetsItsOwnShard(t *testing.T) {
	r := newRuler(3)
	r.add("a", 1<<62)
	for _, name := range []string{"b", "c", "d", "e"} {
		r.add(name, 1<<40)
	}
	if got := r.cut(3); !slices.Equal(got, []string{"b", "d"}) {
		t.Errorf("boundaries %q", got)
	}
}

func TestPlanText(t *testing.T) {
	const odd = "a \"b\"\n\xff\\$é"
	p := &Plan{nonce: "n", boundaries: []string{odd, "b"}}
	p.tree = Tree{
		Dir: t.TempDir(), Paths: []string{odd, "c"}, Exclude: []string{odd},
		Outputs: []string{odd}, Dereference: true, OneFileSystem: true,
		NoRecursion: true, ExcludeCaches: true, ExcludeVCS: true, GitIgnore: true,
	}
	p.id = p.digest()
	text := p.text().String()
	got, err := ReadPlan(strings.NewReader(text))
	check(t, err)
	if !reflect.DeepEqual(got, p) {
		t.Errorf("read %+v, want %+v", got, p)
	}
	for end := range len(text) - 1 {
		if _, err := ReadPlan(strings.NewReader(text[:end])); err == nil {
			t.Errorf("the first %d bytes are accepted", end)
		}
	}
	for old, bad := range map[string]string{
		"shards 3": "shards 4", `boundary "b"`: `boundary "A"`, "nonce": "other", `"c"`: "c", "plan 1": "plan 2",
	} {
		if _, err := ReadPlan(strings.NewReader(strings.Replace(text, old, bad, 1))); err == nil {
			t.Errorf("%s is accepted", bad)
		}
	}
	edited, err := ReadPlan(bytes.NewBufferString(strings.Replace(text, `boundary "b"`, `boundary "c"`, 1)))
	check(t, err)
	if edited.ID() == p.ID() {
		t.Error("an edited plan keeps its ID")
	}
}
