package docs_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/block"
)

// A builder drives a Writer and keeps what it was given, so that the two decoders cannot merely
// agree on something else.
type builder struct {
	t       *testing.T
	writer  *archive.Writer
	file    bytes.Buffer
	entries []entry
	stream  []byte
}

func newBuilder(t *testing.T, level block.Level) *builder {
	t.Helper()
	b := &builder{t: t}
	var err error
	b.writer, err = archive.NewWriter(t.Context(), &b.file, archive.Options{Level: level, BlockSize: 4096, Workers: 2})
	b.check(err)
	t.Cleanup(b.writer.Abort)
	return b
}

func (b *builder) check(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

// pastHoles is content that lacks its holes, so that there is nothing to seek over.
type pastHoles struct{ io.Reader }

func (pastHoles) Seek(int64, int) (int64, error) { return 0, nil }

// add adds e with the content that lies outside its holes, and works out its size.
func (b *builder) add(e archive.Entry, content []byte) archive.Ref {
	b.t.Helper()
	e.Size = int64(len(content))
	for _, hole := range e.Holes {
		e.Size += hole.Length
	}
	ref, err := b.writer.Add(&e, pastHoles{bytes.NewReader(content)})
	b.check(err)
	b.entries = append(b.entries, entryOf(b.t, &e))
	b.stream = append(b.stream, content...)
	return ref
}

func (b *builder) addIncomplete(name string, content []byte, missing int) archive.Ref {
	b.t.Helper()
	e := archive.Entry{Name: name, Size: int64(len(content) + missing)}
	ref, err := b.writer.Add(&e, bytes.NewReader(content))
	if !errors.Is(err, archive.ErrIncomplete) {
		b.t.Fatalf("adding %q gave %v", name, err)
	}
	b.entries = append(b.entries, entryOf(b.t, &e))
	b.stream = slices.Concat(b.stream, content, make([]byte, missing))
	return ref
}

// share adds a copy of origin or, if e says so, a hard link to it.
func (b *builder) share(e archive.Entry, origin archive.Ref) archive.Ref {
	b.t.Helper()
	add := b.writer.AddCopy
	if e.HardLink {
		add = b.writer.AddHardLink
	}
	ref, err := add(&e, origin)
	b.check(err)
	e.Origin = origin.Name()
	b.entries = append(b.entries, entryOf(b.t, &e))
	return ref
}

// finish holds the product to the reference, and the reference to what was added.
func (b *builder) finish() *decodedArchive {
	b.t.Helper()
	b.check(b.writer.Close())
	decoded := agreeOnArchive(b.t, b.file.Bytes())
	if !bytes.Equal(decoded.stream, b.stream) {
		b.t.Fatal("the data stream is not what was added")
	}
	entries := decoded.entries()
	if len(entries) != len(b.entries) {
		b.t.Fatalf("got %d entries, want %d", len(entries), len(b.entries))
	}
	for i, want := range b.entries {
		want.content = entries[i].content // the Writer's choice
		if !reflect.DeepEqual(entries[i], want) {
			b.t.Fatalf("got\n%+v\nwant\n%+v", entries[i], want)
		}
	}
	return decoded
}

func (b *builder) addEveryKindOfEntry() {
	random := seeded(5)
	noon := time.Unix(1_700_000_000, 999_999_999)
	ann := &archive.Owner{UID: 1000, GID: 100, User: "ann", Group: "users"}
	holes := []archive.Range{{Offset: 0, Length: 10}, {Offset: 11, Length: 1 << 40}, {Offset: 1<<40 + 40, Length: 1}}
	attributes := []archive.Xattr{{Name: "user.a", Value: "\x00\xff"}, {Name: "user.empty"}}

	b.add(archive.Entry{Name: "d", Mode: fs.ModeDir | fs.ModeSticky | 0o777, ModTime: noon, Owner: ann}, nil)
	text := b.add(archive.Entry{Name: "d/text", Mode: 0o644, ModTime: noon, Owner: ann}, prose(random, 50))
	empty := b.add(archive.Entry{Name: "d/empty", Mode: 0o644, ModTime: time.Unix(-86400, 1)}, nil)
	sparse := b.add(archive.Entry{Name: "d/sparse", Mode: fs.ModeSetuid | fs.ModeSetgid, Holes: holes}, noise(random, 30))
	b.add(archive.Entry{Name: "d/hollow", Holes: holes[:1], Xattrs: attributes}, nil)
	link := b.add(archive.Entry{Name: "d.link", Mode: fs.ModeSymlink, Target: "../d/text"}, nil)
	fifo := b.add(archive.Entry{Name: "fifo", Mode: fs.ModeNamedPipe, Owner: &archive.Owner{UID: math.MaxUint32}}, nil)
	b.add(archive.Entry{Name: "implied/tty", Mode: fs.ModeDevice | fs.ModeCharDevice, Major: 5}, nil)
	b.add(archive.Entry{Name: "implied/\xff", Mode: fs.ModeDevice, Major: 8, Minor: math.MaxUint32}, nil)

	copied := b.share(archive.Entry{Name: "d/text2", Mode: 0o600, Size: 50, Xattrs: attributes}, text)
	b.share(archive.Entry{Name: "d/text3", Mode: 0o600, Size: 50, HardLink: true}, copied)
	b.share(archive.Entry{Name: "d/sparse2", Size: 1<<40 + 41, Holes: holes}, sparse)
	b.share(archive.Entry{Name: "d/empty2", HardLink: true}, empty)
	b.share(archive.Entry{Name: "d.link2", Mode: fs.ModeSymlink, Target: "../d/text", HardLink: true}, link)
	b.share(archive.Entry{Name: "fifo2", Mode: fs.ModeNamedPipe, HardLink: true}, fifo)
	b.add(archive.Entry{Name: "d/text", ModTime: noon}, []byte("supersedes the first"))
	b.addIncomplete("cut", []byte("only this"), 7)
}

func TestEveryKindOfEntry(t *testing.T) {
	t.Parallel()
	for _, level := range []block.Level{block.Store, block.Entropy, block.Fast, block.Deep, block.Strong, block.Best} {
		b := newBuilder(t, level)
		b.addEveryKindOfEntry()
		for i, s := range blockSamples {
			b.add(archive.Entry{Name: "samples/" + s.name}, s.generate(seeded(uint64(i)), 9000))
		}
		if decoded := b.finish(); len(decoded.currentEntries()) != len(b.entries)-1 {
			t.Errorf("level %d: exactly one entry should be superseded", level)
		}
	}
}

func TestIncompleteFiles(t *testing.T) {
	t.Parallel()
	b := newBuilder(t, block.Fast)
	b.add(archive.Entry{Name: "before"}, make([]byte, 100))
	cut := b.addIncomplete("cut", noise(seeded(6), 900), 10000)
	b.addIncomplete("unread", nil, 500)
	b.add(archive.Entry{Name: "between"}, make([]byte, 100))
	b.addIncomplete("short", []byte{1}, 1)
	b.share(archive.Entry{Name: "link", Size: 10900, HardLink: true}, cut)
	decoded := b.finish()

	if want := []span{{1000, 10500}, {11601, 1}}; !slices.Equal(decoded.gaps, want) {
		t.Errorf("got the gaps %v, want %v", decoded.gaps, want)
	}
	for _, e := range decoded.entries() {
		if want := e.name != "before" && e.name != "between"; decoded.incomplete(e) != want {
			t.Errorf("%q: incomplete should be %t", e.name, want)
		}
	}
}

func TestSeveralPages(t *testing.T) {
	t.Parallel()
	const count = 10000
	for order, number := range map[string]func(i int) int{
		"sorted":                func(i int) int { return i },
		"unsorted and repeated": func(i int) int { return i * i % 7919 },
	} {
		t.Run(order, func(t *testing.T) {
			random := seeded(7)
			b := newBuilder(t, block.Fast)
			first := b.add(archive.Entry{Name: "a"}, []byte("shared across pages"))
			for i := range count {
				// The separators sort one way as bytes, and the other way as names.
				name := fmt.Sprintf("d%02d%c%05d", number(i)/1000, "/-"[number(i)%1000/500], number(i))
				b.add(archive.Entry{Name: name, Mode: 0o644, ModTime: time.Unix(int64(i/3), 0)}, noise(random, i%5))
			}
			b.share(archive.Entry{Name: strings.Repeat("z", maxNameSize), Size: 19}, first)
			if pages := len(b.finish().pages); pages < 3 {
				t.Errorf("got only %d pages", pages)
			}
		})
	}
}

func TestSeveralTables(t *testing.T) {
	t.Parallel()
	for blocks, tables := range map[int]int{blocksInTable: 1, blocksInTable + 2: 2} {
		b := newBuilder(t, block.Entropy)
		// Runs keep the reference quick, and differ so that no block passes for its neighbour.
		content := byteByByte(blocks*4096-1, func(i int) byte { return byte(i / 4096 % 251) })
		b.add(archive.Entry{Name: "large"}, content)
		if got := len(b.finish().frames['T']); got != tables {
			t.Errorf("%d blocks have %d tables, want %d", blocks, got, tables)
		}
	}
}

func TestBareStream(t *testing.T) {
	t.Parallel()
	for _, n := range []int{0, 1, 4096, 50001} {
		var file, got bytes.Buffer
		want := patchwork(seeded(8), n)
		w, err := archive.NewDataWriter(t.Context(), &file, archive.Options{Level: block.Deep, BlockSize: 4096})
		if err != nil {
			t.Fatal(err)
		}
		if _, err := w.Write(want); errors.Join(err, w.Close()) != nil || !bytes.Equal(agreeOnArchive(t, file.Bytes()).stream, want) {
			t.Fatalf("%d bytes: the reference reads another stream, error %v", n, err)
		}
		if err := archive.CopyData(t.Context(), &got, &file, archive.ReadOptions{Workers: 1}); err != nil || !bytes.Equal(got.Bytes(), want) {
			t.Errorf("%d bytes: CopyData differs, error %v", n, err)
		}
	}
}
