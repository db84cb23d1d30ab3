package cli

import (
	"context"
	"path"
	"path/filepath"
	"regexp"
	"time"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
)

func (a *app) createCommand() *cobra.Command {
	var (
		tree   treeFlags
		coding codingFlags
		write  outputFlags
		base   string
	)
	cmd := &cobra.Command{
		Use:   "create ARCHIVE PATH...",
		Short: "Archive files and directories",
		Long: `Archive files and directories. Names are stored as given, cleaned, and identical files are stored once.
The archive gets its name only when it is complete and on the disk.`,
		Example: `  huffar create src.hfa src --exclude '*.o'
  huffar create -l 3 etc.hfa -C / etc
  huffar create tuesday.hfa src --base monday.hfa
  find . -name '*.log' -print0 | huffar create logs.hfa -T - --null
  huffar create - data | ssh backup huffar extract - -C /srv`,
		Args: needs(-1, "ARCHIVE"),
		RunE: func(cmd *cobra.Command, args []string) error {
			create := func() error { return a.runCreate(args, base, &tree, coding, write) }
			return a.withShard(cmd.Flags(), args, &tree, &coding, create)
		},
	}
	tree.register(cmd.Flags(), a.warn)
	tree.shard.register(cmd.Flags())
	coding.register(cmd.Flags())
	write.register(cmd.Flags())
	cmd.Flags().StringVar(&base, "base", "", "store only content that the archive `OLD` lacks, and borrow the rest")
	cmd.Flags().BoolVar(&coding.stamps, "stamps", false, "record what lets a later --base pass over unchanged files")
	return cmd
}

func (a *app) runCreate(args []string, baseName string, tree *treeFlags, coding codingFlags, write outputFlags) error {
	if len(args) == 1 && len(tree.lists) == 0 && tree.shard.plan == nil {
		return usagef("nothing to archive; the archive's name comes first, then the paths, "+
			"as in 'huffar create backup.hfa %s'", args[0])
	}
	if err := guardOwnInput(args[0], args[1:], tree.options.Dir); err != nil {
		return err
	}
	const advice = "the archive's name comes first, as in 'huffar create backup.hfa PATH...'"
	if err := a.guardArchiveName(args[0], advice); err != nil {
		return err
	}
	paths, options, err := tree.resolve(args[1:], a.jobs)
	if err != nil {
		return err
	}
	base, err := a.openBase(baseName, args[0])
	if err != nil {
		return err
	}
	defer base.close()
	out, err := a.createOutput(args[0], write, base.in)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	otherFormat := regexp.MustCompile(`\.(tar|t?gz|xz|zst|bz2|zip)$`)
	if otherFormat.MatchString(args[0]) {
		a.say("%s: despite its name, this will be a huffar archive; 'huffar export' writes a tar", args[0])
	}
	if base.options != nil && !tree.reproducible { // stamps differ between copies of a tree
		coding.stamps = true
	}
	options.Base = base.options
	options.Stamps = coding.stamps
	options.Calls = a.calls
	options.Outputs = out.Files()
	options.Observer = out.byItsName(a.observer())
	if a.startBar("archiving", 0) {
		go a.countFiles(ctx, paths, options)
	}
	var stats archive.Stats
	err = a.writeArchive(out, coding, func(w *archive.Writer) (err error) {
		stats, err = disk.Create(ctx, w, paths, options)
		return err
	})
	if finished(err) {
		a.noteUnmatched(&tree.exclude)
	}
	return a.summarise("archived", stats, out.ratio(stats.Bytes)+base.summary(), err)
}

// byItsName has the notice for the temporary file name the archive instead, and only once.
func (o *output) byItsName(observer archive.Observer) archive.Observer {
	if !o.temporary {
		return observer
	}
	files := o.Files()
	replaces := len(files) > 1 // then the old file has the notice
	temporaryName := files[len(files)-1].Name()
	show := observer.Event
	observer.Event = func(e archive.Event) {
		if e.Kind == archive.EventNotice && path.Base(e.Name) == temporaryName {
			if replaces {
				return
			}
			e.Name = path.Join(path.Dir(e.Name), filepath.Base(o.Name))
		}
		show(e)
	}
	return observer
}

// countFiles finds the bar's total while the work goes on. A short run is over before it starts.
func (a *app) countFiles(ctx context.Context, paths []string, options disk.CreateOptions) {
	time.Sleep(2 * redrawInterval)
	var total int64
	add := func(_ string, size int64) { total += size }
	if err := disk.Files(ctx, paths, options, add); err == nil {
		a.console.total.Store(total)
	}
}
