package mount_test

import (
	"context"
	"log"
	"os"
	"os/signal"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/mount"
)

func ExampleServe() {
	r, err := archive.Open("photos.hfa")
	if err != nil {
		log.Fatal(err)
	}
	defer r.Close()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if err := mount.Serve(ctx, r, "/mnt/photos", mount.Options{Name: "photos.hfa"}); err != nil {
		log.Print(err)
	}
}
