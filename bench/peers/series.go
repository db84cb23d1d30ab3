package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"
)

const (
	seriesDays    = 100
	seriesCatGoal = 1.5 // times what a plain archive takes
)

// series archives a copy of a tree after each day's edits, on the day before. It then times cat from
// the last increment, beside a plain archive of the same tree.
func (a *access) series(source string) {
	a.run(`cp -a ` + source + ` $DIR/tree; $HUFFAR create -q --stamps $DIR/0.hfa -C $DIR tree`)
	tree := editedTree{dir: a.dir, random: rand.New(rand.NewPCG(1, 0))}
	a.err = errors.Join(a.err, tree.list())
	if a.err != nil {
		return
	}
	// The first two files are left out of the random edits: one grows every day, and one never changes.
	growing, untouched := tree.files[0], tree.files[1]
	tree.files = tree.files[2:]
	for day := 1; day <= seriesDays && a.err == nil; day++ {
		a.err = errors.Join(tree.edit(day), tree.rewrite(growing, growing, tree.appendLine))
		a.run(fmt.Sprintf(`$HUFFAR create -q --base $DIR/%d.hfa $DIR/%d.hfa -C $DIR tree`, day-1, day))
	}
	last := fmt.Sprintf("%s/%d.hfa", a.dir, seriesDays)
	a.run(`$HUFFAR create -q $DIR/plain.hfa -C $DIR tree`)
	a.run(`$HUFFAR extract -q ` + last + ` -C $DIR/out; diff -rq --no-dereference $DIR/tree $DIR/out/tree >&2`)
	if a.err != nil {
		return
	}

	a.rows = append(a.rows, []string{fmt.Sprintf("**`cat` from `%s`, after %d increments**", source, seriesDays)})
	a.catBeside("a file that never changed", last, untouched)
	a.catBeside("a file that grew each time", last, growing)
}

// catBeside times whole processes, which take turns.
func (a *access) catBeside(title, last, file string) {
	var times [2][]float64
	for range 20*a.rounds + 1 {
		for i, archive := range []string{a.dir + "/plain.hfa", last} {
			start := time.Now()
			a.err = cmp.Or(a.err, exec.Command(a.huffar, "cat", archive, file).Run())
			times[i] = append(times[i], 1000*time.Since(start).Seconds())
		}
	}
	plain, borrowed := median(times[0]), median(times[1])
	a.rows = append(a.rows,
		[]string{title + ", from a plain archive", fmt.Sprintf("%.1f ms", plain), "1.00"},
		[]string{"… from the last increment", fmt.Sprintf("%.1f ms", borrowed), fmt.Sprintf("%.2f", plain/borrowed)},
	)
	printVerdicts("cat of "+title, "a plain archive", atMost("time", borrowed/plain, seriesCatGoal))
}

// An editedTree is the directory "tree" in dir.
type editedTree struct {
	dir    string
	files  []string // relative to dir
	random *rand.Rand
}

// list finds the files, and puts the largest first.
func (t *editedTree) list() error {
	sizes := map[string]int64{}
	err := fs.WalkDir(os.DirFS(t.dir), "tree", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			sizes[name] = info.Size()
			t.files = append(t.files, name)
		}
		return err
	})
	if err == nil && len(t.files) < 3 {
		return errors.New("the tree has too few files to edit")
	}
	slices.SortStableFunc(t.files, func(a, b string) int { return cmp.Compare(sizes[b], sizes[a]) })
	return err
}

// edit appends to a file, changes one in place, copies one, adds one, moves one and deletes one.
func (t *editedTree) edit(day int) error {
	pick := func() string { return t.files[t.random.IntN(len(t.files))] }
	appended, changed := pick(), pick()
	copied := fmt.Sprintf("%s.copy%d", pick(), day)
	added := fmt.Sprintf("%s.new%d", pick(), day)
	err := errors.Join(
		t.rewrite(appended, appended, t.appendLine),
		t.rewrite(changed, changed, t.overwrite),
		t.rewrite(pick(), copied, slices.Clone),
		t.rewrite(pick(), added, func([]byte) []byte { return t.appendLine(nil) }),
	)
	t.files = append(t.files, copied, added)

	i := t.random.IntN(len(t.files))
	moved := fmt.Sprintf("tree/moved%d", day)
	err = errors.Join(err, os.Rename(filepath.Join(t.dir, t.files[i]), filepath.Join(t.dir, moved)))
	t.files[i] = moved

	i = t.random.IntN(len(t.files))
	err = errors.Join(err, os.Remove(filepath.Join(t.dir, t.files[i])))
	t.files = slices.Delete(t.files, i, i+1)
	return err
}

func (t *editedTree) rewrite(from, to string, change func([]byte) []byte) error {
	content, err := os.ReadFile(filepath.Join(t.dir, from))
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(t.dir, to), change(content), 0o644)
}

func (t *editedTree) appendLine(content []byte) []byte {
	return fmt.Appendf(content, "/* %x */\n", t.random.Uint64())
}

func (t *editedTree) overwrite(content []byte) []byte {
	copy(content[t.random.IntN(len(content)+1):], t.appendLine(nil))
	return content
}
