package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

type toolResult struct {
	create, extract, getOne usage
	size                    int64
}

const (
	fewRounds = 3 // for contests on storage that is slow
	// A turn on the delayed file system that takes this many seconds is nearly all waiting, so it is not repeated.
	longTurn = 20
)

func (s *session) reportContest(c contest) error {
	if c.delayed {
		c.title += fmt.Sprintf(", %g ms a request", s.delay.Seconds()*1000)
	}
	lack := c.lack()
	if lack != "" {
		fmt.Printf("### %s\n\nNot measured: %s.\n\n", c.title, lack)
		return nil
	}
	c.tools = slices.DeleteFunc(slices.Clone(c.tools), func(t tool) bool { return !s.wants(t) })
	if len(c.tools) == 0 {
		return errors.New("TOOLS matches none of its tools")
	}
	results, err := s.run(c)
	if err != nil {
		return err
	}
	if err := printContest(c, results); err != nil {
		return err
	}
	chart := os.Getenv("CHART")
	if chart == "" || c.key != "linux" {
		return nil
	}
	return os.WriteFile(chart, drawChart(c, results), 0o644)
}

// lack says why this machine cannot run the contest, or returns "".
func (c contest) lack() string {
	if c.cold && dropCaches() != nil {
		return "dropping the cache takes root"
	}
	if _, err := os.Stat("/dev/fuse"); err != nil && c.delayed {
		return "the delayed file system needs FUSE"
	}
	return ""
}

func (s *session) wants(t tool) bool {
	inName := func(word string) bool { return strings.Contains(t.name, word) }
	return len(s.only) == 0 || slices.ContainsFunc(s.only, inName)
}

func dropCaches() error {
	syscall.Sync()
	return os.WriteFile("/proc/sys/vm/drop_caches", []byte("3"), 0)
}

// run lets the tools take turns. The first round checks each round trip. It also warms the cache
// and is not counted, except on the delayed file system, where there is no cache to warm.
func (s *session) run(c contest) ([]toolResult, error) {
	rounds, uncounted := s.rounds*max(c.repeat, 1), 1
	if c.onDisk || c.delayed {
		rounds = min(rounds, fewRounds)
	}
	if c.delayed {
		uncounted = 0
		// Only the delay is to be measured, not the disk behind it.
		if err := readTree(filepath.Join(dataDir, c.data)); err != nil {
			return nil, err
		}
	}
	samples := make([][]toolResult, len(c.tools))
	for round := range uncounted + rounds {
		for i, t := range c.tools {
			if c.delayed && round > 0 && samples[i][0].create.seconds+samples[i][0].extract.seconds > longTurn {
				continue
			}
			r, err := s.turn(c, t, round == 0)
			if err != nil {
				return nil, err
			}
			samples[i] = append(samples[i], r)
		}
	}
	var results []toolResult
	for _, turns := range samples {
		results = append(results, medianResult(turns[uncounted:]))
	}
	return results, nil
}

func medianResult(turns []toolResult) toolResult {
	var create, extract, getOne []usage
	for _, r := range turns {
		create = append(create, r.create)
		extract = append(extract, r.extract)
		getOne = append(getOne, r.getOne)
	}
	return toolResult{medianUsage(create), medianUsage(extract), medianUsage(getOne), turns[0].size}
}

// checkRoundTrip compares a tree, or else the one file that the tool was given.
const checkRoundTrip = `
	if [ -d $OUT/$DATA ]; then diff -rq --no-dereference $DATA $OUT/$DATA; else cmp $OUT/* $DATA/$(ls $OUT); fi >&2`

// turn has one tool create and extract once.
func (s *session) turn(c contest, t tool, check bool) (r toolResult, err error) {
	dir := filepath.Join(s.memory, "work")
	if c.onDisk {
		dir, _ = filepath.Abs(filepath.Join(dataDir, "work"))
	}
	defer os.RemoveAll(dir)
	archive, out := filepath.Join(dir, "archive"), filepath.Join(dir, "out")
	if err := errors.Join(os.RemoveAll(dir), os.MkdirAll(out, 0o755)); err != nil {
		return r, err
	}
	env := []string{"DATA=" + c.data, "ARCHIVE=" + archive, "OUT=" + out, "ONE=" + c.one}
	timed := func(command string) (usage, error) {
		if c.cold {
			_ = dropCaches() // it has worked before
		} else if c.onDisk {
			syscall.Sync()
		}
		return s.shell(command, env...)
	}

	var errs [5]error
	if c.delayed {
		// The tree is behind the delay each way, and the archive is not.
		r.create, errs[0] = s.shellDelayed(dataDir, `cd $MOUNT; `+t.create, env...)
		r.extract, errs[1] = s.shellDelayed(out, `OUT=$MOUNT; `+t.extract, env...)
	} else {
		r.create, errs[0] = timed(t.create)
		r.extract, errs[1] = timed(t.extract)
	}
	if c.one != "" {
		r.getOne, errs[2] = timed(t.getOne)
	}
	if t != unordered {
		r.size, errs[3] = treeSize(archive)
	}
	if check {
		_, errs[4] = s.shell(checkRoundTrip, env...)
	}
	return r, errors.Join(errs[:]...)
}

func treeSize(root string) (total int64, err error) {
	err = filepath.WalkDir(root, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			total += info.Size()
		}
		return err
	})
	return total, err
}

func printContest(c contest, results []toolResult) error {
	total, err := treeSize(filepath.Join(dataDir, c.data))
	if err != nil {
		return err
	}
	fmt.Printf("### %s (%.0f MB)\n\n", c.title, float64(total)/1e6)
	rows := [][]string{{
		"", "size", "÷ first", "create s", "× first", "CPU s", "peak MB", "extract s", "× first", "CPU s", "peak MB",
	}}
	if c.one != "" {
		rows[0] = append(rows[0], "one file ms")
	}
	first := results[0]
	for i, r := range results {
		row := []string{c.tools[i].name, "", ""}
		if r.size > 0 {
			row[1] = fmt.Sprintf("%.2f%%", 100*float64(r.size)/float64(total))
			row[2] = fmt.Sprintf("%.3f", float64(r.size)/float64(first.size))
		}
		row = slices.Concat(row, r.create.cells(first.create), r.extract.cells(first.extract))
		if c.one != "" {
			row = append(row, fmt.Sprintf("%.0f", 1000*r.getOne.seconds))
		}
		rows = append(rows, row)
	}
	printTable(rows)
	printGoals(c, results)
	return nil
}

func (u usage) cells(first usage) []string {
	return []string{
		fmt.Sprintf("%.3f", u.seconds),
		fmt.Sprintf("%.2f", first.seconds/u.seconds),
		fmt.Sprintf("%.2f", u.cpu),
		fmt.Sprintf("%.0f", u.peak/1e6),
	}
}
