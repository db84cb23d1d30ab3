package cli

import (
	"cmp"
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

func (a *app) pipeCommand() *cobra.Command {
	var coding codingFlags
	var decompress bool
	cmd := &cobra.Command{
		Use:   "pipe [-d]",
		Short: "Compress or decompress from standard input to standard output",
		Long:  "Compress or decompress from standard input to standard output. The result is an archive with blocks but no entries.",
		Example: `  tar -I 'huffar pipe' -cf src.tar.hfa src
  pg_dump shop | huffar pipe > shop.hfa
  huffar pipe -d < shop.hfa | psql shop`,
		Args: needs(0),
		RunE: func(*cobra.Command, []string) error {
			in, err := openInput(context.Background(), "-")
			if err != nil {
				return err
			}
			// As a filter it is silent unless asked, since another program may own the terminal.
			if a.progress == "always" || a.verbose {
				a.startBar("piping", in.size)
			}
			source := countingReader{in.stream, &a.console}
			if decompress {
				err = aboutArchive(in.name, archive.CopyData(context.Background(), contentOutput(), source, archive.ReadOptions{Workers: a.jobs}))
				err = cmp.Or(err, os.Stdout.Close())
			} else {
				var out *output
				if out, err = a.createOutput("-", outputFlags{}, in); err != nil {
					return err
				}
				err = a.writeArchive(out, coding, func(w *archive.Writer) error {
					_, err := w.ReadFrom(source)
					return err
				})
			}
			if a.console.stopBar(); err == nil && a.verbose {
				a.say("read %s %s", text.Size(a.console.done.Load()), a.pace(a.console.done.Load()))
			}
			return err
		},
	}
	coding.register(cmd.Flags())
	cmd.Flags().BoolVarP(&decompress, "decompress", "d", false, "decompress")
	return cmd
}
