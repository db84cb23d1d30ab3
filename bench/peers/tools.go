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
	turns                   int // that these are the medians of
}

const (
	fewRounds = 3 // for contests on storage that is slow
	// A turn on the delayed file system that takes this many seconds is nearly all waiting, so it is not repeated.
	longTurn = 20
)

// contestsOf measures some contests as one table.
func contestsOf(contests ...contest) func(*session) ([][]string, error) {
	return func(s *session) ([][]string, error) {
		for _, c := range contests {
			lack := c.lack()
			if lack != "" {
				return nil, fmt.Errorf("%w: %s", errUnmeasurable, lack)
			}
		}
		for _, c := range contests {
			c.tools = slices.DeleteFunc(slices.Clone(c.tools), func(t tool) bool { return !s.wants(t) })
			if len(c.tools) == 0 {
				return nil, errors.New("TOOLS matches none of its tools")
			}
			results, err := s.run(c)
			if err != nil {
				return nil, err
			}
			size, err := treeSize(filepath.Join(dataDir, c.data))
			if err != nil {
				return nil, err
			}
			printGoals(c, results)
			s.outcomes = append(s.outcomes, outcome{c, size, results})
		}
		return contestRows(s.outcomes), nil
	}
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

// run warms the cache and lets the tools take turns. The first round also checks each round trip.
func (s *session) run(c contest) ([]toolResult, error) {
	rounds := s.rounds * max(c.repeat, 1)
	if c.onDisk || c.delayed {
		rounds = min(rounds, fewRounds)
	}
	if !c.cold {
		if err := readTree(filepath.Join(dataDir, c.data)); err != nil {
			return nil, err
		}
	}
	samples := make([][]toolResult, len(c.tools))
	for round := range rounds {
		for i, t := range c.tools {
			if round > 0 && c.needsOneTurn(t, samples[i][0]) {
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
		results = append(results, medianResult(turns))
	}
	return results, nil
}

func (c contest) needsOneTurn(t tool, first toolResult) bool {
	waitsLong := c.delayed && first.create.seconds+first.extract.seconds > longTurn
	return waitsLong || slices.Contains(c.once, t)
}

func medianResult(turns []toolResult) toolResult {
	var create, extract, getOne []usage
	for _, r := range turns {
		create = append(create, r.create)
		extract = append(extract, r.extract)
		getOne = append(getOne, r.getOne)
	}
	return toolResult{medianUsage(create), medianUsage(extract), medianUsage(getOne), turns[0].size, len(turns)}
}

// checkRoundTrip compares every byte of what huffar extracted. Of a peer's tree it only compares
// the size, which is cheap and shows that the peer did all the work.
func (s *session) checkRoundTrip(c contest, t tool, out string, env []string) error {
	got, err := treeSize(filepath.Join(out, c.data))
	if errors.Is(err, fs.ErrNotExist) { // the tool was given one file
		_, err = s.shell(`cmp $OUT/* $DATA/$(ls $OUT) >&2`, env...)
		return err
	}
	if err != nil {
		return err
	}
	if strings.Contains(t.extract, "$HUFFAR") {
		_, err = s.shell(`diff -rq --no-dereference $DATA $OUT/$DATA >&2`, env...)
		return err
	}
	want, err := treeSize(filepath.Join(dataDir, c.data))
	if err == nil && got != want {
		return fmt.Errorf("%s extracted %d bytes of %d", t.name, got, want)
	}
	return err
}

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
		errs[4] = s.checkRoundTrip(c, t, out, env)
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
