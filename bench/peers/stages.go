package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
)

// measureStages finds how long each serial stage takes alone, and so how many cores it could feed.
func (s *session) measureStages() ([][]string, error) {
	tree, err := filepath.Abs(filepath.Join(dataDir, "linux"))
	if err != nil {
		return nil, err
	}
	cmd := exec.Command("go", "test", "-run", "^$", "-bench", "SerialStages", "-benchtime", "1x",
		"-count", strconv.Itoa(s.rounds), "github.com/huffar/huffar/archive/disk")
	cmd.Env, cmd.Stderr = append(os.Environ(), "HUFFAR_BENCH_TREE="+tree, "TMPDIR="+s.memory), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%w: %s", err, out)
	}
	whole, err := s.run(contest{data: "linux", tools: []tool{level2}})
	if err != nil {
		return nil, err
	}
	create, extract := whole[0].create.cpu, whole[0].extract.cpu
	rows := [][]string{{"stage", "alone, s", "the whole command, CPU s", "cores that it could feed"}}
	for _, stage := range []struct {
		key, title string
		whole      float64
	}{
		{"walk", "create: walking the directories", create},
		{"layout", "create: laying out entries and small files, and finding duplicates", create},
		{"write", "create: writing the archive", create},
		{"dispatch", "extract: reading the catalog, and making directories and links", extract},
	} {
		var times []float64
		for _, found := range regexp.MustCompile(`([\d.]+) `+stage.key).FindAllSubmatch(out, -1) {
			seconds, _ := strconv.ParseFloat(string(found[1]), 64)
			times = append(times, seconds)
		}
		alone := median(times)
		rows = append(rows, []string{
			stage.title,
			fmt.Sprintf("%.3f", alone),
			fmt.Sprintf("%.2f", stage.whole),
			fmt.Sprintf("%.0f", stage.whole/alone),
		})
	}
	return rows, nil
}
