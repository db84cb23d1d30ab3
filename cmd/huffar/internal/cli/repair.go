package cli

import (
	"context"
	"fmt"
	"io/fs"
	"path"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

func (a *app) repairCommand() *cobra.Command {
	var coding codingFlags
	var write outputFlags
	cmd := &cobra.Command{
		Use:   "repair DAMAGED NEW",
		Short: "Write a sound archive of all that survives",
		Long: `Write a sound archive of all that survives, and name what was lost. ` +
			`DAMAGED needs no header, footer or index,
and is left as it is. NEW holds what DAMAGED borrows too, so it needs no parts.
The exit status is 0 if nothing was lost, and 3 if anything was or may have been.`,
		Example: `  huffar repair backup.hfa rescued.hfa`,
		Args:    needs(0, "DAMAGED", "NEW"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.runRepair(args[0], args[1], coding, write)
		},
	}
	coding.register(cmd.Flags())
	write.register(cmd.Flags())
	cmd.Flags().Lookup("block-size").Usage = "from 4k to 16M (default: that of DAMAGED)"
	return cmd
}

func (a *app) runRepair(damaged, repaired string, coding codingFlags, write outputFlags) error {
	const advice = "DAMAGED comes first, as in 'huffar repair backup.hfa rescued.hfa'"
	if err := a.guardArchiveName(repaired, advice); err != nil {
		return err
	}
	in, err := a.openInput(context.Background(), damaged)
	if err != nil {
		return err
	}
	defer in.close()
	write.expect(in.Size)
	out, err := a.createOutput(repaired, write, in)
	if err != nil {
		return err
	}
	defer out.Abort()
	if in.Info == nil {
		in.ReaderAt = nil // from a server, one download costs less than two passes of small requests
	}
	if err := in.Spool(); err != nil {
		return err
	}
	r, err := in.index()
	if err == nil {
		if err := a.guardParts(repaired, in, r); err != nil {
			return err
		}
	}
	parts := &watchedFinder{in: in, old: fileAt(repaired), blind: r == nil}
	a.startBar("repairing", 2*in.Size) // it is read twice
	options := archive.RepairOptions{Options: coding.options(a.jobs), Parts: parts}
	source := countingReaderAt{in.ReaderAt, &a.console}
	found, err := archive.Repair(context.Background(), out, source, in.Size, options)
	a.console.stopBar()
	if parts.needsOld.Load() {
		return neededPartError(repaired, in)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", in.Name, err)
	}
	if err := out.commit(); err != nil {
		return err
	}
	return a.reportRecovery(in.Name, out, &found)
}

// A watchedFinder does the work of guardParts for an archive without an index, whose parts
// become known only as it is read.
type watchedFinder struct {
	in       *input
	old      fs.FileInfo // that the output replaces; may be nil
	blind    bool        // there is no index
	needsOld atomic.Bool
}

func (f *watchedFinder) FindPart(name string) ([]archive.PartFile, error) {
	files, err := f.in.finder().FindPart(name)
	if f.blind && f.old != nil {
		mayHaveMoved := len(files) == 0 && path.Base(name) == f.old.Name()
		if mayHaveMoved || f.in.parts.LeadsTo(name, f.old) {
			f.needsOld.Store(true)
		}
	}
	return files, err
}

// nameLosses gives a line to each thing that the archive called name has lost.
func (a *app) nameLosses(name string, found *archive.Recovery) {
	for _, damage := range found.Damage {
		a.say("%s", damageMessage(name, damage))
		a.hintAtParts(damage.Err)
	}
	for _, lost := range found.Lost {
		a.warn("lost: " + lost)
	}
	for _, name := range found.Superseded {
		a.warn(fmt.Sprintf("an earlier version of %s is in %s/superseded", name, found.LostAndFound))
	}
	if found.LostPages > 0 {
		pages := text.Count(found.LostPages, "catalog page", "catalog pages")
		a.warn(fmt.Sprintf("lost: the names on %s; what survives of their content is in %s", pages, found.LostAndFound))
	}
	for _, name := range found.Uncertain {
		a.warn(fmt.Sprintf("a lost page may have superseded %s, so it is in %s/uncertain", name, found.LostAndFound))
	}
	if found.LostBytes > 0 {
		lost := text.Count(found.LostBytes, "byte", "bytes")
		a.warn(fmt.Sprintf("lost: %s of the stream; 'huffar block' gives the blocks around them", lost))
	}
	if found.Unfinished {
		a.warn("the archive's end is missing, so whatever came after it is lost too")
	}
	if found.MaybeSuperseded {
		a.warn("the index is lost too, so if a lost entry repeated a name, " +
			"the file of that name is a superseded version")
	}
	if found.NextArchive > 0 {
		a.warn(fmt.Sprintf("left out: another archive, which 'tail -c +%d' takes from %s", found.NextArchive+1, name))
	}
}

// reportRecovery closes a repair, and turns any loss into the exit status.
func (a *app) reportRecovery(name string, out *output, found *archive.Recovery) error {
	a.nameLosses(name, found)
	saved := text.Count(found.Saved, "entry", "entries")
	summary := fmt.Sprintf("wrote %s, %s, %s", out.Name, saved, a.pace(found.Info.DataBytes))
	lostContent := len(found.Lost) > 0 || found.LostPages > 0 || found.LostBytes > 0
	if lostContent || found.Unfinished || found.NextArchive > 0 {
		a.say("%s; the losses are named above", summary)
		return reported(statusPartial)
	}
	if found.LostVersions > 0 {
		versions := text.Count(found.LostVersions, "superseded version", "superseded versions")
		a.say("%s; every current file is saved, and %s left out", summary, versions)
		return nil
	}
	a.say("%s; nothing was lost", summary)
	return nil
}
