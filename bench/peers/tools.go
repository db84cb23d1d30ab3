package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// usage is what a command took, with its children. peak is that of the largest process.
type usage struct {
	seconds, cpu, peak float64
}

type toolResult struct {
	create, extract usage
	getOne          float64
	size            int64
}

// session holds what every command of a run shares.
type session struct {
	huffar, memory string // the binary, and a directory on tmpfs
	rounds         int
}

// newSession builds huffar. The caller removes the session's memory directory.
func newSession() (session, error) {
	memory, err := os.MkdirTemp("/dev/shm", "huffar-peers-")
	if err != nil {
		return session{}, err
	}
	rounds, _ := strconv.Atoi(os.Getenv("ROUNDS"))
	s := session{filepath.Join(memory, "huffar"), memory, cmp.Or(rounds, 5)}
	build := exec.Command("go", "build", "-o", s.huffar, "github.com/huffar/huffar/cmd/huffar")
	build.Env, build.Stderr = append(os.Environ(), "CGO_ENABLED=0"), os.Stderr
	return s, build.Run()
}

// reportTools runs the contests with the given keys, or all of them.
func reportTools(keys []string) error {
	s, err := newSession()
	if err != nil {
		return err
	}
	defer os.RemoveAll(s.memory)
	for _, c := range contests {
		if len(keys) > 0 && !slices.Contains(keys, c.key) {
			continue
		}
		if c.cold && dropCaches() != nil {
			fmt.Printf("### %s\n\nNot measured: dropping the cache takes root.\n\n", c.title)
			continue
		}
		results, err := s.run(c)
		if err != nil {
			return fmt.Errorf("%s: %w", c.title, err)
		}
		if err := printContest(c, results); err != nil {
			return err
		}
		if chart := os.Getenv("CHART"); chart != "" && c.key == "linux" {
			if err := os.WriteFile(chart, drawChart(c, results), 0o644); err != nil {
				return err
			}
		}
	}
	if len(keys) == 0 || slices.Contains(keys, "access") {
		return s.reportAccess()
	}
	return nil
}

func dropCaches() error {
	syscall.Sync()
	return os.WriteFile("/proc/sys/vm/drop_caches", []byte("3"), 0)
}

// shell runs a command in the data directory and discards its output.
func (s session) shell(command string, env ...string) (usage, error) {
	// A child's peak memory starts from its parent's, so GNU time, which is small, measures it.
	peakFile := filepath.Join(s.memory, "peak")
	cmd := exec.Command("/usr/bin/time", "-f", "%M", "-o", peakFile, "sh", "-ec", command)
	var complaints strings.Builder
	cmd.Dir, cmd.Env, cmd.Stderr = dataDir, slices.Concat(os.Environ(), env, []string{"HUFFAR=" + s.huffar}), &complaints
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return usage{}, fmt.Errorf("%s: %w: %s", command, err, &complaints)
	}
	used := usage{seconds: time.Since(start).Seconds(), cpu: (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()}
	peak, err := os.ReadFile(peakFile)
	if err == nil {
		used.peak, err = strconv.ParseFloat(strings.TrimSpace(string(peak)), 64)
		used.peak *= 1024
	}
	return used, err
}

// run lets the tools take turns. The first round warms the cache and checks each round trip.
func (s session) run(c contest) ([]toolResult, error) {
	dir := filepath.Join(s.memory, "work")
	if c.onDisk {
		dir, _ = filepath.Abs(filepath.Join(dataDir, "work"))
	}
	defer os.RemoveAll(dir)
	archive, out := filepath.Join(dir, "archive"), filepath.Join(dir, "out")
	env := []string{"DATA=" + c.data, "ARCHIVE=" + archive, "OUT=" + out, "ONE=" + c.one}
	timed := func(command string) (usage, error) {
		if c.cold {
			_ = dropCaches() // it has worked before
		} else if c.onDisk {
			syscall.Sync()
		}
		return s.shell(command, env...)
	}
	samples := make([][]toolResult, len(c.tools))
	rounds := s.rounds * max(c.repeat, 1)
	if c.onDisk {
		rounds = min(rounds, 3) // each takes long
	}
	for round := range rounds + 1 {
		for i, t := range c.tools {
			var r toolResult
			var errs [6]error
			errs[0] = errors.Join(os.RemoveAll(dir), os.MkdirAll(out, 0o755))
			r.create, errs[1] = timed(t.create)
			r.extract, errs[2] = timed(t.extract)
			if c.one != "" {
				var one usage
				one, errs[3] = timed(t.getOne)
				r.getOne = one.seconds
			}
			r.size, errs[4] = treeSize(archive)
			if round == 0 {
				_, errs[5] = s.shell(`if [ -d $OUT/$DATA ]; then diff -rq --no-dereference $DATA $OUT/$DATA >&2; else cmp $OUT/* $DATA/$(ls $OUT) >&2; fi`, env...)
			}
			if err := errors.Join(errs[:]...); err != nil {
				return nil, err
			}
			samples[i] = append(samples[i], r)
		}
	}
	results := make([]toolResult, len(c.tools))
	for i, rounds := range samples {
		of := func(figure func(toolResult) float64) float64 {
			var values []float64
			for _, r := range rounds[1:] {
				values = append(values, figure(r))
			}
			return median(values)
		}
		step := func(pick func(toolResult) usage) usage {
			return usage{
				of(func(r toolResult) float64 { return pick(r).seconds }), of(func(r toolResult) float64 { return pick(r).cpu }),
				of(func(r toolResult) float64 { return pick(r).peak }),
			}
		}
		results[i] = toolResult{
			step(func(r toolResult) usage { return r.create }), step(func(r toolResult) usage { return r.extract }),
			of(func(r toolResult) float64 { return r.getOne }), rounds[0].size,
		}
	}
	return results, nil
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
	rows := [][]string{{"", "size", "÷ first", "create s", "× first", "CPU s", "peak MB", "extract s", "× first", "CPU s", "peak MB"}}
	if c.one != "" {
		rows[0] = append(rows[0], "one file ms")
	}
	cells := func(u, first usage) []string {
		return []string{fmt.Sprintf("%.3f", u.seconds), fmt.Sprintf("%.2f", first.seconds/u.seconds), fmt.Sprintf("%.2f", u.cpu), fmt.Sprintf("%.0f", u.peak/1e6)}
	}
	for i, r := range results {
		first := results[0]
		row := []string{c.tools[i].name, fmt.Sprintf("%.2f%%", 100*float64(r.size)/float64(total)), fmt.Sprintf("%.3f", float64(r.size)/float64(first.size))}
		if row = slices.Concat(row, cells(r.create, first.create), cells(r.extract, first.extract)); c.one != "" {
			row = append(row, fmt.Sprintf("%.0f", 1000*r.getOne))
		}
		rows = append(rows, row)
	}
	printTable(rows)
	printGoals(c, results)
	return nil
}
