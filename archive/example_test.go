package archive_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"io/fs"
	"log"
	"net/http"
	"os"
	"strings"

	"github.com/huffar/huffar/archive"
)

func Example() {
	var file bytes.Buffer
	w, err := archive.NewWriter(context.Background(), &file, archive.Options{})
	if err != nil {
		log.Fatal(err)
	}
	if _, err := w.Add(&archive.Entry{Name: "docs/hello.txt", Mode: 0o644, Size: 6}, strings.NewReader("hello\n")); err != nil {
		log.Fatal(err)
	}
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}

	r, err := archive.NewReader(bytes.NewReader(file.Bytes()), int64(file.Len()))
	if err != nil {
		log.Fatal(err)
	}
	content, err := fs.ReadFile(r, "docs/hello.txt")
	fmt.Printf("%q %v\n", content, err)
	// Output: "hello\n" <nil>
}

func ExampleOpen() {
	r, err := archive.Open("site.hfa")
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(http.ListenAndServe("localhost:8080", http.FileServerFS(r)))
}

func ExampleNewDataReader() {
	var compressed bytes.Buffer
	w, err := archive.NewDataWriter(context.Background(), &compressed, archive.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Fprintln(w, "a stream without entries")
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}

	if _, err := io.Copy(os.Stdout, archive.NewDataReader(context.Background(), &compressed, archive.ReadOptions{})); err != nil {
		log.Fatal(err)
	}
	// Output: a stream without entries
}
