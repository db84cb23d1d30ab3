package s3_test

import (
	"context"
	"errors"
	"io"
	"log"
	"os"

	"github.com/huffar/huffar/archive/s3"
)

func ExampleClient_Create() {
	config, err := s3.LoadConfig()
	if err != nil {
		log.Fatal(err)
	}
	client, err := s3.NewClient(config)
	if err != nil {
		log.Fatal(err)
	}
	upload, err := client.Create(context.Background(), "s3://backups/home.hfa", s3.CreateOptions{})
	if err != nil {
		log.Fatal(err)
	}
	if _, err := io.Copy(upload, os.Stdin); err != nil {
		log.Fatal(errors.Join(err, upload.Abort()))
	}
	if err := upload.Commit(); err != nil {
		log.Fatal(err)
	}
}
