package disk_test

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"os"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
)

func Example() {
	ctx := context.Background()
	var file bytes.Buffer
	w, err := archive.NewWriter(ctx, &file, archive.Options{})
	if err != nil {
		log.Fatal(err)
	}
	if _, err := disk.Create(ctx, w, []string{"disk.go", "walk.go"}, disk.CreateOptions{}); err != nil {
		log.Fatal(err)
	}
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}

	source, err := archive.NewStreamReader(&file)
	if err != nil {
		log.Fatal(err)
	}
	dir, err := os.MkdirTemp("", "restored")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	stats, err := disk.Extract(ctx, source, dir, disk.ExtractOptions{})
	fmt.Println(stats.Entries, err)
	// Output: 2 <nil>
}
