package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// recorder notes the ranges that are read.
type recorder struct {
	io.ReaderAt
	mutex sync.Mutex
	reads []archive.Range
}

func (r *recorder) ReadAt(b []byte, offset int64) (int, error) {
	r.mutex.Lock()
	r.reads = append(r.reads, archive.Range{Offset: offset, Length: int64(len(b))})
	r.mutex.Unlock()
	return r.ReaderAt.ReadAt(b, offset)
}

// frames returns the types of the frames that were read whole, with "f" for the footer.
func (r *recorder) frames(data []byte) (kinds string, total int64) {
	for _, read := range r.reads {
		if total += read.Length; read.End() == int64(len(data)) {
			kinds += "f"
		} else {
			kinds += string(data[read.Offset+3])
		}
	}
	r.reads = nil
	return kinds, total
}

func TestOnlyWhatIsNeededIsRead(t *testing.T) {
	data := Build(t, archive.Options{BlockSize: 16 << 10}, manyFiles)
	source := &recorder{ReaderAt: bytes.NewReader(data)}
	expect := func(what, want string, most int64) {
		t.Helper()
		if got, total := source.frames(data); got != want || total > most {
			t.Errorf("%s read %q, %d of %d bytes; want %q, at most %d", what, got, total, len(data), want, most)
		}
	}
	r, err := archive.NewReader(source, int64(len(data)))
	Check(t, err)
	expect("opening", "fR", 300)

	content, err := fs.ReadFile(r, "dir30/file3050")
	if err != nil || string(content) != Text(3050, 350) {
		t.Errorf("got %q, error %v", content, err)
	}
	expect("one file", "MTB", int64(len(data))/25)

	_, err = r.ReadBlock(7)
	Check(t, err)
	info, _ := r.BlockInfo(7)
	expect("one block", "B", info.Frame.Length)

	if names := Names(t, r.Select([]string{"dir50/file500?"}, archive.Patterns{})); strings.Count(names, "file") != 10 {
		t.Errorf("got %s", names)
	}
	expect("a glob", "MM", int64(len(data))/25)
}

func TestFS(t *testing.T) {
	fills := map[string]func(Builder){
		"sorted": func(b Builder) {
			b.Dir("a")
			b.Dir("a/b")
			b.Copy("a/b/copy", b.File("a/b/c", Text(1, 10_000)))
			b.Symlink("a/link", "b/c")
			b.File("a-z", "")
			b.Entry(archive.Entry{Name: "sparse", Size: 30, Holes: []archive.Range{{Offset: 2, Length: 10}, {Offset: 20, Length: 10}}}, "0123456789")
		},
		"unsorted, without parents": func(b Builder) {
			b.File("a-z", "superseded")
			b.File("a/b/c", Text(1, 10_000))
			b.File("a-z", "")
			b.Dir("a/b")
		},
	}
	for name, fill := range fills {
		if err := fstest.TestFS(Open(t, Build(t, Small, fill)), "a/b/c", "a-z"); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAnyOrderOfEntriesGivesTheSameTree(t *testing.T) {
	rng, want := rand.New(rand.NewPCG(1, 0)), fstest.MapFS{}
	r := Open(t, Build(t, Small, func(b Builder) {
		for i := range 6000 {
			name := fmt.Sprintf("d%d%s/f%d", rng.IntN(30), []string{"", "-x", "/sub"}[rng.IntN(3)], rng.IntN(60))
			want[name] = &fstest.MapFile{Data: fmt.Append(nil, i)}
			b.File(name, fmt.Sprint(i))
		}
	}))
	walk := func(tree fs.FS) (lines []string) {
		Check(t, fs.WalkDir(tree, ".", func(name string, _ fs.DirEntry, err error) error {
			content, _ := fs.ReadFile(tree, name)
			lines = append(lines, name+" "+string(content))
			return err
		}))
		return lines
	}
	if !slices.Equal(walk(r), walk(want)) {
		t.Error("the trees differ")
	}
	count := 0
	for e, err := range r.Entries(t.Context()) {
		Check(t, err)
		if got, err := io.ReadAll(r.OpenEntry(e)); err != nil || !bytes.Equal(got, want[e.Name].Data) {
			t.Fatalf("%s has %s, want %s", e.Name, got, want[e.Name].Data)
		}
		count++
	}
	if count != len(want) {
		t.Errorf("%d entries, want %d", count, len(want))
	}
}

func TestLinksAreFollowedOnlyWithinTheArchive(t *testing.T) {
	r := Open(t, Build(t, Small, func(b Builder) {
		b.File("real/deep/file", "content")
		for name, target := range map[string]string{
			"dir": "real/deep/", "up": "dir/../deep/./file", "real/back": "../up", "absolute": "/real", "out": "../real", "loop": "loop",
		} {
			b.Symlink(name, target)
		}
	}))
	for _, name := range []string{"dir/file", "up", "real/back"} {
		if got, err := fs.ReadFile(r, name); string(got) != "content" {
			t.Errorf("%s: %q, error %v", name, got, err)
		}
	}
	for _, name := range []string{"absolute", "out/deep", "up/below", "missing"} {
		if _, err := r.Stat(name); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("%s: error %v", name, err)
		}
	}
	if _, err := r.Open("loop"); err == nil {
		t.Error("a loop opened")
	}
}

func TestFilesSeekAndReadConcurrently(t *testing.T) {
	want := Text(1, 300_000)
	r := Open(t, Build(t, Small, func(b Builder) { b.File("odd", "x"); b.File("file", want) }))
	e, err := r.Lookup("file")
	Check(t, err)
	Check(t, iotest.TestReader(r.OpenEntry(e), []byte(want)))
	file := r.OpenEntry(e)
	var group sync.WaitGroup
	for seed := range uint64(8) {
		group.Go(func() {
			for rng, n := rand.New(rand.NewPCG(seed, 0)), 0; n < 100; n++ {
				got, offset := make([]byte, rng.IntN(20_000)), rng.IntN(len(want)-20_000)
				if _, err := file.ReadAt(got, int64(offset)); err != nil || string(got) != want[offset:][:len(got)] {
					t.Errorf("at %d: error %v", offset, err)
				}
			}
		})
	}
	group.Wait()

	request, response := httptest.NewRequest(http.MethodGet, "/file", nil), httptest.NewRecorder()
	request.Header.Set("Range", "bytes=5000-5099")
	if http.FileServerFS(r).ServeHTTP(response, request); response.Body.String() != want[5000:5100] {
		t.Errorf("served %d: %q", response.Code, response.Body)
	}
}

func TestSelect(t *testing.T) {
	r := Open(t, Build(t, Small, func(b Builder) {
		for _, name := range []string{"a/x.c", "a/y/z.c", "a/y/z.h", "a-b", "b[1]", "b1", "c/a", "x.c"} {
			b.File(name, "")
		}
	}))
	for _, c := range []struct{ names, exclude, want string }{
		{"a", "", "a/x.c a/y/z.c a/y/z.h"},
		{"./a/y/ /x.c x.c", "", "a/y/z.c a/y/z.h x.c"},
		{"*.c", "", "a/x.c a/y/z.c x.c"},
		{"./*.c", "", "x.c"},
		{"a/*.c", "", "a/x.c"},
		{"a/**/*.h", "", "a/y/z.h"},
		{"b[1]", "", "b[1]"},
		{"b[12]", "", "b1"},
		{"", "a *.c b[1]", "a-b"},
		{"a", "y/z.c", "a/x.c a/y/z.h"},
		{"a", "y/*", "a/x.c"},
		{"a", "*/y/*.h", "a/x.c a/y/z.c"},
		{"a", "./y/z.c /y/* /z.h ../z.c /a/x.c", "a/y/z.c a/y/z.h"},
		{"c", "c/a/b b/c/a ./a", "c/a"},
		{".", "a/y /x.c b* [", "a/x.c a-b c/a"},
	} {
		if got := Names(t, r.Select(strings.Fields(c.names), archive.NewPatterns(strings.Fields(c.exclude)...))); got != c.want {
			t.Errorf("%q less %q: got %q, want %q", c.names, c.exclude, got, c.want)
		}
	}
	var last error
	for _, last = range r.Select([]string{"z.c", "a", "*.o"}, archive.Patterns{}).Entries(t.Context()) { //nolint:revive // the last error is the result
	}
	if !errors.Is(last, fs.ErrNotExist) || !strings.HasPrefix(last.Error(), "z.c, *.o: not found") {
		t.Errorf("error %v", last)
	}
}

func TestCleanName(t *testing.T) {
	for path, want := range map[string][2]string{
		"a/./b//c/": {"a/b/c", ""}, "/a": {"a", "/"}, "../../a": {"a", "../../"}, "a/../../b": {"b", "../"},
		".": {"", ""}, "/": {"", "/"}, "..": {"", ".."}, "..a": {"..a", ""},
	} {
		if name, dropped := archive.CleanName(path); [2]string{name, dropped} != want {
			t.Errorf("%q: got %q and %q, want %q", path, name, dropped, want)
		}
	}
}

func TestAStreamGoesOnWhereALoopStopped(t *testing.T) {
	s, err := archive.NewStreamReader(bytes.NewReader(Build(t, Small, func(b Builder) { b.Dir("a"); b.Dir("b"); b.Dir("c") })))
	Check(t, err)
	s.Entries(t.Context())(func(*archive.Entry, error) bool { return false })
	if got := Names(t, s); got != "b c" {
		t.Errorf("got %q", got)
	}
}

func TestUnpackerRanges(t *testing.T) {
	r := Open(t, Build(t, Small, func(b Builder) { b.File("f", "content") }))
	e, err := r.Lookup("f")
	Check(t, err)
	u, got := archive.NewUnpacker(t.Context(), r, archive.UnpackOptions{InOrder: true}), ""
	receive := func(p archive.Piece) error { got += string(p.Data); return nil }
	for _, part := range []archive.Range{{Offset: -3, Length: 5}, {Length: -1}} {
		if !errors.Is(u.Add(e, part, receive), fs.ErrInvalid) || !errors.Is(u.Copy(io.Discard, e, part), fs.ErrInvalid) {
			t.Errorf("%v was taken", part)
		}
	}
	if Check(t, errors.Join(u.Add(e, archive.Range{Offset: 1, Length: math.MaxInt64}, receive), u.Close())); got != "ontent" {
		t.Errorf("got %q", got)
	}
}

// slowSource takes a second for each read past the first blocks, and counts those that are under way.
type slowSource struct {
	io.ReaderAt
	reading atomic.Int32
}

func (s *slowSource) ReadAt(b []byte, offset int64) (int, error) {
	s.reading.Add(1)
	defer s.reading.Add(-1)
	if offset > 8192 {
		time.Sleep(time.Second)
	}
	return s.ReaderAt.ReadAt(b, offset)
}

func TestCloseWaitsForReadAhead(t *testing.T) {
	data := Build(t, Small, func(b Builder) { b.File("f", Noise(1, 100_000)) })
	synctest.Test(t, func(t *testing.T) {
		source := &slowSource{ReaderAt: bytes.NewReader(data)}
		r, err := archive.NewReader(source, int64(len(data)))
		Check(t, err)
		file, err := r.Open("f")
		Check(t, err)
		_, err = io.ReadFull(iotest.OneByteReader(file), make([]byte, 2))
		Check(t, err)
		synctest.Wait()
		before := source.reading.Load()
		if Check(t, r.Close()); before == 0 || source.reading.Load() > 0 {
			t.Errorf("%d reads before Close, and %d after", before, source.reading.Load())
		}
	})
}
