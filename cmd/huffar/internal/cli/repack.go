package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/combine"
)

type repackFlags struct {
	exclude excludeFlags
	coding  codingFlags
	write   outputFlags
}

func (a *app) repackCommand() *cobra.Command {
	var f repackFlags
	cmd := &cobra.Command{
		Use:   "repack OLD NEW [NAME...]",
		Short: "Copy an archive, with all that it borrows, into one that stands alone",
		Long: `Copy an archive, or the named entries, into one that needs no parts. The content is compressed anew.
Duplicates, holes and hard links are kept, and NEW is as quick a base for 'create --base' as OLD.
A file that cannot be read is named, and the exit status is then 3.`,
		Example: `  huffar repack friday.hfa week.hfa --parity 5%
  huffar repack -l 3 src.hfa small.hfa
  huffar repack old.hfa new.hfa --identity old-key.txt --recipients-file new-keys.txt
  huffar repack all.hfa docs.hfa src/docs --exclude '*.pdf'`,
		Args: needs(-1, "OLD", "NEW"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.runRepack(args[0], args[1], args[2:], &f)
		},
	}
	f.exclude.register(cmd.Flags(), a.warn)
	f.coding.register(cmd.Flags())
	f.write.register(cmd.Flags())
	f.write.encrypt.register(cmd.Flags())
	f.write.parity.register(cmd.Flags())
	return cmd
}

func (a *app) runRepack(old, name string, names []string, f *repackFlags) error {
	const advice = "the names of entries come after NEW, as in 'huffar repack old.hfa new.hfa NAME...'"
	if err := a.guardArchiveName(name, advice); err != nil {
		return err
	}
	exclude, err := f.exclude.compile()
	if err != nil {
		return err
	}
	in, r, err := a.openIndexed(old)
	if err != nil {
		return err
	}
	defer in.close()
	if err := a.guardParts(name, in, r); err != nil {
		return err
	}
	f.write.encrypt.makesArchive = true
	f.write.expect(r.Info().FileBytes)
	out, err := a.createOutput(name, f.write, in)
	if err != nil {
		return err
	}
	a.noteCopied(out, in, r)

	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	options := f.coding.prepare(a.jobs)
	options.Stamps = true
	info := r.Info()
	if len(names) > 0 || f.exclude.given() {
		info.FileBytes = 0 // unknown
	} else {
		options.Shard, _ = r.Shard() // a whole shard stays one, unless its label is lost
	}
	a.startSourceBar(ctx, "repacking", r.Select(names, exclude), info)
	chosen := combine.RepackOptions{Names: names, Exclude: exclude, Workers: a.jobs, Observer: a.observer()}
	var stats archive.Stats
	err = writeWith(out, options, func(w *archive.Writer) (err error) {
		stats, err = combine.Repack(ctx, w, r, chosen)
		return aboutArchive(in.Name, err)
	})
	if finished(err) {
		a.noteUnmatched(&f.exclude)
	}
	return a.summarise("repacked", stats, out.ratio(stats.Bytes), err)
}
