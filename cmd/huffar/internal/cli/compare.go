package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

type compareFlags struct {
	tree            treeFlags
	ignore          aspects
	stripComponents int
	extra           bool
	json            bool
}

// aspects is the flag --ignore.
type aspects []disk.Aspect

func (as *aspects) String() string { return joinAspects(*as, ",") }
func (as *aspects) Type() string   { return "WHAT" }

func (as *aspects) Set(given string) error {
	for word := range strings.SplitSeq(given, ",") {
		aspect := disk.Aspect(strings.TrimSpace(word))
		if !slices.Contains(disk.Ignorable(), aspect) {
			return errors.New("choose from " + joinAspects(disk.Ignorable(), ", "))
		}
		*as = append(*as, aspect)
	}
	return nil
}

func joinAspects(as []disk.Aspect, separator string) string {
	words := make([]string, len(as))
	for i, aspect := range as {
		words[i] = string(aspect)
	}
	return strings.Join(words, separator)
}

func (a *app) compareCommand() *cobra.Command {
	var f compareFlags
	cmd := &cobra.Command{
		Use:        "compare ARCHIVE [NAME...]",
		SuggestFor: []string{"diff"},
		Short:      "Check that an archive equals the disk",
		Long: `Check that an archive equals the disk: every byte of content, and types, modes, owners, times, attributes,
ACLs and links. Each entry that differs gets a line on standard output, and the status is then 1.

Before you delete the originals, add --extra, which also names what the archive lacks. It looks below each NAME,
or else in all of the directory. Give it the flags that left files out of the archive.`,
		Example: `  huffar compare photos.hfa
  huffar compare photos.hfa photos --extra && rm -r photos
  huffar compare src.hfa src --extra --gitignore --exclude-vcs --exclude-caches
  huffar compare root.hfa -C / --extra --one-file-system --exclude '*.log' --exclude-from skip.txt
  huffar compare followed.hfa -L
  huffar compare src.hfa -C restored --ignore owner,mtime
  huffar compare src.hfa -C lib --strip-components 2 --json`,
		Args: needs(-1, "ARCHIVE"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.runCompare(args[0], args[1:], &f)
		},
	}
	flags := cmd.Flags()
	f.tree.registerLeftOut(flags, a.warn)
	flags.VarP((*directory)(&f.tree.options.Dir), "directory", "C", "compare with the files in `DIR`")
	flags.BoolVarP(&f.tree.options.Dereference, "dereference", "L", false, "compare what symbolic links lead to")
	flags.BoolVar(&f.extra, "extra", false, "also name the files that the archive lacks")
	flags.Var(&f.ignore, "ignore", "do not compare `WHAT`: any of "+joinAspects(disk.Ignorable(), ", "))
	flags.IntVar(&f.stripComponents, "strip-components", 0, "drop the first `N` elements of each name")
	flags.BoolVar(&f.json, "json", false, "print an object a line")
	return cmd
}

// check refuses a NAME that would be taken for a path on disk, while another directory is compared.
func (f *compareFlags) check(names []string) error {
	if f.stripComponents < 0 {
		return usagef("--strip-components must not be negative")
	}
	for _, given := range names {
		name, dropped := archive.CleanName(given)
		if dropped != "" && filepath.Clean(dropped) != filepath.Clean(f.tree.options.Dir) {
			return usagef("a NAME is as in the archive, and -C says where it starts; for %s, give '-C %s %s'",
				given, dropped, name)
		}
	}
	return nil
}

func (a *app) runCompare(name string, names []string, f *compareFlags) error {
	if err := f.check(names); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	in, err := a.openInput(ctx, name)
	if err != nil {
		return err
	}
	defer in.close()
	source, info, err := in.source(names, &f.tree.exclude, false)
	if err != nil {
		return err
	}
	printer := differencePrinter{json: f.json, stop: cancel}
	options := disk.CompareOptions{
		Ignore:          f.ignore,
		StripComponents: f.stripComponents,
		Dereference:     f.tree.options.Dereference,
		Workers:         a.jobs,
		Calls:           a.calls,
		Observer:        printer.observer(a),
	}
	if f.extra {
		options.Extra, err = f.extraSearch(names, in)
		if err != nil {
			return err
		}
	}
	a.startSourceBar(ctx, "comparing", source, info)
	stats, err := disk.Compare(ctx, source, f.tree.options.Dir, options)
	switch {
	case printer.failure != nil:
		return printer.failure
	case errors.Is(err, fs.ErrNotExist) && len(names) == 1 && f.tree.options.Dir == "" && stats.Entries == 0:
		return fmt.Errorf("%s: %w; if that is the directory to compare with, put -C before it", in.Name, err)
	case !finished(err):
		return aboutArchive(in.Name, err)
	case err == nil && stats.Entries == 0 && source.Info().Entries > 0:
		return errors.New("the flags leave out every entry, so nothing was compared")
	}
	a.console.stopBar()
	entries := text.Count(stats.Entries, "entry", "entries")
	line := fmt.Sprintf("compared %s, %s, %s", entries, text.Size(stats.Bytes), a.pace(stats.Bytes))
	if err == nil {
		a.say("%s: %s", line, f.verdict())
		return nil
	}
	a.say("%s: %s", line, text.Count(stats.Problems, "differs", "differ"))
	hint := printer.hint(stats, len(names) > 0)
	if hint != "" {
		a.say("%s", hint)
	}
	return reported(statusFailed)
}

// verdict says just what a run without differences has shown.
func (f *compareFlags) verdict() string {
	verdict := "none differs"
	if len(f.ignore) > 0 {
		verdict += " (not compared: " + joinAspects(f.ignore, ", ") + ")"
	}
	choice := &f.tree.options
	leavesOut := choice.ExcludeCaches || choice.ExcludeVCS || choice.GitIgnore || choice.OneFileSystem
	switch {
	case !f.extra:
		return verdict + "; --extra also looks for files that the archive lacks"
	case leavesOut || f.tree.exclude.given():
		return verdict + ", and the archive lacks only what the flags leave out"
	}
	return verdict + ", and the archive lacks nothing"
}

// extraSearch looks below the names, as they are on disk. The source has compiled the excludes.
func (f *compareFlags) extraSearch(names []string, in *input) (*disk.ExtraSearch, error) {
	search := &disk.ExtraSearch{Choice: f.tree.options}
	search.Choice.Exclude = f.tree.exclude.compiled
	if in.Info != nil && len(names) == 0 { // below a NAME it would be deleted with the rest, so it counts
		search.Choice.Outputs = []os.FileInfo{in.Info}
	}
	for _, given := range names {
		path, _ := archive.CleanName(given)
		for i := 0; i < f.stripComponents && path != ""; i++ {
			_, path, _ = strings.Cut(path, "/")
		}
		if path == "" {
			path = "."
		}
		if strings.ContainsAny(path, "*?[{") && f.tree.missing(path) {
			return nil, usagef("--extra looks below names, and %q is a pattern", given)
		}
		if strings.HasSuffix(given, "/") {
			path += "/" // as for create and rm, that is the directory behind a link
		}
		search.Paths = append(search.Paths, path)
	}
	return search, nil
}
