package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

// A dryExtract prints the paths that extract would write, and says what is in their way.
type dryExtract struct {
	*app
	in      *input
	force   bool
	out     *bufio.Writer
	effects [disk.WouldStop + 1]int
	parts   map[archive.Part]error // those that have been looked for
	lost    archive.Stats          // the entries that borrow from one that is not there
}

func (a *app) rehearseExtract(
	ctx context.Context, in *input, source archive.Source, f *extractFlags, options disk.ExtractOptions,
) error {
	d := &dryExtract{
		app: a, in: in, force: f.force,
		out: bufio.NewWriterSize(os.Stdout, 64<<10), parts: map[archive.Part]error{},
	}
	stats, err := disk.Rehearse(ctx, source, f.dir, options, d.show)
	if err := d.out.Flush(); err != nil {
		return err
	}
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("the run would stop, with %s in the way; --force replaces, and --skip-existing keeps",
			text.Count(d.effects[disk.WouldStop], "name", "names"))
	}
	err = a.explainExtract(in, source, f, stats, err)
	if !finished(err) {
		return err
	}
	return d.sumUp(stats)
}

func (d *dryExtract) show(e *archive.Entry, path string, effect disk.Effect) {
	needsContent := effect == disk.WouldMake || effect == disk.WouldReplace
	if needsContent && d.lacksPart(e) {
		d.lost.Entries++
		d.lost.Bytes += e.Size
		return
	}
	d.effects[effect]++
	switch {
	case effect == disk.WouldStop:
		d.warn(path + ": it exists, and would stop the run")
		return
	case effect == disk.WouldKeep, effect == disk.WouldMerge && !d.force:
		return
	case effect == disk.WouldReplace:
		d.say("%s: it exists, and would be replaced", path)
	}
	fmt.Fprintln(d.out, text.Name(path))
}

// lacksPart reports whether e borrows from an archive that cannot be found, and says so.
func (d *dryExtract) lacksPart(e *archive.Entry) bool {
	for _, loan := range e.Loans() {
		err, known := d.parts[loan.Part]
		if !known {
			err = loan.Part.Check(d.in.finder())
			d.parts[loan.Part] = err
		}
		if err != nil {
			d.warn(e.Name + ": not extracted: " + describe(err))
			d.hintAtParts(err)
			return true
		}
	}
	return false
}

func (d *dryExtract) sumUp(stats archive.Stats) error {
	entries := text.Count(stats.Entries-d.lost.Entries, "entry", "entries")
	summary := fmt.Sprintf("would extract %s, %s", entries, text.Size(stats.Bytes-d.lost.Bytes))
	if d.effects[disk.WouldReplace] > 0 {
		summary += ", and replace " + text.Count(d.effects[disk.WouldReplace], "that exists", "that exist")
	}
	if stats.Kept > 0 {
		summary += ", and keep " + text.Count(stats.Kept, "that exists", "that exist")
	}
	problems := stats.Problems + d.lost.Entries
	if problems > 0 {
		d.say("%s; %s, named above", summary, text.Count(problems, "problem", "problems"))
		return reported(statusPartial)
	}
	d.say("%s", summary)
	return nil
}
