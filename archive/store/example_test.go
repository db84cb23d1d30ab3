package store_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/huffar/huffar/archive/store"
)

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)
	location := filepath.Join(dir, "greeting")

	out, err := store.Create(ctx, location, store.CreateOptions{})
	check(err)
	defer out.Abort()
	_, err = out.Write([]byte("hello"))
	check(err)
	_, err = os.Stat(location)
	fmt.Println("there before Commit:", err == nil)
	check(out.Commit())

	in, err := store.Open(ctx, location, store.OpenOptions{})
	check(err)
	fmt.Println("bytes after Commit:", in.Size)
	check(in.Close())
	// Output:
	// there before Commit: false
	// bytes after Commit: 5
}
