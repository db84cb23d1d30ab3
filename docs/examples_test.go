package docs_test

import (
	"bytes"
	"encoding/hex"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
)

// example returns the bytes of format.md's hex example with the given label.
func example(t *testing.T, label string) []byte {
	t.Helper()
	page, err := os.ReadFile("format.md")
	if err != nil {
		t.Fatal(err)
	}
	_, rest, opened := strings.Cut(string(page), "```hex "+label)
	digits, _, closed := strings.Cut(rest, "```")
	if !opened || !closed {
		t.Fatalf("format.md has no %s example", label)
	}
	data, err := hex.DecodeString(strings.Join(strings.Fields(digits), ""))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestHuffmanExample(t *testing.T) {
	const want = "abracadabra abracadabra abracadabra"
	encoded := example(t, "huffman")
	got, used, err := agreeOnHuffman(t, "the example", encoded, len(want))
	if err != nil || string(got) != want || used != len(encoded) {
		t.Errorf("got %q from %d of %d bytes, error %v", got, used, len(encoded), err)
	}
}

func TestBlockExample(t *testing.T) {
	want := strings.Repeat("to be or not to be, ", 6)
	got, err := agreeOnBlock(t, "the example", newBlockDecoder(), example(t, "block"), len(want), 0)
	if err != nil || string(got) != want {
		t.Errorf("got %q, error %v", got, err)
	}
}

func TestArchiveExample(t *testing.T) {
	decoded := agreeOnArchive(t, example(t, "archive"))
	want := []entry{{kind: typeFile, name: "hi.txt", mode: 0o644, seconds: 1_000_000_000, size: 6, content: span{0, 6}}}
	if got := decoded.entries(); !reflect.DeepEqual(got, want) {
		t.Fatalf("got the entries %+v, want %+v", got, want)
	}
	if got := decoded.stream; string(got) != "hello\n" {
		t.Errorf("got the content %q", got)
	}
}

func TestLoansExample(t *testing.T) {
	const want = "hello, world\n"
	parts := shelf{"old.hfa": example(t, "archive")}
	lender, from := parts.lend(t, "old.hfa", "hi.txt")
	decoded := agreeWithParts(t, written(t, archive.Options{}, func(w *archive.Writer) {
		e := archive.Entry{Name: from.Name, Size: int64(len(want)), ModTime: from.ModTime, Mode: from.Mode}
		must(t, lender.Lend(&e, archive.Range{Length: 5}, from, 0))
		must(t, lender.Lend(&e, archive.Range{Offset: 12, Length: 1}, from, 5))
		_, err := w.Add(&e, strings.NewReader(want))
		must(t, err)
	}), parts)

	page := decoded.frames['P'][0]
	got, err := newBlockDecoder().decode(page.payload, page.rawSize, 0)
	if err != nil || !bytes.Equal(got, example(t, "loans")) {
		t.Errorf("the Writer's page is % x, error %v", got, err)
	}
	content, err := decoded.content(catalogPage(example(t, "loans"))[0], parts)
	if err != nil || string(content) != want || string(decoded.stream) != ", world" {
		t.Errorf("got %q, of which %q is its own; error %v", content, decoded.stream, err)
	}
}
