package cli

import (
	"cmp"
	"context"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

func (a *app) pipeCommand() *cobra.Command {
	var coding codingFlags
	var write outputFlags
	var decompress bool
	cmd := &cobra.Command{
		Use:   "pipe [-d]",
		Short: "Compress or decompress from standard input to standard output",
		Long: "Compress or decompress from standard input to standard output. " +
			"The result is an archive with blocks but no entries.\n" +
			"Results that are joined end to end decompress to their inputs, end to end.",
		Example: `  tar -I 'huffar pipe' -cf src.tar.hfa src
  pg_dump shop | huffar pipe > shop.hfa
  huffar pipe -d < shop.hfa | psql shop
  pg_dump shop | huffar pipe --recipients-file keys.txt > shop.hfa
  huffar pipe < today.log >> logs.hfa`,
		Args: needs(0),
		RunE: func(_ *cobra.Command, _ []string) error {
			return a.runPipe(coding, write, decompress)
		},
	}
	coding.register(cmd.Flags())
	write.encrypt.register(cmd.Flags()) // -d passes over them, since tar gives both ways one command
	cmd.Flags().BoolVarP(&decompress, "decompress", "d", false, "decompress")
	return cmd
}

func (a *app) runPipe(coding codingFlags, write outputFlags, decompress bool) error {
	open := a.openStored
	if decompress {
		open = a.openInput
	}
	in, err := open(context.Background(), "-")
	if err != nil {
		return err
	}
	// As a filter it is silent unless asked, since another program may own the terminal.
	if a.progress == "always" || a.verbose {
		a.startBar("piping", in.Size)
	}
	source := countingReader{in.Reader, &a.console}
	if decompress {
		err = a.decompress(source, in)
	} else {
		err = a.compress(source, in, coding, write)
	}
	a.console.stopBar()
	if err == nil && a.verbose {
		read := a.console.done.Load()
		a.say("read %s %s", text.Size(read), a.pace(read))
	}
	return err
}

// decompress writes the stream in source, which reads in, to standard output.
func (a *app) decompress(source io.Reader, in *input) error {
	err := archive.CopyData(context.Background(), contentOutput(), source, archive.ReadOptions{Workers: a.jobs})
	closeErr := os.Stdout.Close() // some file systems report a failed write only now
	return cmp.Or(aboutArchive(in.Name, err), closeErr)
}

// compress writes source, which reads in, to standard output.
func (a *app) compress(source io.Reader, in *input, coding codingFlags, write outputFlags) error {
	earlier := fileAt("-")
	encrypts := write.encrypt.given() || a.keys.passphraseFile != ""
	if encrypts && earlier != nil && earlier.Size() > 0 {
		return usagef("an encrypted stream cannot be added to the end of a file, since age would not read past the join")
	}
	write.encrypt.makesArchive = true
	out, err := a.createOutput("-", write, in)
	if err != nil {
		return err
	}
	w, err := archive.NewDataWriter(context.Background(), out, coding.prepare(a.jobs))
	if err != nil {
		return err
	}
	defer w.Abort()
	if _, err := w.ReadFrom(source); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}
	return out.commit()
}
