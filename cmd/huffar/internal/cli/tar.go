package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/tarball"
)

func (a *app) importCommand() *cobra.Command {
	var coding codingFlags
	var write outputFlags
	cmd := &cobra.Command{
		Use:   "import ARCHIVE TAR",
		Short: "Make an archive from a tar, plain or gzip",
		Example: `  huffar import src.hfa src.tar.gz
  xz -dc src.tar.xz | huffar import src.hfa -`,
		Args: needs(0, "ARCHIVE", "TAR"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.runImport(args[0], args[1], coding, write)
		},
	}
	coding.register(cmd.Flags())
	write.register(cmd.Flags())
	return cmd
}

func (a *app) runImport(name, tar string, coding codingFlags, write outputFlags) error {
	const advice = "the archive's name comes first, as in 'huffar import new.hfa old.tar'"
	if err := a.guardArchiveName(name, advice); err != nil {
		return err
	}
	in, err := a.openInput(context.Background(), tar)
	if err != nil {
		return err
	}
	defer in.close()
	out, err := a.createOutput(name, write, in)
	if err != nil {
		return err
	}
	a.startBar("importing", in.Size)
	var stats archive.Stats
	err = a.writeArchive(out, coding, func(w *archive.Writer) (err error) {
		stats, err = tarball.Import(context.Background(), w, in.Reader, tarball.Options{Observer: a.observer()})
		return aboutArchive(in.Name, err)
	})
	return a.summarise("imported", stats, out.ratio(stats.Bytes), err)
}

func (a *app) exportCommand() *cobra.Command {
	var exclude excludeFlags
	cmd := &cobra.Command{
		Use:   "export ARCHIVE [NAME...]",
		Short: "Write a tar to standard output",
		Example: `  huffar export src.hfa > src.tar
  huffar export src.hfa src/docs | gzip > docs.tar.gz`,
		Args: needs(-1, "ARCHIVE"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.runExport(args, &exclude)
		},
	}
	exclude.register(cmd.Flags(), a.warn)
	return cmd
}

func (a *app) runExport(args []string, exclude *excludeFlags) error {
	ctx := context.Background()
	in, err := a.openInput(ctx, args[0])
	if err != nil {
		return err
	}
	defer in.close()
	out, err := a.createOutput("-", outputFlags{}, in)
	if err != nil {
		return err
	}
	source, info, err := in.source(args[1:], exclude, false)
	if err != nil {
		return err
	}
	a.startSourceBar(ctx, "exporting", source, info)
	stats, err := tarball.Export(ctx, out, source, tarball.Options{Workers: a.jobs, Observer: a.observer()})
	if finished(err) {
		a.noteUnmatched(exclude)
		err = cmp.Or(out.commit(), err)
	}
	if errors.Is(err, fs.ErrNotExist) && strings.HasSuffix(args[len(args)-1], ".tar") {
		err = fmt.Errorf("%w; the tar goes to standard output, so redirect it with >", err)
	}
	return a.summarise("exported", stats, "", aboutArchive(in.Name, err))
}
