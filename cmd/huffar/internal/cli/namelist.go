package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

// nameFlags choose entries of an archive, beside the NAME arguments.
type nameFlags struct {
	exclude     excludeFlags
	lists       []string
	null        bool // each command words this flag for itself
	noRecursion bool

	names []string // the arguments and the lists' lines, once they are read
}

func (f *nameFlags) register(flags *pflag.FlagSet, warn func(string)) {
	f.exclude.register(flags, warn)
	flags.StringArrayVarP(&f.lists, "files-from", "T", nil,
		"take NAMEs from the lines of `FILE`, as 'huffar list' prints them, or - for standard input")
	flags.BoolVar(&f.noRecursion, "no-recursion", false,
		"a NAME chooses only that very entry: it is no pattern, and a directory comes without its contents")
}

// checkArgs refuses lists that could not be read, or would be read as empty.
func (f *nameFlags) checkArgs(cmd *cobra.Command, args []string) error {
	if err := needs(-1, "ARCHIVE")(cmd, args); err != nil {
		return err
	}
	isStdin := func(name string) bool { return name == "-" || name == "/dev/stdin" }
	if slices.ContainsFunc(f.lists, isStdin) {
		if isStdin(args[0]) {
			return errors.New("the archive and the list cannot both come from standard input")
		}
		if slices.ContainsFunc(f.exclude.files, isStdin) {
			return errors.New("-T and --exclude-from cannot both read standard input")
		}
	}
	isSubmitted := cmd.HasParent() && cmd.Parent().Name() == "submit"
	for _, list := range f.lists {
		if isSubmitted && (isStdin(list) || !isRegularFile(list)) {
			return fmt.Errorf("-T %s: each job reads the list, so it must be a file that every node sees", list)
		}
	}
	return nil
}

func isRegularFile(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.Mode().IsRegular()
}

// source is [input.source] for the entries that args and the flags choose.
func (f *nameFlags) source(in *input, args []string, mayStream bool) (archive.Source, archive.Info, error) {
	f.names = slices.Clone(args)
	if len(f.lists) == 0 && (!f.noRecursion || len(args) == 0) {
		return in.source(args, &f.exclude, mayStream)
	}
	patterns, err := f.exclude.compile()
	if err != nil {
		return nil, archive.Info{}, err
	}
	r, err := in.index()
	if err != nil {
		return nil, archive.Info{}, err
	}
	for _, list := range f.lists {
		if err := f.addList(list, r); err != nil {
			return nil, archive.Info{}, err
		}
	}
	info := r.Info()
	info.FileBytes = 0 // unknown
	if f.noRecursion || f.areEmpty() {
		return r.SelectExact(f.names, patterns), info, nil
	}
	return r.Select(f.names, patterns), info, nil
}

// areEmpty reports whether lists were given, and there is no name. That chooses nothing.
func (f *nameFlags) areEmpty() bool { return len(f.lists) > 0 && len(f.names) == 0 }

func (f *nameFlags) addList(list string, r *archive.Reader) error {
	lines, err := readList(list, f.null)
	if err != nil {
		return err
	}
	if f.null {
		f.names = append(f.names, lines...)
		return nil
	}
	for _, line := range lines {
		name := meantBy(line, r)
		if !utf8.ValidString(line) && !hasEntry(r, name) {
			f.exclude.warn(notUTF8(list, line))
		}
		f.names = append(f.names, name)
	}
	return nil
}

// meantBy returns the name that a line stands for. What 'huffar list' would mean by it comes first,
// then its very bytes, and then the same two without the spaces and quotes around it.
func meantBy(line string, r *archive.Reader) string {
	tidied := tidy(line)
	readings := slices.Compact([]string{unescapeName(line), line, unescapeName(tidied), tidied})
	if len(readings) == 1 {
		return line
	}
	for _, name := range readings {
		if hasEntry(r, name) {
			return name
		}
	}
	return unescapeName(tidied) // a pattern, or a directory without an entry
}

// hasEntry leaves a failure to read the catalog for the run to meet and report.
func hasEntry(r *archive.Reader, given string) bool {
	name, _ := archive.CleanName(given)
	_, err := r.Lookup(name)
	return !errors.Is(err, fs.ErrNotExist)
}

// unescapeName is the reverse of [text.Name]. A line that is not one of its results stays as it is.
func unescapeName(line string) string {
	if !strings.Contains(line, `\`) {
		return line
	}
	name, err := strconv.Unquote(`"` + strings.ReplaceAll(line, `"`, `\"`) + `"`)
	if err != nil || text.Name(name) != line {
		return line
	}
	return name
}

// watchForUnlisted has observer say when a list that names things inside a directory also brings the others,
// as one does from which 'grep -v' has taken some lines.
func (a *app) watchForUnlisted(f *nameFlags, observer archive.Observer) archive.Observer {
	if len(f.lists) == 0 || f.noRecursion {
		return observer
	}
	listed := make(map[string]bool, len(f.names))
	holdsListed := map[string]bool{}
	for _, given := range f.names {
		name, _ := archive.CleanName(given)
		listed[name] = true
		for dir := path.Dir(name); dir != "." && !holdsListed[dir]; dir = path.Dir(dir) {
			holdsListed[dir] = true
		}
	}
	show := observer.Event
	said := false
	observer.Event = func(e archive.Event) {
		show(e)
		if said || e.Kind != archive.EventDone || listed[e.Name] {
			return
		}
		for dir := path.Dir(e.Name); dir != "." && !said; dir = path.Dir(dir) {
			said = listed[dir] && holdsListed[dir]
			if said {
				a.say("the list names %s, which brings all that is in it, such as %s; "+
					"--no-recursion takes only what is named", dir, e.Name)
			}
		}
	}
	return observer
}
