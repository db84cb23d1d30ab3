package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"filippo.io/age"
	"github.com/spf13/pflag"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/s3"
	"github.com/huffar/huffar/archive/store"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

// outputFlags say how a file may be written.
type outputFlags struct {
	force, noSync bool
	partSize      partSize
	encrypt       encryptFlags // for the commands that register them
	parity        parityFlags  // likewise
	// expectedSize is set by the command. See store.CreateOptions.
	expectedSize func() int64
}

func (f *outputFlags) register(flags *pflag.FlagSet) {
	flags.BoolVarP(&f.force, "force", "f", false, "replace the output if it exists")
	flags.BoolVar(&f.noSync, "no-sync", false, "do not wait for the output to reach the disk")
	flags.Var(&f.partSize, "part-size", "upload to s3:// in parts of this size (default: to suit what is written)")
}

// expect gives the most that is likely to be written, or 0 if that is unknown.
func (f *outputFlags) expect(bytes int64) { f.expectedSize = func() int64 { return max(bytes, 0) } }

// An output is a location that is written, with its refusals worded for the command line.
type output struct {
	*store.Output
	temporary  bool // it has another name until it is committed
	recipients []age.Recipient
}

// createOutput refuses to write over in, which may be nil.
func (a *app) createOutput(name string, flags outputFlags, in *input) (*output, error) {
	out := new(output)
	options := store.CreateOptions{Force: flags.force, NoSync: flags.noSync}
	if err := cmp.Or(a.guardKeys(name, &flags), a.guardParityName(flags.parity.file)); err != nil {
		return nil, err
	}
	recipients, err := a.recipientsFor(shownName(name), &flags.encrypt)
	if err != nil {
		return nil, err
	}
	out.recipients = recipients
	options.Recipients = recipients
	options.Parity = flags.parity.options(a.jobs)
	options.ParityLocation = flags.parity.file
	options.PartSize = int64(flags.partSize.size)
	options.ExpectedSize = flags.expectedSize
	options.AbortFailed = func(err error) { a.warn(err.Error()) }
	if in != nil {
		options.Input = in.Input
	}
	// Signals are caught only when there is something to remove: a pipe's writer just dies of them.
	options.BeforeTemporary = func(abort func()) {
		out.temporary = true
		a.signals.onInterrupt(func() {
			abort()
			os.Exit(a.die())
		})
	}
	created, err := store.Create(context.Background(), name, options)
	if err != nil {
		return nil, adviseOnOutput(err)
	}
	out.Output = created
	if flags.encrypt.makesArchive && options.Parity == nil {
		a.noteStaleParity(name, flags.force)
	}
	return out, nil
}

func shownName(output string) string {
	if output == "-" {
		return "the output"
	}
	return output
}

func (o *output) Write(b []byte) (int, error) {
	n, err := o.Output.Write(b)
	return n, adviseOnOutput(err)
}

func (o *output) encrypted() bool { return len(o.recipients) > 0 }

func (o *output) commit() error { return adviseOnOutput(o.Commit()) }

// adviseOnOutput adds what the user can do about a refusal.
func adviseOnOutput(err error) error {
	switch {
	case errors.Is(err, store.ErrNotWritable):
		return usagef("the output must be a file, - or s3://BUCKET/KEY")
	case errors.Is(err, store.ErrNoParityLocation):
		return usagef("%w; --parity-file names one", err)
	case errors.Is(err, store.ErrTerminal):
		return usagef("%w, and the output is binary; redirect it or name a file", err)
	case errors.Is(err, store.ErrDirectory):
		return fmt.Errorf("%w; the name of the file to write comes first", err)
	case errors.Is(err, s3.ErrTooManyParts):
		return fmt.Errorf("%w; raise --part-size, which allows 10,000 times as much", err)
	case errors.Is(err, store.ErrDisk):
		return fmt.Errorf("%w; --force writes over it", err)
	case errors.Is(err, store.ErrExists):
		return fmt.Errorf("%w; --force replaces it", err)
	}
	return err
}

// writeArchive has fill add to a new archive, and completes it unless that fails outright.
func (a *app) writeArchive(out *output, coding codingFlags, fill func(*archive.Writer) error) error {
	return writeWith(out, coding.prepare(a.jobs), fill)
}

// writeWith is writeArchive with options that flags alone do not give.
func writeWith(out *output, options archive.Options, fill func(*archive.Writer) error) error {
	defer out.Abort()
	w, err := archive.NewWriter(context.Background(), out, options)
	if err != nil {
		return err
	}
	defer w.Abort()
	partial := fill(w)
	if partial != nil && !errors.Is(partial, archive.ErrPartial) {
		return partial
	}
	if err := w.Close(); err != nil {
		return err
	}
	return cmp.Or(out.commit(), partial)
}

// ratio words the output's size beside that of what went in.
func (o *output) ratio(bytes int64) string {
	words := " to " + text.Size(o.Written())
	if bytes >= o.Written()/2 {
		words += " (" + text.Percent(o.Written(), bytes) + ")"
	}
	if o.encrypted() {
		words += ", encrypted"
	}
	if o.Parity() != nil {
		words += ", with " + text.Size(o.Parity().Written()) + " of parity"
	}
	return words
}
