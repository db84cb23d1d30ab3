package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"iter"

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
The archive is left as it is, and refused if it is damaged already. An encrypted one needs no key, but is
checked only with it, or against the parity that is replaced.`,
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
	if err := a.guardParityName(location); err != nil {
		return err
	}
	if err := a.checkEncrypted(in, location, write.force); err != nil {
		return err
	}
	options := parity.Options{Percent: float64(side.percent), Workers: a.jobs}
	write.expect(in.Size) // parity is never larger
	out, err := a.createOutput(location, write, in)
	if err != nil {
		return err
	}
	defer out.Abort()
	a.console.done.Store(0)
	a.startBar("protecting", in.Size)
	if err := protectSound(out, in, options, &a.console); err != nil {
		return aboutArchive(in.Name, err)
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

// checkEncrypted looks for damage in an encrypted archive: with its key, or else with the parity that is to be replaced.
func (a *app) checkEncrypted(in *input, oldParity string, replaces bool) error {
	if in.ReaderAt == nil || !in.IsEncrypted() {
		return nil
	}
	err := a.skimEncrypted(in)
	if err == nil || isLoss(err) {
		return aboutArchive(in.Name, err)
	}
	if !replaces {
		return nil
	}
	found, _ := a.consultParity(in.Name, oldParity, in) // parity that cannot be used is no loss
	defer found.close()
	if found != nil && len(found.Damaged) > 0 {
		return fmt.Errorf("%s is damaged, so its parity is kept. %s", in.Name, found.prospect())
	}
	return nil
}

// protectSound fails for an archive that is damaged: its parity would vouch for the damage.
func protectSound(out io.Writer, in *input, options parity.Options, progress *console) error {
	isEncrypted := in.IsEncrypted()
	var source io.Reader = countingReader{in.Reader, progress}
	if !isEncrypted {
		next, stop := iter.Pull2(skimmed(source))
		defer stop()
		source = &chunkReader{next: next}
	}
	return parity.Protect(context.Background(), out, source, options)
}

// skimmed yields the bytes of an archive as archive.Skim reads them, and then its verdict, with io.EOF for a sound one.
func skimmed(source io.Reader) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		tap := &yieldingWriter{yield: yield}
		err := archive.Skim(context.Background(), io.TeeReader(source, tap), nil)
		if !tap.stopped {
			yield(nil, cmp.Or(err, io.EOF))
		}
	}
}

type yieldingWriter struct {
	yield   func([]byte, error) bool
	stopped bool
}

func (w *yieldingWriter) Write(b []byte) (int, error) {
	w.stopped = w.stopped || !w.yield(b, nil)
	if w.stopped {
		return 0, io.ErrClosedPipe
	}
	return len(b), nil
}

// chunkReader is the other end of that. Unlike an io.Pipe, it keeps the bytes in one core's cache.
type chunkReader struct {
	next  func() ([]byte, error, bool)
	chunk []byte
	err   error
}

func (r *chunkReader) Read(b []byte) (int, error) {
	if len(r.chunk) == 0 && r.err == nil {
		r.chunk, r.err, _ = r.next()
	}
	n := copy(b, r.chunk)
	r.chunk = r.chunk[n:]
	return n, r.err
}
