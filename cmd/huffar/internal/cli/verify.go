package cli

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

func (a *app) verifyCommand() *cobra.Command {
	return &cobra.Command{
		Use:        "verify ARCHIVE",
		SuggestFor: []string{"test", "check"},
		Short:      "Check every byte",
		Long:       "Check every byte, and name each damaged block and the files in it. Checksums detect damage, but not tampering.",
		Example: `  huffar verify backup.hfa
  ssh backup cat old.hfa | huffar verify -`,
		Args: needs(0, "ARCHIVE"),
		RunE: func(_ *cobra.Command, args []string) error {
			in, err := openInput(context.Background(), args[0])
			if err != nil {
				return err
			}
			defer in.close()
			a.startBar("verifying", in.Size)
			var source io.Reader = countingReader{in.Reader, &a.console}
			if in.Info != nil && in.ReaderAt != nil {
				source = io.NewSectionReader(countingReaderAt{in.ReaderAt, &a.console}, 0, in.Size)
			}
			report, err := archive.Verify(context.Background(), source, archive.ReadOptions{Workers: a.jobs})
			a.console.stopBar()
			if len(report.Damage) == 0 && err != nil {
				return aboutArchive(in.Name, err)
			}
			for _, damage := range report.Damage {
				a.warn(damageMessage(in.Name, damage))
				for i := 0; i < len(damage.Files) && len(damage.Files) > 1; i++ {
					a.console.println("  " + text.Name(damage.Files[i]))
				}
			}
			for _, name := range report.Incomplete {
				a.warn(fmt.Sprintf("%s: %s %v", in.Name, name, archive.ErrIncomplete))
			}
			if err != nil {
				return fmt.Errorf("%s: %s found. %s", in.Name, text.Count(len(report.Damage), "fault", "faults"), repairHint)
			}
			info := report.Info
			a.say("%s is sound: %s, %s, %s, %s", in.Name, text.Count(info.Entries, "entry", "entries"),
				text.Count(info.Blocks, "block", "blocks"), text.Size(info.DataBytes), a.pace(info.DataBytes))
			return nil
		},
	}
}

func damageMessage(name string, damage archive.Damage) string {
	if len(damage.Files) == 0 {
		return fmt.Sprintf("%s: %v", name, damage.Err)
	}
	return fmt.Sprintf("%s: %v; that costs %s", name, damage.Err, someFiles(damage.Files))
}
