package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/store"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

type repairFlags struct {
	coding     codingFlags
	write      outputFlags
	parityFile string
}

func (a *app) repairCommand() *cobra.Command {
	var f repairFlags
	cmd := &cobra.Command{
		Use:        "repair DAMAGED NEW",
		SuggestFor: []string{"heal", "recover"},
		Short:      "Heal an archive with its parity, or save all that survives",
		Long: `Write a sound archive from a damaged one, which is left as it is.

If its parity can heal it, NEW is the original, byte for byte, and no key is needed. If not, NEW is a new archive
of all that survives, and what was lost is named. For that, DAMAGED needs no header, footer or index, but its key if
it is encrypted. NEW then holds what DAMAGED borrows too, so it needs no parts.

The exit status is 0 if nothing was lost, and 3 if anything was or may have been.`,
		Example: `  huffar repair backup.hfa rescued.hfa
  huffar repair backup.hfa rescued.hfa --parity-file /mnt/other/backup.hfa.parity --parity 5%
  huffar repair private.hfa rescued.hfa --identity key.txt --recipients-file keys.txt`,
		Args: needs(0, "DAMAGED", "NEW"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.runRepair(args[0], args[1], &f)
		},
	}
	flags := cmd.Flags()
	f.coding.register(flags)
	f.write.register(flags)
	f.write.encrypt.registerInherited(flags)
	flags.Var(&f.write.parity.percent, "parity", "also write NEW.parity, of this size")
	registerParityToRead(flags, &f.parityFile)
	flags.Lookup("block-size").Usage = "from 4k to 16M (default: that of DAMAGED)"
	return cmd
}

// rewrites reports whether the flags ask for other bytes than the original's.
func (f *repairFlags) rewrites() bool { return f.coding != codingFlags{} || f.write.encrypt.given() }

func (a *app) runRepair(damaged, repaired string, f *repairFlags) error {
	const advice = "DAMAGED comes first, as in 'huffar repair backup.hfa rescued.hfa'"
	if err := a.guardArchiveName(repaired, advice); err != nil {
		return err
	}
	in, err := a.openStored(context.Background(), damaged)
	if err != nil {
		return err
	}
	defer in.close()
	checking := store.CreateOptions{Force: f.write.force, Input: in.Input}
	if _, err := store.Check(context.Background(), repaired, checking); err != nil { // before the long reading
		return adviseOnOutput(err)
	}
	if in.Info == nil {
		in.ReaderAt = nil // from a server, one download costs less than several passes of small requests
	}
	if err := in.Spool(); err != nil {
		return err
	}
	f.write.expect(in.Size)
	found, err := a.consultParity(damaged, f.parityFile, in)
	if err != nil {
		return err
	}
	defer found.close()
	if found != nil {
		isExact := a.heal(in, found)
		wantsPassphrase := a.keys.passphraseFile != "" && !in.IsEncrypted()
		isCopy := isExact && !f.rewrites() && !wantsPassphrase
		if err := found.guard(repaired, !isCopy && f.write.parity.percent > 0); err != nil {
			return err
		}
		if isCopy {
			return a.writeOriginal(repaired, in, found, f.write)
		}
	}
	undecrypted, err := a.decryptDamaged(in)
	if lacksKey(err) && found != nil && !f.rewrites() {
		return a.writePartlyHealed(repaired, in, f.write)
	}
	if err != nil {
		return err
	}
	return a.salvage(repaired, in, undecrypted, f)
}

// salvage writes a new archive of all that survives.
func (a *app) salvage(name string, in *input, undecrypted func() []error, f *repairFlags) error {
	f.write.encrypt.makesArchive = true
	f.write.encrypt.like = in
	out, err := a.createOutput(name, f.write, in)
	if err != nil {
		return err
	}
	defer out.Abort()
	if err := in.Spool(); err != nil {
		return err
	}
	r, err := in.index()
	if err == nil {
		if err := a.guardParts(name, in, r); err != nil {
			return err
		}
	}
	if !f.write.encrypt.none {
		a.noteCopied(out, in, r)
	}
	parts := &watchedFinder{in: in, output: name, old: fileAt(name), blind: r == nil}
	a.startBar("repairing", 2*in.Size) // it is read twice
	options := archive.RepairOptions{Options: f.coding.options(a.jobs), Parts: parts}
	source := countingReaderAt{in.ReaderAt, &a.console}
	found, err := archive.Repair(context.Background(), out, source, in.Size, options)
	a.console.stopBar()
	for _, damage := range undecrypted() {
		a.warn(fmt.Sprintf("%s: %v", in.Name, damage))
	}
	switch {
	case parts.needsOld.Load():
		return neededPartError(name, in)
	case err != nil && in.Decrypted && in.Size == 0:
		return fmt.Errorf("%s: it is damaged so that none of it can be decrypted", in.Name)
	case errors.Is(err, archive.ErrNotArchive) && !in.Decrypted && a.keys.given():
		return fmt.Errorf("%s: %w; if it was encrypted, it has lost its header, which no key replaces", in.Name, err)
	case err != nil:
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
	output   string
	old      fs.FileInfo // that the output replaces; may be nil
	blind    bool        // there is no index
	needsOld atomic.Bool
}

func (f *watchedFinder) FindPart(name string) ([]archive.PartFile, error) {
	files, err := f.in.finder().FindPart(name)
	if f.blind && f.in.parts.LeadsToObject(name, f.output) {
		f.needsOld.Store(true)
	}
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
