package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive/disk"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

func (a *app) extractCommand() *cobra.Command {
	var (
		dir                   string
		exclude               excludeFlags
		options               disk.ExtractOptions
		force, skip, noOwners bool
		maxSize               size
	)
	cmd := &cobra.Command{
		Use:   "extract ARCHIVE [NAME...]",
		Short: "Extract everything, or some names, directories and globs",
		Long: `Extract everything, or some names, directories and globs. Nothing is written outside the destination,
and nothing that exists is replaced without --force. Directories that exist are merged into.`,
		Example: `  huffar extract src.hfa -C restored
  huffar extract src.hfa src/lib '*.md' --strip-components 1
  huffar extract https://example.com/src.hfa src/docs`,
		Args: needs(-1, "ARCHIVE"),
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case options.StripComponents < 0:
				return usagef("--strip-components must not be negative")
			case maxSize == 0 && cmd.Flags().Changed("max-size"):
				return usagef("--max-size must be more than 0")
			case force:
				options.Existing = disk.Replace
			case skip:
				options.Existing = disk.Keep
			}
			options.MaxSize, options.Owners = int64(maxSize), os.Geteuid() == 0 && !noOwners
			options.Workers, options.Calls, options.Observer = a.jobs, a.calls, a.observer()

			ctx, cancel := context.WithCancel(context.Background())
			defer cancel()
			in, err := openInput(ctx, args[0])
			if err != nil {
				return err
			}
			defer in.close()
			source, info, err := in.source(args[1:], &exclude, !skip && options.StripComponents == 0)
			if err != nil {
				return err
			}
			a.signals.onInterrupt(cancel)
			a.startSourceBar(ctx, "extracting", source, info)
			stats, err := disk.Extract(ctx, source, dir, options)
			switch {
			case errors.Is(err, fs.ErrExist):
				return fmt.Errorf("%w; --force replaces it, and --skip-existing keeps it", err)
			case errors.Is(err, disk.ErrTooLarge):
				return fmt.Errorf("%s: %w (--max-size)", in.Name, err)
			}
			if finished(err) {
				a.noteUnmatched(&exclude)
			}
			detail := ""
			if stats.Kept > 0 {
				detail = ", and kept " + text.Count(stats.Kept, "that existed", "that existed")
			}
			if errors.Is(err, fs.ErrNotExist) && len(args) == 2 && dir == "" && stats.Entries == 0 {
				err = fmt.Errorf("%w; if that is the destination, put -C before it", err)
			}
			if err == nil && stats.Entries+stats.Kept == 0 && info.Entries > 0 {
				a.say("the flags leave out every entry")
			}
			return a.summarise("extracted", stats, detail, aboutArchive(in.Name, err))
		},
	}
	flags := cmd.Flags()
	exclude.register(flags, a.warn)
	flags.VarP((*directory)(&dir), "directory", "C", "extract into `DIR`, which is made if it is missing")
	flags.IntVar(&options.StripComponents, "strip-components", 0, "drop the first `N` elements of each name")
	flags.BoolVarP(&force, "force", "f", false, "replace files that exist, each once its replacement is whole")
	flags.BoolVar(&skip, "skip-existing", false, "keep files that exist")
	flags.BoolVar(&noOwners, "no-same-owner", false, "as root, do not restore owners")
	flags.Var(&maxSize, "max-size", "refuse to extract more than this in all")
	cmd.MarkFlagsMutuallyExclusive("force", "skip-existing")
	return cmd
}
