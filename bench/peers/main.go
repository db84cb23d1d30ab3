// Command peers measures huffar beside the coders and tools that it competes with, and prints
// the tables of docs/performance.md. Run it with "make bench-peers".
package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"slices"
)

// dataDir is where fetch.sh puts the data sets.
const dataDir = "data"

// A table is a part of the results that can be measured alone. To add one, list it in tables, and
// put its two markers into the manual.
type table struct {
	name, title string
	section     string // the name in the manual's markers, or "" if it is only ever printed
	measure     func(*session) ([][]string, error)
}

// errUnmeasurable says that this machine lacks what a table needs. The manual keeps what it has.
var errUnmeasurable = errors.New("not measured")

// tables lists them in the order of the manual.
func tables() []table {
	return []table{
		{"linux", "A source tree, at each level", "linux", contestsOf(linuxTree)},
		{"kinds", "Other kinds of data", "kinds", contestsOf(goTree, libraries, dataTables, packed, linuxTar)},
		{"levels", "Levels against zstd and xz, on one core", "levels", (*session).measureLevels},
		{"weights", "Model weights", "weights", contestsOf(bf16, f32, bf16Large)},
		{"disk", "On a local disk", "disk", contestsOf(warmDisk, coldDisk)},
		{"slow", "Many files on storage that waits", "slow", contestsOf(slowTree)},
		{"slow-file", "One large file on storage that waits", "slow-file", contestsOf(slowFile)},
		{"filter", "As tar's filter", "filter", contestsOf(asFilter)},
		{"pipe", "Decoding the Linux tar on one core, with each kernel", "pipe", (*session).measurePipe},
		{"access", "The Linux tree's archive, without unpacking it", "access", (*session).measureAccess},
		{"increment", "Increments", "increment", (*session).measureIncrement},
		{"offsite", "Encryption, parity and S3, on the Linux tree", "offsite", (*session).measureOffsite},
		{"scale", "Many files, and a long stream (one run each)", "scale", (*session).measureScale},
		{"stages", "Serial stages, on the Linux tree at level 2", "stages", (*session).measureStages},
		codersTable(),
		{"pure-go", "Huffman coders in Go alone (huff0 with `-tags noasm`)", "pure-go", measurePureGo},
		{"cat", "One file, against the first release (never written to the manual)", "", (*session).measureCat},
	}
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
		if err := s.report(t); err != nil {
			return fmt.Errorf("%s: %w", t.name, err)
		}
	}
	return nil
}

// report measures a table and prints it, with where it is from. With WRITE set, the manual gets it too.
func (s *session) report(t table) error {
	s.outcomes = nil
	rows, err := t.measure(s)
	if errors.Is(err, errUnmeasurable) {
		log.Printf("%s: %v", t.name, err)
		return nil
	}
	if err != nil {
		return err
	}
	text := fmt.Sprintf("### %s\n\n%s\n\n%s", t.title, formatTable(rows), s.provenance(t))
	fmt.Printf("%s\n\n", text)
	if !s.write || t.section == "" {
		return nil
	}
	if err := replaceSection(manualPath, t.section, text); err != nil {
		return err
	}
	for _, o := range s.outcomes {
		if err := s.publish(o); err != nil {
			return err
		}
	}
	return nil
}

func median(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}
