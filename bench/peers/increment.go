package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

const (
	incrementSpeedGoal = 4    // times a full create's
	incrementSizeGoal  = 0.02 // of a full archive
)

// A backupTool keeps its versions in $REPOSITORY. Its commands are for sh, with $DATA the tree.
type backupTool struct {
	program, version string // version prints the number alone
	first, second    string
}

// backupSettings keep the tools from the user's own caches and keys. The passwords protect nothing.
const backupSettings = `REPOSITORY=$DIR/peer/repository
export RESTIC_REPOSITORY=$REPOSITORY RESTIC_PASSWORD=made-up RESTIC_CACHE_DIR=$DIR/peer/cache
export BORG_REPO=$REPOSITORY BORG_PASSPHRASE=made-up BORG_BASE_DIR=$DIR/peer/cache
`

var backupTools = []backupTool{
	{
		program: "restic",
		version: `restic version | cut -d' ' -f2`,
		first:   `restic -q init; restic -q backup $DATA`,
		second:  `restic -q backup $DATA`,
	},
	{
		program: "borg",
		version: `borg --version | cut -d' ' -f2`,
		first:   `borg init -e repokey; borg create ::first $DATA`,
		second:  `borg create ::second $DATA`,
	},
	{
		program: "zpaq",
		version: `zpaq | sed -n '1s/^zpaq v\([^ ]*\).*/\1/p'`,
		first:   `mkdir $REPOSITORY; zpaq add $REPOSITORY/a.zpaq $DATA -threads 2`,
		second:  `zpaq add $REPOSITORY/a.zpaq $DATA -threads 2`,
	},
}

// measureIncrement measures archiving a tree again, and reading from the end of a long series.
func (s *session) measureIncrement() ([][]string, error) {
	for _, t := range backupTools {
		if _, err := exec.LookPath(t.program); err != nil {
			return nil, fmt.Errorf("%w: it needs restic, borgbackup and zpaq: %w", errUnmeasurable, err)
		}
	}
	tree := cmp.Or(os.Getenv("TREE"), "linux")
	if err := readTree(filepath.Join(dataDir, tree)); err != nil {
		return nil, err
	}
	a := access{session: s, dir: filepath.Join(s.memory, "increment")}
	defer os.RemoveAll(a.dir)
	a.rows = [][]string{{"", "time", "× first", "MB written", "÷ first"}, {"**`" + tree + "`, unchanged**"}}

	full := a.unchangedTree(tree)
	for _, t := range backupTools {
		if a.err == nil && s.wants(tool{name: t.program}) {
			a.secondBackup(t, tree, full)
		}
	}
	if a.err == nil {
		a.series(cmp.Or(os.Getenv("TREE"), "linux/fs"))
	}
	return a.rows, a.err
}

// A cost is what one run took, and what it added to the storage.
type cost struct{ seconds, bytes float64 }

func (a *access) costRow(title string, c, full cost) {
	a.rows = append(a.rows, []string{
		title,
		fmt.Sprintf("%.3f s", c.seconds),
		fmt.Sprintf("%.2f", full.seconds/c.seconds),
		fmt.Sprintf("%.3f", c.bytes/1e6),
		fmt.Sprintf("%.2f%%", 100*c.bytes/full.bytes),
	})
}

func (a *access) sizeOf(name string) float64 {
	size, err := treeSize(filepath.Join(a.dir, name))
	a.err = errors.Join(a.err, err)
	return float64(size)
}

// unchangedTree returns the cost of a full create.
func (a *access) unchangedTree(tree string) cost {
	const create = `$HUFFAR create -q -j2 --force `
	a.run(`mkdir $DIR`)
	times := a.inTurns(a.rounds,
		create+`$DIR/full.hfa `+tree,
		create+`--stamps $DIR/base.hfa `+tree,
		create+`--base $DIR/base.hfa $DIR/next.hfa `+tree,
	)
	full := cost{times[0], a.sizeOf("full.hfa")}
	next := cost{times[2], a.sizeOf("next.hfa")}
	a.costRow("huffar, a full create", full, full)
	a.costRow("huffar, a full create with `--stamps`", cost{times[1], a.sizeOf("base.hfa")}, full)
	a.costRow("huffar, an increment on that", next, full)
	a.run(`$HUFFAR extract -q $DIR/next.hfa -C $DIR/out; diff -rq --no-dereference ` + tree + ` $DIR/out/` + tree + ` >&2`)
	a.run(`rm -rf $DIR/*`)
	if a.err == nil {
		printVerdicts("an increment", "a full create",
			atLeast("speed", full.seconds/next.seconds, incrementSpeedGoal),
			atMost("size", next.bytes/full.bytes, incrementSizeGoal),
		)
	}
	return full
}

func (a *access) secondBackup(t backupTool, tree string, full cost) {
	version, err := exec.Command("sh", "-c", t.version).Output()
	a.err = errors.Join(a.err, err)
	settings := backupSettings + "DATA=" + tree + "\n"
	a.run(`mkdir $DIR/peer; ` + settings + t.first)
	before := a.sizeOf("peer/repository")
	second := cost{seconds: a.run(settings + t.second).seconds}
	second.bytes = a.sizeOf("peer/repository") - before
	a.costRow(fmt.Sprintf("%s %s, its second run (once)", t.program, strings.TrimSpace(string(version))), second, full)
	a.run(`rm -rf $DIR/peer`)
}
