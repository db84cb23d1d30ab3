package block_test

import (
	"bytes"
	"context"
	"fmt"
	"log"

	"github.com/huffar/huffar/block"
)

func Example() {
	data := bytes.Repeat([]byte("to be or not to be, "), 1000)
	encoder := block.Encoder{Level: block.Fast}
	encoded := encoder.Append(nil, data, 0)

	var decoder block.Decoder
	decoded := make([]byte, len(data))
	if err := decoder.Decode(decoded, encoded, 0); err != nil {
		log.Fatal(err)
	}
	fmt.Println(block.MethodOf(encoded), bytes.Equal(decoded, data))
	// Output: matches true
}

func ExamplePool() {
	square := func(_ int, n *int) error { *n *= *n; return nil }
	show := func(n *int) error { fmt.Print(*n, " "); return nil }
	pool := block.NewPool(context.Background(), block.PoolOptions[int]{Workers: 4, Work: square, Finish: show})
	for n := range 6 {
		job, err := pool.Next()
		if err != nil {
			break // Close returns it
		}
		*job = n
		pool.Submit()
	}
	if err := pool.Close(); err != nil {
		log.Fatal(err)
	}
	// Output: 0 1 4 9 16 25
}
