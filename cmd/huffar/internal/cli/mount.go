package cli

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/mount"
)

func (a *app) mountCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "mount ARCHIVE DIR",
		Short: "Show an archive as a read-only file system",
		Long: `Show an archive as a read-only file system, until it is unmounted or huffar is interrupted.
It needs FUSE: the package fuse3 on Linux, or macFUSE. Reading a damaged block gives an I/O error.
A name of over 255 bytes is shown shortened, with a warning.`,
		Example: `  huffar mount src.hfa /mnt/src
  huffar mount https://example.com/data.hfa data &
  fusermount3 -u data`,
		Args: needs(0, "ARCHIVE", "DIR"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.runMount(args[0], args[1])
		},
	}
}

const overlongHint = "'huffar list -l' shows it whole, and 'huffar export' keeps it."

func (a *app) runMount(name, dir string) error {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	// Signals often come in pairs, as from a terminal that closes. The second must not leave a dead mount point.
	a.signals.ignoreRepeatsFor(2 * time.Second)
	a.signals.onInterrupt(cancel)
	in, r, err := a.openToMount(ctx, name)
	if err != nil {
		return err
	}
	defer func() { go in.close() }() // it would wait for a read that is stalled
	if r.Info().DataOnly() {
		return aboutArchive(in.Name, archive.ErrDataOnly)
	}
	var told sync.Map // the kernel repeats a read that fails, and users repeat listings
	warnOnce := func(message string) {
		_, repeated := told.LoadOrStore(message, true)
		if !repeated {
			a.warn(message)
		}
	}
	return mount.Serve(ctx, r, dir, mount.Options{
		Name:  in.Name,
		Ready: func() { a.say("%s is mounted on %s; Ctrl-C unmounts it", in.Name, dir) },
		Failed: func(err error) {
			if errors.Is(err, archive.ErrPart) {
				warnOnce(describe(aboutArchive(in.Name, err)))
			} else {
				warnOnce(in.Name + ": " + describe(err))
			}
		},
		Notice: func(err error) {
			warnOnce(in.Name + ": " + describe(err) + ". " + overlongHint)
		},
	})
}

// openToMount opens an archive through its index. It returns when ctx ends, even if the opening is stalled.
func (a *app) openToMount(ctx context.Context, name string) (*input, *archive.Reader, error) {
	var in *input
	var r *archive.Reader
	opened := make(chan error, 1)
	go func() {
		var err error
		in, r, err = a.openIndexed(name)
		opened <- err
	}()
	select {
	case err := <-opened:
		return in, r, err
	case <-ctx.Done():
		return nil, nil, ctx.Err()
	}
}
