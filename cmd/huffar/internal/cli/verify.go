package cli

import (
	"cmp"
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

type verifyFlags struct {
	share      shareFlag
	parityFile string
}

func (a *app) verifyCommand() *cobra.Command {
	var f verifyFlags
	cmd := &cobra.Command{
		Use:        "verify ARCHIVE...",
		SuggestFor: []string{"test", "check"},
		Short:      "Check every byte",
		Long: "Check every byte, and name each damaged block and the files in it. " +
			"Checksums detect damage, but not tampering.\n" +
			"Of several archives, all are checked, and the status is 1 if any fails.\n\n" +
			"With a parity file, it checks that too, and says whether damage can be healed. That needs no key.\n\n" +
			"With --shard, N commands share the blocks, borrowed ones too, and each also checks the catalog.\n" +
			"The archive is sound if all N succeed.",
		Example: `  huffar verify backup.hfa
  huffar verify /backups/*.hfa
  huffar verify backup.hfa --parity-file /mnt/other/backup.hfa.parity
  ssh backup cat old.hfa | huffar verify -
  seq 0 7 | xargs -P 8 -I{} huffar verify backup.hfa --shard {}/8`,
		Args: needs(-1, "ARCHIVE"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.verifyEach(args, f)
		},
	}
	cmd.Flags().Var(&f.share, "shard", "check share `I/N` of the blocks, with I from 0")
	registerParityToRead(cmd.Flags(), &f.parityFile)
	cmd.MarkFlagsMutuallyExclusive("shard", "parity-file")
	return cmd
}

// verifyEach goes on after an archive that fails, so that one run names them all.
func (a *app) verifyEach(names []string, f verifyFlags) error {
	if len(names) == 1 {
		return a.runVerify(names[0], f)
	}
	if f.parityFile != "" {
		return usagef("--parity-file is for one archive")
	}
	first := slices.Index(names, "-")
	if first >= 0 && slices.Contains(names[first+1:], "-") {
		return usagef("standard input can be read only once")
	}
	failed := 0
	for _, name := range names {
		a.started = time.Now()
		err := a.runVerify(name, f)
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

// A faultsError sums up damage that has been shown.
type faultsError struct {
	name   string
	faults []archive.Damage
	hint   string
}

func (e *faultsError) Error() string {
	return fmt.Sprintf("%s: %s found. %s", e.name, text.Count(len(e.faults), "fault", "faults"), e.hint)
}

func (a *app) runVerify(name string, f verifyFlags) error {
	in, err := a.openStored(context.Background(), name)
	if err != nil {
		return err
	}
	defer in.close()
	if f.parityFile != "" {
		if err := in.Spool(); err != nil {
			return err
		}
	}
	stored := &input{Input: new(*in.Input)} // as it is before decryption
	summary, err := a.verifyContent(in, f.share)
	// From a server, parity costs a second download, so it is left alone while all is well.
	worthReading := err != nil || in.Info != nil || f.parityFile != ""
	if !worthReading || f.share.Count > 0 || stored.ReaderAt == nil {
		return a.sayUnless(err, summary)
	}
	found, parityErr := a.consultParity(name, f.parityFile, stored)
	if found == nil {
		if err != nil && parityErr != nil {
			a.warn(describe(parityErr))
		}
		return cmp.Or(a.sayUnless(err, summary), parityErr)
	}
	defer found.close()
	return a.judgeWithParity(in.Name, found, summary, err)
}

func (a *app) sayUnless(err error, summary string) error {
	if err == nil {
		a.say("%s", summary)
	}
	return err
}

// judgeWithParity takes what verifying the content gave.
func (a *app) judgeWithParity(name string, found *finding, summary string, err error) error {
	faults, hasFaults := errors.AsType[*faultsError](err)
	switch {
	case len(found.Damaged) > 0 && hasFaults:
		faults.hint = found.prospect()
		return faults
	case len(found.Damaged) > 0: // then even a key that seems wrong may be right
		return fmt.Errorf("%s is damaged: %s differ from its parity. %s", name, found.damage(), found.prospect())
	case lacksKey(err) && found.Sound():
		summary = name + " agrees with its parity in every byte; without its key, the content is not checked"
	case err != nil:
		return err
	}
	a.say("%s", summary)
	if found.ParityDamage > 0 {
		return fmt.Errorf("%s: %s of it is damaged; 'huffar protect --force' renews it",
			found.side.Name, text.Size(found.ParityDamage))
	}
	a.say("%s is sound too", found.side.Name)
	return nil
}

// verifyContent shows each fault, and otherwise returns the line that says that there is none.
func (a *app) verifyContent(in *input, share shareFlag) (summary string, err error) {
	undecrypted, err := a.decryptDamaged(in)
	if err != nil {
		return "", err
	}
	if share.Count > 0 && in.ReaderAt == nil && !in.Decrypted {
		return "", usagef("--shard needs an archive that can seek, and %s cannot", in.Name)
	}
	if in.ReaderAt == nil {
		share = shareFlag{} // an encrypted file without its end can be read only whole
	}
	report, err := a.verify(in, share)
	var faults []archive.Damage
	for _, damage := range undecrypted() {
		faults = append(faults, archive.Damage{Err: damage})
	}
	faults = append(faults, report.Damage...)
	if len(faults) == 0 && err != nil {
		return "", aboutArchive(in.Name, err)
	}
	for _, damage := range faults {
		a.showDamage(in.Name, damage)
	}
	for _, file := range report.Incomplete {
		a.warn(fmt.Sprintf("%s: %s %v", in.Name, file, archive.ErrIncomplete))
	}
	if len(faults) > 0 {
		return "", &faultsError{name: in.Name, faults: faults, hint: hintFor(faults)}
	}
	info := report.Info
	if share.Count > 0 {
		pace := a.pace(info.DataBytes / int64(share.Count))
		return fmt.Sprintf("share %s of %s is sound, %s", share.String(), in.Name, pace), nil
	}
	entries := text.Count(info.Entries, "entry", "entries")
	blocks := text.Count(info.Blocks, "block", "blocks")
	size := text.Size(info.DataBytes)
	return fmt.Sprintf("%s is sound: %s, %s, %s, %s", in.Name, entries, blocks, size, a.pace(info.DataBytes)), nil
}

// hintFor says what may help. Repairing an archive does not bring back a part.
func hintFor(faults []archive.Damage) string {
	inParts := 0
	for _, damage := range faults {
		if errors.Is(damage.Err, archive.ErrPart) {
			inParts++
		}
	}
	isInPart := func(damage archive.Damage) bool { return errors.Is(damage.Err, archive.ErrPartDamaged) }
	ofParts := partsHint
	if slices.ContainsFunc(faults, isInPart) {
		ofParts += " Verify a damaged part itself, to learn whether its parity can heal it."
	}
	switch inParts {
	case 0:
		return repairHint
	case len(faults):
		return ofParts
	}
	return ofParts + " " + repairHint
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
