package cli

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/combine"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

func (a *app) joinCommand() *cobra.Command {
	var write outputFlags
	cmd := &cobra.Command{
		Use:        "join NEW ARCHIVE...",
		SuggestFor: []string{"merge", "concatenate"},
		Short:      "Show several archives as one, without copying their content",
		Long: `Write a catalog that shows several archives as one. NEW borrows all its content, so keep the archives,
in or below its folder; 'huffar info' lists those that it needs, and 'huffar repack' makes it stand alone.

Of two entries with one name, the later archive's counts. A file replaces an earlier directory with all that is in it.
Shards are joined only if all of their plan's are given, once each.`,
		Example: `  huffar join all.hfa 2024.hfa 2025.hfa
  huffar join data.hfa shards/*.hfa
  huffar join data.hfa shards/*.hfa --identity key.txt --recipients-file keys.txt --parity 5%`,
		Args: needs(-1, "NEW", "ARCHIVE"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.runJoin(args[0], args[1:], write)
		},
	}
	write.register(cmd.Flags())
	write.encrypt.registerInherited(cmd.Flags())
	write.parity.register(cmd.Flags())
	return cmd
}

func (a *app) runJoin(name string, locations []string, write outputFlags) error {
	const advice = "the new archive's name comes first, as in 'huffar join all.hfa a.hfa b.hfa'"
	if err := a.guardArchiveName(name, advice); err != nil {
		return err
	}
	var inputs []combine.Input
	var from sources
	for _, location := range locations {
		joined, in, err := a.joinInput(name, location, &from)
		if err != nil {
			return err
		}
		inputs = append(inputs, joined)
		if in.Decrypted {
			write.encrypt.like = cmp.Or(write.encrypt.like, in)
		}
	}
	write.encrypt.makesArchive = true
	out, err := a.createOutput(name, write, nil)
	if err != nil {
		return err
	}
	a.noteBorrowed(out, from)
	a.startBar("joining", 0)
	var stats archive.Stats
	options := archive.Options{Workers: a.jobs, Stamps: true}
	err = writeWith(out, options, func(w *archive.Writer) (err error) {
		stats, err = combine.Join(context.Background(), w, inputs, combine.JoinOptions{Observer: a.observer()})
		return err
	})
	faulty, ok := errors.AsType[*combine.InputError](err)
	if ok {
		return aboutArchive(faulty.Label, faulty.Err)
	}
	return a.summarise("joined", stats, ", from "+text.Count(len(inputs), "archive", "archives"), err)
}

// joinInput also makes sure that the output is not the input, or one of its parts. It returns the input closed.
func (a *app) joinInput(output, location string, from *sources) (combine.Input, *input, error) {
	name, err := a.partName(output, location)
	if err != nil {
		return combine.Input{}, nil, err
	}
	in, r, err := a.openIndexed(location)
	if err != nil {
		return combine.Input{}, nil, err
	}
	defer in.close()
	if err := a.guardParts(output, in, r); err != nil {
		return combine.Input{}, nil, err
	}
	from.add(a, in, r)
	open := func() (*archive.Reader, io.Closer, error) {
		in, r, err := a.openIndexed(location)
		return r, in, err // a Reader that opens no part has nothing of its own to close
	}
	return combine.Input{Name: name, Label: in.Name, Open: open}, in, nil
}
