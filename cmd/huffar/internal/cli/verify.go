package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

func (a *app) verifyCommand() *cobra.Command {
	var share shareFlag
	cmd := &cobra.Command{
		Use:        "verify ARCHIVE...",
		SuggestFor: []string{"test", "check"},
		Short:      "Check every byte",
		Long: "Check every byte, and name each damaged block and the files in it. " +
			"Checksums detect damage, but not tampering.\n" +
			"Of several archives, all are checked, and the status is 1 if any fails.\n\n" +
			"With --shard, N commands share the blocks, borrowed ones too, and each also checks the catalog.\n" +
			"The archive is sound if all N succeed.",
		Example: `  huffar verify backup.hfa
  huffar verify /backups/*.hfa
  ssh backup cat old.hfa | huffar verify -
  seq 0 7 | xargs -P 8 -I{} huffar verify backup.hfa --shard {}/8`,
		Args: needs(-1, "ARCHIVE"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.verifyEach(args, share)
		},
	}
	cmd.Flags().Var(&share, "shard", "check share `I/N` of the blocks, with I from 0")
	return cmd
}

// verifyEach goes on after an archive that fails, so that one run names them all.
func (a *app) verifyEach(names []string, share shareFlag) error {
	if len(names) == 1 {
		return a.runVerify(names[0], share)
	}
	first := slices.Index(names, "-")
	if first >= 0 && slices.Contains(names[first+1:], "-") {
		return usagef("standard input can be read only once")
	}
	failed := 0
	for _, name := range names {
		a.started = time.Now()
		err := a.runVerify(name, share)
		if err != nil {
			a.warn(describe(err))
			failed++
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of %d archives failed, named above", failed, len(names))
	}
	a.say("all %d are sound", len(names))
	return nil
}

// verify checks the whole input, or a share of one that can seek.
func (a *app) verify(in *input, share shareFlag) (archive.Report, error) {
	ctx := context.Background()
	options := archive.ReadOptions{Workers: a.jobs, Parts: in.finder()}
	a.startBar("verifying", in.Size/int64(max(share.Count, 1)))
	defer a.console.stopBar()
	file := countingReaderAt{in.ReaderAt, &a.console}
	switch {
	case share.Count > 0:
		return archive.VerifyShare(ctx, file, in.Size, archive.Share(share), options)
	case in.Info != nil && in.ReaderAt != nil:
		return archive.Verify(ctx, io.NewSectionReader(file, 0, in.Size), options)
	}
	return archive.Verify(ctx, countingReader{in.Reader, &a.console}, options)
}

func (a *app) runVerify(name string, share shareFlag) error {
	in, err := a.openInput(context.Background(), name)
	if err != nil {
		return err
	}
	defer in.close()
	if share.Count > 0 && in.ReaderAt == nil {
		return usagef("--shard needs an archive that can seek, and %s cannot", in.Name)
	}
	report, err := a.verify(in, share)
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
	if share.Count > 0 {
		a.say("share %s of %s is sound, %s", share.String(), in.Name, a.pace(info.DataBytes/int64(share.Count)))
		return nil
	}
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
