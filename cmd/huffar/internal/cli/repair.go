package cli

import (
	"context"
	"fmt"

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
		Long: `Write a sound archive of all that survives, and name what was lost. DAMAGED needs no header, footer or index,
and is left as it is. The exit status is 0 if nothing was lost, and 3 if anything was or may have been.`,
		Example: `  huffar repair backup.hfa rescued.hfa`,
		Args:    needs(0, "DAMAGED", "NEW"),
		RunE: func(_ *cobra.Command, args []string) error {
			if err := a.guardArchiveName(args[1], "DAMAGED comes first, as in 'huffar repair backup.hfa rescued.hfa'"); err != nil {
				return err
			}
			in, err := openInput(context.Background(), args[0])
			if err != nil {
				return err
			}
			defer in.close()
			out, err := a.createOutput(args[1], write, in)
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
			a.startBar("repairing", 2*in.Size) // it is read twice
			options := archive.RepairOptions{Options: coding.options(a.jobs)}
			found, err := archive.Repair(context.Background(), out, countingReaderAt{in.ReaderAt, &a.console}, in.Size, options)
			if a.console.stopBar(); err != nil {
				return fmt.Errorf("%s: %w", in.Name, err)
			}
			if err := out.commit(); err != nil {
				return err
			}
			return a.reportRecovery(in.Name, out, &found)
		},
	}
	coding.register(cmd.Flags())
	write.register(cmd.Flags())
	cmd.Flags().Lookup("block-size").Usage = "from 4k to 16M (default: that of DAMAGED)"
	return cmd
}

func (a *app) reportRecovery(name string, out *output, found *archive.Recovery) error {
	for _, damage := range found.Damage {
		a.say("%s", damageMessage(name, damage))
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
		a.warn(fmt.Sprintf("lost: %s of the stream; 'huffar block' gives the blocks around them", text.Count(found.LostBytes, "byte", "bytes")))
	}
	if found.Unfinished {
		a.warn("the archive's end is missing, so whatever came after it is lost too")
	}
	if found.MaybeSuperseded {
		a.warn("the index is lost too, so if a lost entry repeated a name, the file of that name is a superseded version")
	}
	if found.NextArchive > 0 {
		a.warn(fmt.Sprintf("left out: another archive, which 'tail -c +%d' takes from %s", found.NextArchive+1, name))
	}
	summary := fmt.Sprintf("wrote %s, %s, %s", out.Name, text.Count(found.Saved, "entry", "entries"), a.pace(found.Info.DataBytes))
	if len(found.Lost) > 0 || found.LostPages > 0 || found.LostBytes > 0 || found.Unfinished || found.NextArchive > 0 {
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
