// Command manpages writes huffar's man pages into the directory that it is given.
package main

import (
	"log"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"

	"github.com/huffar/huffar/cmd/huffar/internal/cli"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: manpages DIR")
	}
	root := cli.Command()
	for _, cmd := range append([]*cobra.Command{root}, root.Commands()...) {
		cmd.Example = strings.ReplaceAll("\n"+cmd.Example, "\n  ", "\n")[1:] // the page indents them itself
	}
	if err := doc.GenManTree(root, &doc.GenManHeader{Section: "1", Source: "huffar", Manual: "User Commands"}, os.Args[1]); err != nil {
		log.Fatal(err)
	}
}
