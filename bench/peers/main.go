// Command peers measures huffar beside the coders and tools that it competes with, and prints
// the tables of docs/performance.md. Run it with "make bench-peers".
package main

import (
	"fmt"
	"log"
	"os"
	"slices"
	"strings"
)

// dataDir is where fetch.sh puts the data sets.
const dataDir = "data"

func main() {
	log.SetFlags(0)
	parts := map[string]func() error{"kernels": reportKernels, "pure-go": reportPureGo, "stages": reportStages, "tools": func() error { return reportTools(os.Args[2:]) }}
	if len(os.Args) < 2 || parts[os.Args[1]] == nil {
		log.Fatal("usage: peers kernels | pure-go | stages | tools [CONTEST...]")
	}
	if err := parts[os.Args[1]](); err != nil {
		log.Fatal(err)
	}
}

func median(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}

// printTable prints Markdown. The first row is the header.
func printTable(rows [][]string) {
	for i, row := range rows {
		fmt.Printf("| %s |\n", strings.Join(row, " | "))
		if i == 0 {
			fmt.Printf("|---|%s\n", strings.Repeat("--:|", len(row)-1))
		}
	}
	fmt.Println()
}
