package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

type extractFlags struct {
	nameFlags
	dir             string
	stripComponents int
	force           bool
	skip            bool
	noOwners        bool
	ownerNames      bool
	dryRun          bool
	maxSize         size
	share           shareFlag
	finishShares    int
}

func (a *app) extractCommand() *cobra.Command {
	var f extractFlags
	cmd := &cobra.Command{
		Use:   "extract ARCHIVE [NAME...]",
		Short: "Extract everything, or some names, directories and globs",
		Long: `Extract everything, or some names, directories and globs. Nothing is written outside the destination,
and nothing that exists is replaced without --force. Directories that exist are merged into.

With --shard, N commands share the work: in any order, at once, and on nodes that share the destination.
Give all the same names and flags. Directories are private until the last one ends, and a .huffar-shares-*
directory keeps count until then. A share that is run again does what is missing, and needs no --force.`,
		Example: `  huffar extract src.hfa -C restored
  huffar extract src.hfa src/lib '*.md' --strip-components 1
  huffar extract https://example.com/src.hfa src/docs --header @token.txt
  huffar extract src.hfa -C restored --force --dry-run
  huffar list src.hfa | grep -v secret | huffar extract src.hfa -T - --no-recursion
  huffar extract src.hfa -T names.bin --null
  sudo huffar extract home.hfa -C /home --owner-names
  sudo huffar extract rootfs.hfa -C /mnt --numeric-owner
  huffar extract private.hfa --identity ~/.ssh/id_ed25519
  huffar extract private.hfa --passphrase-file passphrase.txt
  seq 0 7 | xargs -P 8 -I{} huffar extract src.hfa -C restored --shard {}/8
  huffar extract src.hfa -C restored --finish-shards 8`,
		Args: f.checkArgs,
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.runExtract(cmd, args, &f)
		},
	}
	flags := cmd.Flags()
	f.register(flags, a.warn)
	flags.BoolVar(&f.null, "null", false, "names in --files-from end with NUL, and have no escapes")
	flags.VarP((*directory)(&f.dir), "directory", "C", "extract into `DIR`, which is made if it is missing")
	flags.IntVar(&f.stripComponents, "strip-components", 0, "drop the first `N` elements of each name")
	flags.BoolVarP(&f.force, "force", "f", false, "replace files that exist, each once its replacement is whole")
	flags.BoolVar(&f.skip, "skip-existing", false, "keep files that exist")
	flags.BoolVar(&f.noOwners, "no-same-owner", false, "as root, do not restore owners")
	flags.BoolVar(&f.ownerNames, "owner-names", false, "as root, restore owners by name where this system has the name")
	flags.Bool("numeric-owner", false, "as root, restore owners by number, which is the default")
	flags.BoolVar(&f.dryRun, "dry-run", false, "print the paths that would be written, and write nothing")
	flags.Var(&f.maxSize, "max-size", "refuse to extract more than this in all")
	flags.Var(&f.share, "shard", "extract share `I/N` of the entries, with I from 0")
	flags.IntVar(&f.finishShares, "finish-shards", 0,
		"only check that all `N` shares are done, and finish the directories")
	cmd.MarkFlagsMutuallyExclusive("shard", "finish-shards")
	cmd.MarkFlagsMutuallyExclusive("force", "skip-existing")
	cmd.MarkFlagsMutuallyExclusive("dry-run", "finish-shards")
	cmd.MarkFlagsMutuallyExclusive("owner-names", "no-same-owner")
	cmd.MarkFlagsMutuallyExclusive("owner-names", "numeric-owner")
	return cmd
}

func (a *app) runExtract(cmd *cobra.Command, args []string, f *extractFlags) error {
	options, err := a.extractOptions(cmd, f)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	in, err := a.openInput(ctx, args[0])
	if err != nil {
		return err
	}
	defer in.close()
	mayStream := !f.skip && f.stripComponents == 0 && f.share.Count == 0 && f.finishShares == 0
	source, info, err := f.source(in, args[1:], mayStream)
	if err != nil {
		return err
	}
	if f.areEmpty() {
		a.say("the list has no names, so nothing is extracted")
		return nil
	}
	if f.force && isTarsFileFlag(a.args, args[0]) {
		a.say("-f means --force here, so files that exist in %s will be replaced; the archive's name needs no flag",
			cmp.Or(f.dir, "the current directory"))
	}
	if f.ownerNames && !options.Owners {
		a.say("only root restores owners, so the files will be yours despite --owner-names")
	}
	options.Observer = a.watchForUnlisted(&f.nameFlags, options.Observer)
	a.signals.onInterrupt(cancel)
	switch {
	case f.finishShares > 0:
		return aboutArchive(in.Name, a.finishShares(ctx, source, f, options))
	case f.dryRun:
		return a.rehearseExtract(ctx, in, source, f, options)
	case f.share.Count > 0:
		a.startBar("extracting", info.FileBytes/int64(f.share.Count))
	default:
		a.startSourceBar(ctx, "extracting", source, info)
	}
	stats, err := disk.Extract(ctx, source, f.dir, options)
	detail := ""
	if stats.Kept > 0 {
		detail = ", and kept " + text.Count(stats.Kept, "that existed", "that existed")
	}
	return a.summarise("extracted", stats, detail, a.explainExtract(in, source, f, stats, err))
}

// isTarsFileFlag reports whether -f stands right before the archive's name, as in tar, without --force.
func isTarsFileFlag(args []string, archiveName string) bool {
	if slices.ContainsFunc(args, func(arg string) bool { return strings.HasPrefix(arg, "--force") }) {
		return false
	}
	for i := 1; i < len(args); i++ {
		flag := args[i-1]
		if args[i] == archiveName && strings.HasSuffix(flag, "f") && strings.TrimRight(flag, "vf") == "-" {
			return true
		}
	}
	return false
}

// explainExtract adds to the outcome of a run what the user can do about it.
func (a *app) explainExtract(in *input, source archive.Source, f *extractFlags, stats archive.Stats, err error) error {
	switch {
	case errors.Is(err, fs.ErrExist):
		return fmt.Errorf("%w; --force replaces it, and --skip-existing keeps it", err)
	case errors.Is(err, disk.ErrTooLarge):
		return fmt.Errorf("%s: %w (--max-size)", in.Name, err)
	}
	if finished(err) {
		a.noteUnmatched(&f.exclude)
	}
	hasOneArgument := len(f.names) == 1 && len(f.lists) == 0
	if errors.Is(err, fs.ErrNotExist) && hasOneArgument && f.dir == "" && stats.Entries == 0 {
		err = fmt.Errorf("%w; if that is the destination, put -C before it", err)
	}
	if err == nil && stats.Entries+stats.Kept == 0 && source.Info().Entries > 0 && f.share.Count == 0 {
		a.say("the flags leave out every entry")
	}
	return aboutArchive(in.Name, err)
}

func (a *app) finishShares(
	ctx context.Context, source archive.Source, f *extractFlags, options disk.ExtractOptions,
) error {
	err := disk.FinishShares(ctx, source, f.dir, f.finishShares, options)
	_, missing := errors.AsType[*disk.MissingSharesError](err)
	if missing {
		return fmt.Errorf("%w; run each with --shard I/%d, and the same names and flags", err, f.finishShares)
	}
	if err == nil {
		a.say("every share is extracted, and the directories are finished")
	}
	return err
}

// extractOptions checks the flags, and puts them in package disk's terms.
func (a *app) extractOptions(cmd *cobra.Command, f *extractFlags) (disk.ExtractOptions, error) {
	options := disk.ExtractOptions{
		StripComponents: f.stripComponents,
		MaxSize:         int64(f.maxSize),
		Owners:          os.Geteuid() == 0 && !f.noOwners,
		OwnerNames:      f.ownerNames,
		Workers:         a.jobs,
		Calls:           a.calls,
		Observer:        a.observer(),
		Share:           archive.Share(f.share),
	}
	switch {
	case f.stripComponents < 0:
		return options, usagef("--strip-components must not be negative")
	case f.maxSize == 0 && cmd.Flags().Changed("max-size"):
		return options, usagef("--max-size must be more than 0")
	case cmd.Flags().Changed("finish-shards") && archive.Share{Count: f.finishShares}.Check() != nil:
		return options, usagef("--finish-shards must be from 1 to %d", archive.MaxShares)
	case f.force:
		options.Existing = disk.Replace
	case f.skip:
		options.Existing = disk.Keep
	}
	return options, nil
}
