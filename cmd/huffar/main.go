// Command huffar is a parallel, seekable Huffman archiver. See "huffar help".
package main

import (
	"os"

	"github.com/huffar/huffar/cmd/huffar/internal/cli"
	_ "github.com/huffar/huffar/cmd/huffar/internal/memory" // tunes the heap
)

func main() { os.Exit(cli.Main(os.Args[1:])) }
