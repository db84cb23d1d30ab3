package parity_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"

	"github.com/huffar/huffar/archive/parity"
)

func Example() {
	ctx := context.Background()
	original := bytes.Repeat([]byte("the only copy\n"), 100_000)
	var side bytes.Buffer
	if err := parity.Protect(ctx, &side, bytes.NewReader(original), parity.Options{Percent: 5}); err != nil {
		log.Fatal(err)
	}

	// The file loses its first bytes and its last.
	damaged := bytes.Clone(original[:len(original)-10_000])
	clear(damaged[:100])

	file, err := parity.Open(bytes.NewReader(side.Bytes()), int64(side.Len()))
	if err != nil {
		log.Fatal(err)
	}
	diagnosis, err := file.Check(ctx, bytes.NewReader(damaged), int64(len(damaged)), parity.CheckOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("damaged:", diagnosis.Damaged)
	fmt.Println("healable:", diagnosis.Healable())

	healed, err := io.ReadAll(io.NewSectionReader(diagnosis.Healed(), 0, diagnosis.End))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("the original:", bytes.Equal(healed, original))
	// Output:
	// damaged: [{0 4096} {1388544 11456}]
	// healable: true
	// the original: true
}
