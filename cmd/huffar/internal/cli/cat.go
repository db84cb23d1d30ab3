package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
)

func (a *app) catCommand() *cobra.Command {
	var offset, length size
	cmd := &cobra.Command{
		Use:   "cat ARCHIVE NAME...",
		Short: "Write files' contents to standard output",
		Long: "Write files' contents to standard output, reading only the blocks that hold them. " +
			"Links within the archive are followed.",
		Example: `  huffar cat src.hfa src/main.c
  huffar cat logs.hfa '*.log' | grep error
  huffar cat disk.hfa disk.img --offset 1G --length 4k | xxd`,
		Args: needs(-1, "ARCHIVE", "NAME"),
		RunE: func(cmd *cobra.Command, args []string) error {
			part := archive.Range{Offset: int64(offset), Length: math.MaxInt64}
			if cmd.Flags().Changed("length") {
				part.Length = int64(length)
			}
			return a.withReader(args[0], func(r *archive.Reader, _ *input) error {
				return a.catFiles(r, args[1:], part)
			})
		},
	}
	cmd.Flags().Var(&offset, "offset", "start this far into each file")
	cmd.Flags().Var(&length, "length", "write at most this much of each file")
	return cmd
}

// catFiles writes the same part of each named file to standard output.
func (a *app) catFiles(r *archive.Reader, names []string, part archive.Range) error {
	return a.copyOut(r, contentOutput(), func(copyPart partCopier) error {
		copyFile := func(e *archive.Entry) error { return copyPart(e, part) }
		for _, name := range names {
			if err := eachFile(r, name, copyFile); err != nil {
				return err
			}
		}
		return nil
	})
}

// eachFile visits the file with the given name, or else the regular files that it matches as a glob.
func eachFile(r *archive.Reader, name string, visit func(*archive.Entry) error) error {
	whole := func(e *archive.Entry) error {
		if e.Incomplete {
			return fmt.Errorf("%s: it %w", e.Name, archive.ErrIncomplete)
		}
		return visit(e)
	}
	clean, _ := archive.CleanName(name)
	info, err := r.Stat(cmp.Or(clean, "."))
	switch {
	case err == nil && info.IsDir():
		return fmt.Errorf("%s: it is a directory", name)
	case err == nil && !info.Mode().IsRegular():
		return fmt.Errorf("%s: it is not a regular file", name)
	case err == nil:
		e, _ := info.Sys().(*archive.Entry)
		return whole(e)
	case !errors.Is(err, fs.ErrNotExist):
		return err
	}
	target, err := r.ReadLink(clean)
	if err == nil {
		return fmt.Errorf("%s: it is a link to %s, which is not in the archive", name, target)
	}
	found := false
	matches := r.Select([]string{name}, archive.Patterns{})
	for e, err := range matches.Entries(context.Background()) {
		if err == nil && e.Mode.IsRegular() {
			found = true
			err = whole(e)
		}
		if err != nil {
			return err
		}
	}
	if !found {
		return fmt.Errorf("%s: it matches no regular file", name)
	}
	return nil
}
