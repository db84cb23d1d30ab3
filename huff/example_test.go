package huff_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/huffar/huffar/huff"
)

func Example() {
	data := bytes.Repeat([]byte("abracadabra"), 100)
	var encoder huff.Encoder
	encoded := encoder.Append(nil, data)

	var decoder huff.Decoder
	decoded := make([]byte, len(data)) // the caller keeps the length
	if _, err := decoder.Decode(decoded, encoded); err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(encoded) < len(data)/3, bytes.Equal(decoded, data))
	// Output: true true
}

func ExampleNewTree() {
	tree := huff.NewTree([]uint64{5, 9, 12, 13, 16, 45})
	fmt.Println(tree.Paths()[:6])
	// Output: [1100 1101 100 101 111 0]
}
