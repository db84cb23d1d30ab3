package docs_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/huffar/huffar/archive"
)

var typeOfMode = map[fs.FileMode]int{
	0:                                 typeFile,
	fs.ModeDir:                        typeDirectory,
	fs.ModeSymlink:                    typeSymlink,
	fs.ModeNamedPipe:                  typeFIFO,
	fs.ModeDevice | fs.ModeCharDevice: typeCharDevice,
	fs.ModeDevice:                     typeBlockDevice,
}

func spanOf(r archive.Range) span { return span{r.Offset, r.Length} }

// entryOf puts an entry of the product in the reference's terms.
func entryOf(t *testing.T, e *archive.Entry) entry {
	t.Helper()
	kind, known := typeOfMode[e.Mode.Type()]
	if !known {
		t.Fatalf("%q has the mode %v", e.Name, e.Mode)
	}
	converted := entry{
		kind: kind, name: e.Name, mode: int(e.UnixMode()),
		seconds: e.ModTime.Unix(), nanoseconds: int64(e.ModTime.Nanosecond()),
		size: e.Size, target: e.Target, major: int64(e.Major), minor: int64(e.Minor),
		origin: e.Origin, hardLink: e.HardLink, content: spanOf(e.DataRange()),
	}
	if o := e.Owner; o != nil {
		converted.owner = &owner{int64(o.UID), int64(o.GID), o.User, o.Group}
	}
	for _, hole := range e.Holes {
		converted.holes = append(converted.holes, spanOf(hole))
	}
	for _, x := range e.Xattrs {
		converted.attributes = append(converted.attributes, attribute{x.Name, x.Value})
	}
	return converted
}

// agreeOnArchive requires that the reference and the product both accept file and find the same in it.
func agreeOnArchive(t *testing.T, file []byte) *decodedArchive {
	t.Helper()
	return agreeWithParts(t, file, nil)
}

// agreeWithParts is agreeOnArchive for an archive that may borrow.
func agreeWithParts(t *testing.T, file []byte, parts shelf) *decodedArchive {
	t.Helper()
	decoded, err := decodeArchive(file)
	if err != nil {
		t.Fatalf("the reference says %v", err)
	}
	if err := parts.verify(t, file); err != nil {
		t.Fatalf("Verify says %v", err)
	}
	reader := parts.open(t, file)

	fileBytes, hardLinks := decoded.totals()
	want := archive.Info{
		Entries: int64(len(decoded.entries())), HardLinks: hardLinks,
		Blocks: int64(len(decoded.methods)), BlockSize: int(decoded.blockSize),
		DataBytes: int64(len(decoded.stream)), FileBytes: fileBytes, ArchiveBytes: int64(len(file)),
	}
	if got := reader.Info(); got != want {
		t.Fatalf("the Reader has the totals %+v, and the reference %+v", got, want)
	}
	agreeOnBlocks(t, reader, decoded)
	agreeOnEntries(t, reader, decoded, parts)
	agreeOnOptionalFrames(t, reader, decoded)
	return decoded
}

func agreeOnBlocks(t *testing.T, reader *archive.Reader, decoded *decodedArchive) {
	t.Helper()
	for n, f := range decoded.frames['B'] {
		info, err := reader.BlockInfo(int64(n))
		if err != nil || spanOf(info.Frame) != f.place || info.Size != f.rawSize || byte(info.Method) != decoded.methods[n] {
			t.Fatalf("block %d: the Reader has %+v, error %v; the reference has it at %v", n, info, err, f.place)
		}
		place := span{int64(n) * decoded.blockSize, int64(f.rawSize)}
		var wantErr error
		if slices.ContainsFunc(decoded.gaps, place.overlaps) {
			wantErr = archive.ErrIncomplete
		}
		got, err := reader.ReadBlock(int64(n))
		if !errors.Is(err, wantErr) || !bytes.Equal(got, decoded.stream[place.start:place.end()]) {
			t.Fatalf("block %d differs: the Reader says %v, and should say %v", n, err, wantErr)
		}
	}
}

func agreeOnEntries(t *testing.T, reader *archive.Reader, decoded *decodedArchive, parts shelf) {
	t.Helper()
	var listed []*archive.Entry
	for e, err := range reader.Entries(t.Context()) {
		if err != nil {
			t.Fatal(err)
		}
		listed = append(listed, e)
	}
	current := decoded.currentEntries()
	if len(listed) != len(current) {
		t.Fatalf("the Reader has %d entries, and the reference %d", len(listed), len(current))
	}
	for i, want := range current {
		got := entryOf(t, listed[i])
		if got.content.length == 0 {
			got.content.start = want.content.start // no content is nowhere in particular
		}
		agreeOnLoans(t, listed[i], want)
		got.loans, got.incomplete = want.loans, want.incomplete // each has its own comparison
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("the Reader has\n%+v\nand the reference\n%+v", got, want)
		}
		if listed[i].Incomplete != decoded.incomplete(want) {
			t.Fatalf("%q: the Reader has Incomplete %t, and the reference differs", want.name, listed[i].Incomplete)
		}
		if want.kind == typeFile {
			agreeOnFile(t, reader.OpenEntry(listed[i]), decoded, want, parts)
		}
	}
}

func agreeOnFile(t *testing.T, file *archive.File, decoded *decodedArchive, e entry, shelved shelf) {
	t.Helper()
	if decoded.touchesGap(e, shelved) {
		if _, err := io.Copy(io.Discard, file); !errors.Is(err, archive.ErrIncomplete) {
			t.Fatalf("%q is incomplete, but the Reader says %v", e.name, err)
		}
		return
	}
	// Holes may make a file too large to spell out, so only the two ends of each are read.
	const holeSample = 4096
	content, err := decoded.content(e, shelved)
	if err != nil {
		t.Fatalf("%q: the reference says %v", e.name, err)
	}
	parts := e.extents(content)
	for _, hole := range e.holes {
		zeros := make([]byte, min(hole.length, holeSample))
		parts = append(parts, extent{hole.start, zeros}, extent{hole.end() - int64(len(zeros)), zeros})
	}
	for _, part := range parts {
		got := bytes.Repeat([]byte{0xff}, len(part.data))
		if n, err := file.ReadAt(got, part.start); n != len(got) || !bytes.Equal(got, part.data) {
			t.Fatalf("%q differs in the %d bytes at %d: the Reader gave %d, error %v", e.name, len(got), part.start, n, err)
		}
	}
}

func TestGoldenArchives(t *testing.T) {
	t.Parallel()
	paths, err := filepath.Glob("../archive/testdata/golden/*.hfa")
	if err != nil || len(paths) == 0 {
		t.Fatalf("found no golden archive, error %v", err)
	}
	goldens := shelf{}
	for _, path := range paths {
		goldens[filepath.Base(path)], err = os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
	}
	for name, file := range goldens {
		t.Run(name, func(t *testing.T) { agreeWithParts(t, file, goldens) })
	}
}
