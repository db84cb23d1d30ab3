package crypt_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"strings"

	"filippo.io/age"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/crypt"
)

func Example() {
	key, err := age.GenerateHybridIdentity()
	if err != nil {
		log.Fatal(err)
	}
	var stored bytes.Buffer
	encrypted, err := crypt.NewWriter(&stored, key.Recipient())
	if err != nil {
		log.Fatal(err)
	}
	w, err := archive.NewWriter(context.Background(), encrypted, archive.Options{})
	if err != nil {
		log.Fatal(err)
	}
	_, err = w.Add(&archive.Entry{Name: "note", Mode: 0o600, Size: 5}, strings.NewReader("hello"))
	if err := errors.Join(err, w.Close(), encrypted.Close()); err != nil {
		log.Fatal(err)
	}

	keys := &crypt.Keys{Identities: []age.Identity{key}}
	file, err := crypt.Open(bytes.NewReader(stored.Bytes()), int64(stored.Len()), keys)
	if err != nil {
		log.Fatal(err)
	}
	r, err := archive.NewReader(file, file.Size())
	if err != nil {
		log.Fatal(err)
	}
	defer r.Close()
	content, err := fs.ReadFile(r, "note")
	fmt.Println(string(content), err)
	// Output: hello <nil>
}
