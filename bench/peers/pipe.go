package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/huffar/huffar/huff"
)

// pipeGoals are speeds, as multiples of zstd's.
var pipeGoals = map[huff.Kernel]float64{huff.Generic: 1, huff.BMI2: 1.7}

// measurePipe measures decoding alone: one worker, and no output to store.
func (s *session) measurePipe() ([][]string, error) {
	const tar = "linux-tar/linux.tar"
	a := access{session: s, dir: filepath.Join(s.memory, "pipe")}
	defer os.RemoveAll(a.dir)
	a.run(`mkdir $DIR; zstd -q -1 -T2 <` + tar + ` >$DIR/tar.zst; $HUFFAR pipe -q <` + tar + ` >$DIR/tar.hfa`)

	names, commands := []string{"zstd -d"}, []string{`zstd -q -d <$DIR/tar.zst`}
	kernels := huff.Kernels()
	for _, kernel := range kernels {
		names = append(names, fmt.Sprint("huffar pipe -d -j1, ", kernel))
		commands = append(commands, fmt.Sprintf(`HUFFAR_KERNEL=%v $HUFFAR pipe -q -d -j1 <$DIR/tar.hfa`, kernel))
	}
	for _, command := range commands {
		a.run(command + ` | cmp - ` + tar + ` >&2`)
	}
	times := a.inTurns(s.rounds, commands...)
	if a.err != nil {
		return nil, a.err
	}

	rows := [][]string{{"", "s", "× first"}}
	for i, seconds := range times {
		rows = append(rows, []string{names[i], fmt.Sprintf("%.3f", seconds), fmt.Sprintf("%.2f", times[0]/seconds)})
	}
	for i, kernel := range kernels {
		if pipeGoals[kernel] != 0 {
			printVerdicts(names[i+1], names[0], atLeast("speed", times[0]/times[i+1], pipeGoals[kernel]))
		}
	}
	return rows, nil
}
