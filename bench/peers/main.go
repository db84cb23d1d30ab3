// Command peers measures huffar beside the coders and tools that it competes with, and prints
// the tables of docs/performance.md. Run it with "make bench-peers".
package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"slices"
	"strings"
)

// dataDir is where fetch.sh puts the data sets.
const dataDir = "data"

// A table is a part of the results that can be measured alone.
type table struct {
	name, title string
	report      func(*session) error
}

// tables lists them in the order of the page.
func tables() []table {
	var all []table
	for _, c := range contests {
		all = append(all, table{c.key, c.title, func(s *session) error { return s.reportContest(c) }})
	}
	return append(all,
		table{"pipe", "Decoding the Linux tar on one core, with each kernel", (*session).reportPipe},
		table{"cat", "One file, against the first release", (*session).reportCat},
		table{"access", "The Linux tree's archive, without unpacking it", (*session).reportAccess},
		table{"scale", "Many files, and a long stream", (*session).reportScale},
		table{"stages", "Serial stages", (*session).reportStages},
		table{"kernels", "Huffman coders alone", func(*session) error { return reportKernels() }},
		table{"pure-go", "Huffman coders alone, Go only", func(*session) error { return reportPureGo() }},
	)
}

func main() {
	log.SetFlags(0)
	if err := run(os.Args[1:]); err != nil {
		log.Fatal(err)
	}
}

// run also has the commands that the tables start as processes of their own.
func run(args []string) error {
	switch {
	case len(args) == 1 && args[0] == "list":
		for _, t := range tables() {
			fmt.Printf("%-11s %s\n", t.name, t.title)
		}
		return nil
	case len(args) == 4 && args[0] == "serve-delayed":
		return serveDelayed(args[1], args[2], args[3])
	case len(args) == 2 && args[0] == "read-tree":
		return readTree(args[1])
	case len(args) == 3 && args[0] == "write-tree":
		return writeTree(args[1], args[2])
	case len(args) > 1 && args[0] == "report":
		return report(args[1:])
	}
	return errors.New("usage: peers list, or peers report TABLE [TABLE ...] to measure")
}

// report prints the named tables.
func report(names []string) error {
	all := tables()
	var chosen []table
	for _, name := range names {
		i := slices.IndexFunc(all, func(t table) bool { return t.name == name })
		if i < 0 {
			return fmt.Errorf("there is no table %q: 'make bench-peers TABLE=list' names them", name)
		}
		chosen = append(chosen, all[i])
	}
	s, err := newSession()
	if err != nil {
		return err
	}
	defer os.RemoveAll(s.memory)
	for _, t := range chosen {
		if err := t.report(s); err != nil {
			return fmt.Errorf("%s: %w", t.name, err)
		}
	}
	return nil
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
