package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestOnlyTheNamedSectionChanges(t *testing.T) {
	const other = "prose\n<!-- begin slow-file -->\nkept\n<!-- end slow-file -->\n"
	path := filepath.Join(t.TempDir(), "page.md")
	page := other + "<!-- begin slow -->\nold\n<!-- end slow -->\nend\n"
	if err := os.WriteFile(path, []byte(page), 0o644); err != nil {
		t.Fatal(err)
	}
	if err := replaceSection(path, "slow", "new"); err != nil {
		t.Fatal(err)
	}
	if replaceSection(path, "absent", "lost") == nil {
		t.Error("a section without markers was accepted")
	}
	got, err := os.ReadFile(path)
	if err != nil || string(got) != other+"<!-- begin slow -->\n\nnew\n\n<!-- end slow -->\nend\n" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestRowsAreMatchedByTheirWholeFirstCell(t *testing.T) {
	got := withRow("| tree, cold | 1 |\n| tree | 2 |", []string{"tree", "3"})
	got = withRow(got, []string{"file", "4"})
	if got != "| tree, cold | 1 |\n| tree | 3 |\n| file | 4 |" {
		t.Errorf("got %q", got)
	}
}

func TestTheManualHasAPlaceForEachTable(t *testing.T) {
	page, err := os.ReadFile(manualPath)
	if err != nil {
		t.Fatal(err)
	}
	for _, table := range tables() {
		if table.section != "" && !strings.Contains(string(page), "<!-- begin "+table.section+" -->\n") {
			t.Errorf("no markers for %s", table.section)
		}
	}
}
