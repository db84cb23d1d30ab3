package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/store"
	"github.com/huffar/huffar/archive/tarball"
)

func (a *app) importCommand() *cobra.Command {
	var coding codingFlags
	var write outputFlags
	var options tarball.Options
	cmd := &cobra.Command{
		Use:   "import ARCHIVE TAR",
		Short: "Make an archive from a tar, plain or gzip",
		Long: `Make an archive from a tar, plain or gzip. Owners, links, holes, ACLs and attributes are kept, and
identical files are stored once. Metadata that an archive cannot hold is named.`,
		Example: `  huffar import src.hfa src.tar.gz
  xz -dc src.tar.xz | huffar import src.hfa -
  huffar import --no-dedup src.hfa src.tar
  huffar import src.hfa src.tar.age --identity key.txt --recipients-file keys.txt --parity 5%`,
		Args: needs(0, "ARCHIVE", "TAR"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.runImport(args[0], args[1], coding, write, options)
		},
	}
	coding.register(cmd.Flags())
	write.register(cmd.Flags())
	write.encrypt.registerInherited(cmd.Flags())
	write.parity.register(cmd.Flags())
	cmd.Flags().BoolVar(&options.NoDedup, "no-dedup", false, "store each of several identical files")
	return cmd
}

func (a *app) runImport(name, tar string, coding codingFlags, write outputFlags, options tarball.Options) error {
	const advice = "the archive's name comes first, as in 'huffar import new.hfa old.tar'"
	if err := a.guardArchiveName(name, advice); err != nil {
		return err
	}
	in, err := a.openStored(context.Background(), tar)
	if err != nil {
		return err
	}
	defer in.close()
	if in.ReaderAt != nil || a.keys.given() { // looking into a pipe would put off a refusal of the output
		if err := a.decrypt(in); err != nil {
			return err
		}
	}
	write.encrypt.makesArchive = true
	write.encrypt.like = in
	const gzipRatio = 4 // at level 0, the archive is as large as the tar inside
	write.expect(gzipRatio * in.Size)
	out, err := a.createOutput(name, write, in)
	if err != nil {
		return err
	}
	a.startBar("importing", in.Size)
	options.Observer = a.observer()
	options.NoTemporary = out.encrypted() || in.Decrypted
	reader := in.Reader
	if in.Info == nil {
		reader = struct{ io.Reader }{reader} // so that duplicates are not compared by asking a server again
	}
	var stats archive.Stats
	err = a.writeArchive(out, coding, func(w *archive.Writer) (err error) {
		stats, err = tarball.Import(context.Background(), w, reader, options)
		return aboutArchive(in.Name, err)
	})
	return a.summarise("imported", stats, out.ratio(stats.Bytes), err)
}

type exportFlags struct {
	exclude excludeFlags
	output  string
	write   outputFlags
}

func (a *app) exportCommand() *cobra.Command {
	var f exportFlags
	cmd := &cobra.Command{
		Use:   "export ARCHIVE [NAME...]",
		Short: "Write a tar, to standard output or a file",
		Example: `  huffar export src.hfa -o src.tar
  huffar export src.hfa -o src.tar --force --no-sync
  huffar export src.hfa -o src.tar.age --recipients-file keys.txt
  huffar export src.hfa src/docs | gzip > docs.tar.gz`,
		Args: needs(-1, "ARCHIVE"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.runExport(args, &f)
		},
	}
	cmd.Flags().StringVarP(&f.output, "output", "o", "-", "write the tar to `FILE`")
	f.exclude.register(cmd.Flags(), a.warn)
	f.write.register(cmd.Flags())
	f.write.encrypt.register(cmd.Flags())
	return cmd
}

// createTar refuses to write over the archive, or a part that it needs.
func (a *app) createTar(f *exportFlags, in *input) (*output, error) {
	if f.output == "" {
		return nil, usagef("-o needs a file's name, or - for standard output")
	}
	if fileAt(f.output) != nil || store.IsObject(f.output) && in.ReaderAt != nil {
		r, err := in.index()
		if err != nil {
			return nil, err
		}
		if err := a.guardParts(f.output, in, r); err != nil {
			return nil, err
		}
	}
	out, err := a.createOutput(f.output, f.write, in)
	if errors.Is(err, store.ErrDirectory) { // the usual advice is for an output that is an argument
		return nil, fmt.Errorf("%s: %w; -o names the tar to write", f.output, store.ErrDirectory)
	}
	if err == nil && !out.encrypted() && !in.Decrypted && a.keys.passphraseFile != "" {
		a.caution("the tar is not encrypted; for that, add --passphrase")
	}
	if err == nil && isCompressedName(f.output) {
		a.say("%s: the tar is not compressed, whatever its name; for that, pipe it through a compressor", f.output)
	}
	return out, err
}

func isCompressedName(name string) bool {
	return slices.Contains([]string{".gz", ".tgz", ".bz2", ".xz", ".zst", ".lz4"}, filepath.Ext(name))
}

func (a *app) runExport(args []string, f *exportFlags) error {
	ctx := context.Background()
	in, err := a.openInput(ctx, args[0])
	if err != nil {
		return err
	}
	defer in.close()
	source, info, err := in.source(args[1:], &f.exclude, false)
	if err != nil {
		return err
	}
	const tarHeaders = 2 << 10
	f.write.expect(source.Info().FileBytes + tarHeaders*info.Entries)
	out, err := a.createTar(f, in)
	if err != nil {
		return err
	}
	defer out.Abort()
	a.startSourceBar(ctx, "exporting", source, info)
	stats, err := tarball.Export(ctx, out, source, tarball.Options{Workers: a.jobs, Observer: a.observer()})
	if finished(err) {
		a.noteUnmatched(&f.exclude)
		err = cmp.Or(out.commit(), err)
	}
	if errors.Is(err, fs.ErrNotExist) && f.output == "-" && strings.HasSuffix(args[len(args)-1], ".tar") {
		err = fmt.Errorf("%w; the tar goes to standard output, so redirect it with > or name it with -o", err)
	}
	return a.summarise("exported", stats, "", aboutArchive(in.Name, err))
}
