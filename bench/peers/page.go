package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
)

// The files that a run with WRITE set updates.
const (
	manualPath      = "../../docs/performance.md"
	readmePath      = "../../README.md"
	chartPath       = "../../docs/chart.svg"
	levelsChartPath = "../../docs/levels.svg"
)

// editSection replaces what lies between the lines "<!-- begin NAME -->" and "<!-- end NAME -->"
// of a file with what edit makes of it.
func editSection(path, name string, edit func(old string) string) error {
	page, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	begin := "<!-- begin " + name + " -->\n"
	end := "<!-- end " + name + " -->\n"
	before, rest, _ := strings.Cut(string(page), begin)
	old, after, found := strings.Cut(rest, end)
	if !found {
		return fmt.Errorf("%s needs the lines %q and %q", path, begin, end)
	}
	text := strings.TrimSpace(edit(strings.TrimSpace(old)))
	return os.WriteFile(path, []byte(before+begin+"\n"+text+"\n\n"+end+after), 0o644)
}

func replaceSection(path, name, text string) error {
	return editSection(path, name, func(string) string { return text })
}

// withRow puts a row in the place of the one with the same first cell, or else at the table's end.
func withRow(table string, row []string) string {
	lines := strings.Split(table, "\n")
	i := slices.IndexFunc(lines, func(line string) bool { return strings.HasPrefix(line, formatRow(row[:1])) })
	if i < 0 {
		return table + "\n" + formatRow(row)
	}
	lines[i] = formatRow(row)
	return strings.Join(lines, "\n")
}

func formatRow(cells []string) string {
	return "| " + strings.Join(cells, " | ") + " |"
}

// formatTable returns Markdown. The first row is the header.
func formatTable(rows [][]string) string {
	lines := []string{formatRow(rows[0]), "|---|" + strings.Repeat("--:|", len(rows[0])-1)}
	for _, row := range rows[1:] {
		lines = append(lines, formatRow(row))
	}
	return strings.Join(lines, "\n")
}
