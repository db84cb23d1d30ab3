package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/parity"
	"github.com/huffar/huffar/archive/store"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

func (a *app) protectCommand() *cobra.Command {
	var write outputFlags
	var side parityFlags
	cmd := &cobra.Command{
		Use:        "protect ARCHIVE",
		SuggestFor: []string{"parity", "par2"},
		Short:      "Write parity, with which repair heals damage",
		Long: `Write ARCHIVE.parity, with which 'huffar repair' gives back the original of a damaged archive, byte for byte.
The archive is left as it is, and refused if it is damaged already. An encrypted one needs no key, and is not checked.`,
		Example: `  huffar protect backup.hfa
  huffar protect backup.hfa --parity 20% --parity-file /mnt/other/backup.hfa.parity`,
		Args: needs(0, "ARCHIVE"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.runProtect(args[0], side, write)
		},
	}
	side.register(cmd.Flags())
	write.register(cmd.Flags())
	cmd.Flags().Lookup("parity").Usage = "the size of the parity, from 0.5% to 100% of the archive's (default 5%)"
	return cmd
}

func (a *app) runProtect(name string, side parityFlags, write outputFlags) error {
	location := cmp.Or(side.file, store.ParityLocation(name))
	in, err := a.openStored(context.Background(), name)
	if err != nil {
		return err
	}
	defer in.close()
	if side.file == "" && (location == "" || in.Info != nil && !in.Info.Mode().IsRegular()) {
		return adviseOnOutput(fmt.Errorf("%s: %w", in.Name, store.ErrNoParityLocation))
	}
	if location == name && name != "-" {
		return fmt.Errorf("%s: %w", in.Name, store.ErrSameFile)
	}
	options := parity.Options{Percent: float64(side.percent), Workers: a.jobs}
	write.expect(in.Size) // parity is never larger
	out, err := a.createOutput(location, write, in)
	if err != nil {
		return err
	}
	defer out.Abort()
	w, err := parity.NewWriter(out, options)
	if err != nil {
		return err
	}
	a.startBar("protecting", in.Size)
	if err := copySound(w, in, &a.console); err != nil {
		return aboutArchive(in.Name, err)
	}
	if err := w.Close(); err != nil {
		return err
	}
	if err := out.commit(); err != nil {
		return err
	}
	a.console.stopBar()
	read := a.console.done.Load()
	a.say("wrote %s, %s (%s of the archive), %s",
		out.Name, text.Size(out.Written()), text.Percent(out.Written(), read), a.pace(read))
	return nil
}

// copySound fails for an archive that is damaged: its parity would vouch for the damage.
func copySound(w io.Writer, in *input, progress *console) error {
	isEncrypted := in.IsEncrypted()
	source := countingReader{in.Reader, progress}
	if isEncrypted {
		_, err := io.CopyBuffer(w, source, make([]byte, 1<<20))
		return err
	}
	return archive.Skim(context.Background(), io.TeeReader(source, w), nil)
}
