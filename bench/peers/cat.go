package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

const (
	firstRelease = "b3d9c30"
	catGoal      = 0.9 // of the first release's time
)

// measureCat times whole processes, most of which is their start. Both read the same archive.
func (s *session) measureCat() ([][]string, error) {
	const file = "linux/kernel/fork.c"
	if exec.Command("git", "cat-file", "-e", firstRelease+"^{commit}").Run() != nil {
		return nil, fmt.Errorf("%w: git does not have commit %s", errUnmeasurable, firstRelease)
	}
	a := access{session: s, dir: filepath.Join(s.memory, "cat")}
	defer os.RemoveAll(a.dir)
	repository, err := filepath.Abs("../..")
	if err != nil {
		return nil, err
	}
	const unpack = `mkdir -p $DIR/source; git -C "$REPOSITORY" archive ` + firstRelease + ` | tar -xf - -C $DIR/source`
	if _, err := s.shell(unpack, "DIR="+a.dir, "REPOSITORY="+repository); err != nil {
		return nil, err
	}
	binaries := []string{filepath.Join(a.dir, "release"), s.huffar}
	if err := buildHuffar(filepath.Join(a.dir, "source"), binaries[0]); err != nil {
		return nil, err
	}
	a.run(`$HUFFAR create -q $DIR/a.hfa linux`)
	for _, binary := range binaries {
		a.run(binary + ` cat $DIR/a.hfa ` + file + ` | cmp - ` + file + ` >&2`)
	}
	if a.err != nil {
		return nil, a.err
	}

	var times [2][]float64
	for range 100*s.rounds + 1 {
		for i, binary := range binaries {
			start := time.Now()
			if err := exec.Command(binary, "cat", filepath.Join(a.dir, "a.hfa"), file).Run(); err != nil {
				return nil, err
			}
			times[i] = append(times[i], 1000*time.Since(start).Seconds())
		}
	}
	release, ours := median(times[0]), median(times[1])
	rows := [][]string{
		{"", "ms", "÷ first"},
		{"the first release, commit " + firstRelease, fmt.Sprintf("%.2f", release), "1.00"},
		{"huffar", fmt.Sprintf("%.2f", ours), fmt.Sprintf("%.2f", ours/release)},
	}
	printVerdicts("cat", firstRelease, atMost("time", ours/release, catGoal))
	return rows, nil
}
