package cli

import (
	"context"
	"errors"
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
		Long: "Check every byte, and name each damaged block and the files in it. " +
			"Checksums detect damage, but not tampering.",
		Example: `  huffar verify backup.hfa
  ssh backup cat old.hfa | huffar verify -`,
		Args: needs(0, "ARCHIVE"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.runVerify(args[0])
		},
	}
}

func (a *app) runVerify(name string) error {
	in, err := a.openInput(context.Background(), name)
	if err != nil {
		return err
	}
	defer in.close()
	a.startBar("verifying", in.Size)
	var source io.Reader = countingReader{in.Reader, &a.console}
	if in.Info != nil && in.ReaderAt != nil {
		source = io.NewSectionReader(countingReaderAt{in.ReaderAt, &a.console}, 0, in.Size)
	}
	options := archive.ReadOptions{Workers: a.jobs, Parts: in.finder()}
	report, err := archive.Verify(context.Background(), source, options)
	a.console.stopBar()
	if len(report.Damage) == 0 && err != nil {
		return aboutArchive(in.Name, err)
	}
	for _, damage := range report.Damage {
		a.showDamage(in.Name, damage)
	}
	for _, file := range report.Incomplete {
		a.warn(fmt.Sprintf("%s: %s %v", in.Name, file, archive.ErrIncomplete))
	}
	if err != nil {
		faults := text.Count(len(report.Damage), "fault", "faults")
		return fmt.Errorf("%s: %s found. %s", in.Name, faults, hintFor(report.Damage))
	}
	info := report.Info
	entries := text.Count(info.Entries, "entry", "entries")
	blocks := text.Count(info.Blocks, "block", "blocks")
	a.say("%s is sound: %s, %s, %s, %s", in.Name, entries, blocks, text.Size(info.DataBytes), a.pace(info.DataBytes))
	return nil
}

// hintFor says what may help. Repairing an archive does not bring back a part.
func hintFor(faults []archive.Damage) string {
	inParts := 0
	for _, damage := range faults {
		if errors.Is(damage.Err, archive.ErrPart) {
			inParts++
		}
	}
	switch inParts {
	case 0:
		return repairHint
	case len(faults):
		return partsHint
	}
	return partsHint + " " + repairHint
}

// showDamage lists the files too, where the message names only the first.
func (a *app) showDamage(name string, damage archive.Damage) {
	a.warn(damageMessage(name, damage))
	if len(damage.Files) < 2 {
		return
	}
	for _, file := range damage.Files {
		a.console.println("  " + text.Name(file))
	}
}

func damageMessage(name string, damage archive.Damage) string {
	if len(damage.Files) == 0 {
		return fmt.Sprintf("%s: %v", name, damage.Err)
	}
	return fmt.Sprintf("%s: %v; that costs %s", name, damage.Err, someFiles(damage.Files))
}
