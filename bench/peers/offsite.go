package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
)

const (
	sealedCreateGoal  = 0.8  // of a plain create's speed
	sealedExtractGoal = 0.85 // likewise
	paritySizeGoal    = 0.055
	protectGoal       = 50 // times par2's speed
)

// measureOffsite measures encryption, parity and an object store, on the Linux tree.
func (s *session) measureOffsite() ([][]string, error) {
	for _, program := range []string{"age", "age-keygen", "par2", "versitygw"} {
		if _, err := exec.LookPath(program); err != nil {
			return nil, fmt.Errorf("%w: it needs age, par2 and versitygw: %w", errUnmeasurable, err)
		}
	}
	if err := readTree(filepath.Join(dataDir, "linux")); err != nil {
		return nil, err
	}
	a := access{session: s, dir: filepath.Join(s.memory, "offsite")}
	defer os.RemoveAll(a.dir)
	a.rows = [][]string{{"", "s", "× first", "peak MB", "result"}}
	a.run(`mkdir $DIR; age-keygen -o $DIR/key 2>/dev/null; age-keygen -y $DIR/key >$DIR/key.pub`)
	for _, step := range []func(){a.encryption, a.parity, a.objectStore} {
		if a.err == nil {
			step()
		}
	}
	return a.rows, a.err
}

// A timedRow is a command, and one that makes room for it.
type timedRow struct{ title, before, command string }

// timeRows adds a group of rows, timed in turns, and returns their medians.
func (a *access) timeRows(title string, rounds int, rows ...timedRow) []usage {
	samples := make([][]usage, len(rows))
	for range rounds {
		for i, row := range rows {
			a.run(row.before)
			samples[i] = append(samples[i], a.run(row.command))
		}
	}
	a.rows = append(a.rows, []string{"**" + title + "**"})
	medians := make([]usage, len(rows))
	for i, row := range rows {
		medians[i] = medianUsage(samples[i])
		a.usageRow(row.title, medians[i], medians[0], "")
	}
	return medians
}

func (a *access) usageRow(title string, used, first usage, result string) {
	a.rows = append(a.rows, []string{
		title,
		fmt.Sprintf("%.3f", used.seconds),
		fmt.Sprintf("%.2f", first.seconds/used.seconds),
		fmt.Sprintf("%.0f", used.peak/1e6),
		result,
	})
}

// onceRow has no other row to be compared with.
func (a *access) onceRow(title string, used usage, result string) {
	a.usageRow(title, used, used, result)
	a.rows[len(a.rows)-1][2] = ""
}

const (
	createOffsite  = `$HUFFAR create -q -j2 `
	extractOffsite = `$HUFFAR extract -q -j2 -C $DIR/out `
	toKey          = ` --recipients-file $DIR/key.pub `
	withKey        = ` --identity $DIR/key `
	clearOut       = `rm -rf $DIR/out`
	sameTree       = `diff -rq --no-dereference linux $DIR/out/linux >&2`
)

func (a *access) encryption() {
	rounds := 2*a.rounds + 1 // the differences are as small as the noise
	creates := a.timeRows("create", rounds,
		timedRow{"plain", `rm -f $DIR/plain.hfa`, createOffsite + `$DIR/plain.hfa linux`},
		timedRow{"encrypted", `rm -f $DIR/keyed.hfa`, createOffsite + toKey + `$DIR/keyed.hfa linux`},
		timedRow{"encrypted, with 5% parity", `rm -f $DIR/sealed.hfa*`,
			createOffsite + toKey + `--parity 5% $DIR/sealed.hfa linux`},
	)
	extracts := a.timeRows("extract", rounds,
		timedRow{"plain", clearOut, extractOffsite + `$DIR/plain.hfa`},
		timedRow{"encrypted", clearOut, extractOffsite + withKey + `$DIR/sealed.hfa`},
	)
	a.run(sameTree + `; ` + clearOut)
	a.run(`age -d -i $DIR/key $DIR/sealed.hfa | cmp - $DIR/plain.hfa >&2`)
	a.run(`age -R $DIR/key.pub $DIR/plain.hfa >$DIR/keyed.hfa`)
	a.run(`$HUFFAR cat` + withKey + `$DIR/keyed.hfa linux/kernel/fork.c | cmp - linux/kernel/fork.c >&2`)
	if a.err == nil {
		printVerdicts("encryption and parity", "plain",
			atLeast("create", creates[0].seconds/creates[2].seconds, sealedCreateGoal),
			atLeast("extract", extracts[0].seconds/extracts[1].seconds, sealedExtractGoal),
		)
	}
}

func (a *access) parity() {
	a.rows = append(a.rows, []string{"**5% parity for the plain archive**"})
	share := func(name string) float64 { return a.sizeOf(name) / a.sizeOf("plain.hfa") }
	peer := a.run(`cd $DIR; par2 create -q -q -r5 -t2 a.par2 plain.hfa`)
	a.run(`mkdir $DIR/par2; mv $DIR/*.par2 $DIR/par2`)
	a.usageRow("par2 (once)", peer, peer, fmt.Sprintf("%.2f%% in bytes", 100*share("par2")))
	var samples []usage
	for range 2*a.rounds + 1 {
		a.run(`rm -f $DIR/plain.hfa.parity`)
		samples = append(samples, a.run(`$HUFFAR protect -q -j2 $DIR/plain.hfa`))
	}
	protect := medianUsage(samples)
	size := share("plain.hfa.parity")
	a.usageRow("`protect`", protect, peer, fmt.Sprintf("%.2f%% in bytes", 100*size))

	a.run(`cp $DIR/plain.hfa $DIR/bad.hfa`)
	a.err = errors.Join(a.err, spoil(filepath.Join(a.dir, "bad.hfa")))
	repair := a.run(`$HUFFAR repair -q -j2 $DIR/bad.hfa $DIR/healed.hfa --parity-file $DIR/plain.hfa.parity`)
	a.run(`cmp $DIR/healed.hfa $DIR/plain.hfa >&2; rm $DIR/*.hfa`)
	a.onceRow("`repair` of a zeroed header, a 2 MiB hole, 12 flips and a 100 KB cut (once)", repair, "the original")
	if a.err == nil {
		printVerdicts("protect", "par2",
			atLeast("speed", peer.seconds/protect.seconds, protectGoal),
			atMost("share of the archive", size, paritySizeGoal),
		)
	}
}

// spoil damages a file in other places on each run.
func spoil(name string) error {
	const header, hole, flips, cut = 4096, 2 << 20, 12, 100_000
	data, err := os.ReadFile(name)
	if err != nil {
		return err
	}
	clear(data[:header])
	clear(data[rand.IntN(len(data)-hole):][:hole])
	for range flips {
		data[rand.IntN(len(data))] ^= 1 << rand.IntN(8)
	}
	return os.WriteFile(name, data[:len(data)-cut], 0o644)
}
