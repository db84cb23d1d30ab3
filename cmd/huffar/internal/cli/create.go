package cli

import (
	"context"
	"io/fs"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
)

type createFlags struct {
	tree   treeFlags
	coding codingFlags
	write  outputFlags
	base   string
	dryRun bool
}

func (a *app) createCommand() *cobra.Command {
	var f createFlags
	cmd := &cobra.Command{
		Use:   "create ARCHIVE PATH...",
		Short: "Archive files and directories",
		Long: `Archive files and directories. Names are stored as given, cleaned, and identical files are stored once.
The archive gets its name only when it is complete and on the disk.`,
		Example: `  huffar create src.hfa src --exclude '*.o'
  huffar create -l 3 etc.hfa -C / etc
  huffar create monday.hfa src --stamps
  huffar create tuesday.hfa src --base monday.hfa
  find . -name '*.log' -print0 | huffar create logs.hfa -T - --null
  find etc ! -name '*.key' | huffar create etc.hfa -T - --no-recursion
  huffar create home.hfa ~ --exclude-caches
  huffar create src.hfa src --gitignore --exclude-vcs --dry-run
  huffar create private.hfa ~ --recipient age1... --recipients-file ~/.ssh/id_ed25519.pub
  huffar create private.hfa ~ --passphrase
  huffar create public.hfa ~ --base private.hfa --identity key.txt --no-encrypt
  huffar create s3://backups/home.hfa ~ --parity 5% --part-size 64M
  huffar create home.hfa ~ --parity 10% --parity-file /mnt/other/home.hfa.parity
  huffar create - data | ssh backup huffar extract - -C /srv`,
		Args: needs(-1, "ARCHIVE"),
		RunE: func(cmd *cobra.Command, args []string) error {
			create := func() error { return a.runCreate(args, &f) }
			return a.withShard(cmd.Flags(), args, &f.tree, &f.coding, create)
		},
	}
	f.tree.register(cmd.Flags(), a.warn)
	f.tree.shard.register(cmd.Flags())
	f.coding.register(cmd.Flags())
	f.write.register(cmd.Flags())
	f.write.encrypt.registerInherited(cmd.Flags())
	f.write.parity.register(cmd.Flags())
	cmd.Flags().StringVar(&f.base, "base", "", "store only content that the archive `OLD` lacks, and borrow the rest")
	cmd.Flags().BoolVar(&f.coding.stamps, "stamps", false, "record what lets a later --base pass over unchanged files")
	cmd.Flags().BoolVar(&f.dryRun, "dry-run", false, "name what would be archived, and write nothing")
	return cmd
}

func (a *app) runCreate(args []string, f *createFlags) error {
	tree := &f.tree
	coding := f.coding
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
	a.noteOverlap(tree)
	base, err := a.openBase(f.base, args[0])
	if err != nil {
		return err
	}
	defer base.close()
	options.Base = base.options
	options.Calls = a.calls
	if f.dryRun {
		return a.previewCreate(args[0], paths, options, base, f)
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	treeSize := sizeOnce(ctx, paths, options)
	f.write.expectedSize = treeSize
	f.write.encrypt.makesArchive = true
	f.write.encrypt.like = base.in
	out, err := a.createOutput(args[0], f.write, base.in)
	if err != nil {
		return err
	}
	if base.in != nil && out.encrypted() {
		var from sources
		from.add(a, base.in, base.options.Reader)
		a.noteBorrowed(out, from)
	}
	if strings.HasSuffix(args[0], ".age") && !out.encrypted() {
		a.caution("%s: despite its name, this will not be encrypted; --recipient or --passphrase does that", args[0])
	}
	otherFormat := regexp.MustCompile(`\.(tar|t?gz|xz|zst|bz2|zip)$`)
	if otherFormat.MatchString(args[0]) {
		a.say("%s: despite its name, this will be a huffar archive; 'huffar export' writes a tar", args[0])
	}
	if base.options != nil && !tree.reproducible { // stamps differ between copies of a tree
		coding.stamps = true
	}
	options.Stamps = coding.stamps
	options.Outputs = out.Files()
	options.Observer = out.byItsName(a.observer())
	if a.startBar("archiving", 0) {
		go a.countFiles(treeSize)
	}
	var stats archive.Stats
	err = a.writeArchive(out, coding, func(w *archive.Writer) (err error) {
		stats, err = disk.Create(ctx, w, paths, options)
		return err
	})
	if finished(err) {
		a.noteUnmatched(&tree.exclude)
	}
	if finished(err) && stats.Entries == 0 && out.replaces() {
		a.caution("%s was replaced by an empty archive, since %s", args[0], whyEmpty(paths))
	}
	return a.summarise("archived", stats, out.ratio(stats.Bytes)+base.summary(), err)
}

func whyEmpty(paths []string) string {
	if len(paths) == 0 {
		return "the list names no file"
	}
	return "the paths leave nothing to archive"
}

// ownFiles are the output's local files without those of its parity.
func (o *output) ownFiles() []fs.FileInfo {
	files := o.Files()
	if o.Parity() == nil {
		return files
	}
	return files[:len(files)-len(o.Parity().Files())]
}

// replaces reports whether the output takes the place of a file.
func (o *output) replaces() bool { return len(o.ownFiles()) > 1 }

// byItsName has the notice for a temporary file name the output instead, and only once.
func (o *output) byItsName(observer archive.Observer) archive.Observer {
	if !o.temporary {
		return observer
	}
	observer.Event = renamingNotice(o.ownFiles(), o.Name, observer.Event)
	if o.Parity() != nil {
		observer.Event = renamingNotice(o.Parity().Files(), o.Parity().Name, observer.Event)
	}
	return observer
}

func renamingNotice(files []fs.FileInfo, name string, show func(archive.Event)) func(archive.Event) {
	if len(files) == 0 {
		return show
	}
	replaces := len(files) > 1 // then the old file has the notice
	temporaryName := files[len(files)-1].Name()
	return func(e archive.Event) {
		if e.Kind == archive.EventNotice && path.Base(e.Name) == temporaryName {
			if replaces {
				return
			}
			e.Name = path.Join(path.Dir(e.Name), filepath.Base(name))
		}
		show(e)
	}
}

// sizeOnce returns a function that adds up the sizes of the files when it is first called. It gives 0 on failure.
func sizeOnce(ctx context.Context, paths []string, options disk.CreateOptions) func() int64 {
	return sync.OnceValue(func() (total int64) {
		add := func(_ string, size int64) { total += size }
		if disk.Files(ctx, paths, options, add) != nil {
			return 0
		}
		return total
	})
}

// countFiles finds the bar's total while the work goes on. A short run is over before it starts.
func (a *app) countFiles(treeSize func() int64) {
	time.Sleep(2 * redrawInterval)
	a.console.total.Store(treeSize())
}
