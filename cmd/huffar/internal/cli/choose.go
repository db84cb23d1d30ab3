package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spf13/pflag"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
)

// excludeFlags leave files out.
type excludeFlags struct {
	patterns, files []string
	warn            func(string)
	all             []string // the patterns and the files' lines, once compiled
	compiled        archive.Patterns
}

func (f *excludeFlags) register(flags *pflag.FlagSet, warn func(string)) {
	f.warn = warn
	flags.StringArrayVar(&f.patterns, "exclude", nil,
		"leave out what matches `GLOB`; at any depth, or from the top of the archive if it starts with ./")
	flags.StringArrayVar(&f.files, "exclude-from", nil, "leave out what matches a line of `FILE`")
}

func (f *excludeFlags) given() bool { return len(f.patterns)+len(f.files) > 0 }

func (f *excludeFlags) compile() (archive.Patterns, error) {
	patterns := slices.Clone(f.patterns)
	for _, file := range f.files {
		lines, err := readList(file, false)
		if err != nil {
			return archive.Patterns{}, err
		}
		for _, line := range lines {
			patterns = append(patterns, line, tidy(line))
			if !utf8.ValidString(line) {
				f.warn(notUTF8(file, line))
			}
		}
	}
	f.all = patterns
	f.compiled = archive.NewPatterns(patterns...)
	return f.compiled, nil
}

// noteUnmatched names each --exclude that has a slash and left nothing out. Such a pattern is often
// written for the path on disk, or for tar. A list file is left alone: it serves many trees.
func (a *app) noteUnmatched(exclude *excludeFlags) {
	for _, pattern := range exclude.compiled.Unmatched() {
		if strings.Contains(pattern, "/") && slices.Contains(exclude.patterns, pattern) {
			a.say("--exclude '%s' matched nothing; %s", pattern, whyUnmatched(pattern))
		}
	}
}

func whyUnmatched(pattern string) string {
	switch {
	case !strings.Contains(strings.TrimRight(pattern, "/"), "/"):
		return "with a slash at its end, it matches only directories"
	case strings.HasPrefix(pattern, "*/"):
		return "a pattern matches at any depth, so leave out the leading */"
	}
	return "patterns match names as 'huffar list' shows them, and * stops at a slash"
}

// treeFlags choose the files to read.
type treeFlags struct {
	exclude      excludeFlags
	options      disk.CreateOptions
	lists        []string
	null         bool
	reproducible bool
	shard        shardFlags
	overlap      overlap // once the lists are read
}

func (f *treeFlags) register(flags *pflag.FlagSet, warn func(string)) {
	f.registerChoice(flags, warn)
	flags.BoolVar(&f.reproducible, "reproducible", false,
		"drop owners, and clamp times to SOURCE_DATE_EPOCH (or to 1970 without it)")
	flags.BoolVar(&f.options.NoDedup, "no-dedup", false, "store each of several identical files")
}

// registerChoice registers the flags that decide which names are archived. A plan records them all.
func (f *treeFlags) registerChoice(flags *pflag.FlagSet, warn func(string)) {
	f.registerLeftOut(flags, warn)
	flags.VarP((*directory)(&f.options.Dir), "directory", "C", "take paths relative to `DIR`")
	flags.StringArrayVarP(&f.lists, "files-from", "T", nil,
		"take paths from the lines of `FILE`, or - for standard input")
	flags.BoolVar(&f.null, "null", false, "paths in --files-from end with NUL, not a newline")
	flags.BoolVarP(&f.options.Dereference, "dereference", "L", false, "store what symbolic links lead to")
	flags.BoolVar(&f.options.NoRecursion, "no-recursion", false,
		"take only the paths that are named or listed, and not what is in directories")
}

// registerLeftOut registers the flags that leave files out of a walk.
func (f *treeFlags) registerLeftOut(flags *pflag.FlagSet, warn func(string)) {
	f.exclude.register(flags, warn)
	flags.BoolVar(&f.options.OneFileSystem, "one-file-system", false,
		"do not go below mount points or subvolumes, and name them")
	flags.BoolVar(&f.options.ExcludeCaches, "exclude-caches", false,
		"leave out what is in a directory with a CACHEDIR.TAG, but for the tag")
	flags.BoolVar(&f.options.ExcludeVCS, "exclude-vcs", false,
		"leave out version control's own files, such as .git, .gitignore and .svn")
	flags.BoolVar(&f.options.GitIgnore, "gitignore", false,
		"leave out what git ignores; tracked files and .git stay")
}

// resolve returns the paths and the options. A path on the command line must exist, as it is
// more likely mistyped than gone.
func (f *treeFlags) resolve(args []string, jobs int) (paths []string, options disk.CreateOptions, err error) {
	options = f.options
	options.Workers = jobs
	options.NoOwners = f.reproducible
	if f.reproducible {
		epoch := strings.TrimSpace(os.Getenv("SOURCE_DATE_EPOCH"))
		seconds, err := strconv.ParseInt(epoch, 10, 64)
		if err != nil && epoch != "" {
			return nil, options, usagef("SOURCE_DATE_EPOCH must be a number of seconds, not %q", epoch)
		}
		options.LatestTime = time.Unix(seconds, 0)
	}
	if f.shard.plan != nil {
		return f.shard.plan.Select(f.shard.output, f.shard.index, options)
	}
	options.Exclude, err = f.exclude.compile()
	if err != nil {
		return nil, options, err
	}
	if err := f.checkPaths(args); err != nil {
		return nil, options, err
	}
	paths = args
	for _, list := range f.lists {
		listed, err := f.pathsIn(list)
		if err != nil {
			return nil, options, err
		}
		paths = append(paths, listed...)
	}
	if !options.NoRecursion {
		f.overlap = f.findOverlap(paths[len(args):])
	}
	return paths, options, nil
}

// checkPaths checks the directory and the paths that the command line names.
func (f *treeFlags) checkPaths(args []string) error {
	if f.options.Dir != "" {
		info, err := os.Stat(f.options.Dir)
		if err != nil || !info.IsDir() {
			return fmt.Errorf("%s: no such directory", f.options.Dir)
		}
	}
	for _, arg := range args {
		switch {
		case arg == "":
			return usagef("a path is empty")
		case f.missing(arg) && strings.HasSuffix(arg, ".hfa"):
			return fmt.Errorf("%s: no such file or directory; the archive's name comes first", arg)
		case f.missing(arg):
			return fmt.Errorf("%s: no such file or directory", arg)
		}
	}
	return nil
}

// pathsIn reads a list. A line is tidied only if no file has its exact name.
func (f *treeFlags) pathsIn(list string) ([]string, error) {
	lines, err := readList(list, f.null)
	_, notNumber := strconv.Atoi(list)
	if notNumber == nil && errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("%w; -T names a list of files, and -j sets the number of workers", err)
	}
	if err != nil || f.null {
		return lines, err
	}
	var paths []string
	for _, line := range lines {
		tidied := tidy(line)
		if tidied != line && f.missing(line) {
			line = tidied
		}
		if !utf8.ValidString(line) && f.missing(line) {
			f.exclude.warn(notUTF8(list, line))
		}
		if line != "" {
			paths = append(paths, line)
		}
	}
	return paths, nil
}

func (f *treeFlags) onDisk(path string) string {
	if f.options.Dir != "" && path != "" && !filepath.IsAbs(path) {
		return f.options.Dir + string(os.PathSeparator) + path
	}
	return path
}

func (f *treeFlags) missing(path string) bool {
	_, err := os.Lstat(f.onDisk(path))
	return errors.Is(err, os.ErrNotExist)
}
