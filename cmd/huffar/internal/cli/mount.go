package cli

import (
	"context"
	"errors"
	"sync"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/mount"
)

func (a *app) mountCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "mount ARCHIVE DIR",
		Short: "Show an archive as a read-only file system",
		Long: `Show an archive as a read-only file system, until it is unmounted or huffar is interrupted.
It needs FUSE: the package fuse3 on Linux, or macFUSE. Reading a damaged block gives an I/O error.`,
		Example: `  huffar mount src.hfa /mnt/src
  huffar mount https://example.com/data.hfa data &
  fusermount3 -u data`,
		Args: needs(0, "ARCHIVE", "DIR"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.runMount(args[0], args[1])
		},
	}
}

func (a *app) runMount(name, dir string) error {
	in, r, err := a.openIndexed(name)
	if err != nil {
		return err
	}
	defer in.close()
	if r.Info().DataOnly() {
		return aboutArchive(in.Name, archive.ErrDataOnly)
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	a.signals.onInterrupt(cancel)
	var told sync.Map // the kernel repeats a read that fails
	return mount.Serve(ctx, r, dir, mount.Options{
		Name:  in.Name,
		Ready: func() { a.say("%s is mounted on %s; Ctrl-C unmounts it", in.Name, dir) },
		Failed: func(err error) {
			_, repeated := told.LoadOrStore(err.Error(), true)
			switch {
			case repeated:
			case errors.Is(err, archive.ErrPart):
				a.warn(describe(aboutArchive(in.Name, err)))
			default:
				a.warn(in.Name + ": " + describe(err))
			}
		},
	})
}
