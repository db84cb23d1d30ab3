package cli

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

type listFlags struct {
	exclude excludeFlags
	long    bool
	null    bool
	asJSON  bool
}

func (a *app) listCommand() *cobra.Command {
	var f listFlags
	cmd := &cobra.Command{
		Use:   "list ARCHIVE [NAME...]",
		Short: "List the entries",
		Long: "List the entries, one a line. " +
			"Control characters, backslashes and bytes that are not UTF-8 are escaped, except with --null.",
		Example: `  huffar list src.hfa
  huffar list --long src.hfa '*.go'
  huffar list --json src.hfa | jq -r 'select(.size > 1e6).path'`,
		Args: needs(-1, "ARCHIVE"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.runList(args, &f)
		},
	}
	f.exclude.register(cmd.Flags(), a.warn)
	cmd.Flags().BoolVarP(&f.long, "long", "l", false, "show modes, owners, sizes and times")
	cmd.Flags().BoolVar(&f.null, "null", false, "end each name with NUL, and escape nothing")
	cmd.Flags().BoolVar(&f.asJSON, "json", false, "print one JSON object a line")
	cmd.MarkFlagsMutuallyExclusive("long", "null", "json")
	return cmd
}

func (a *app) runList(args []string, f *listFlags) error {
	in, err := a.openInput(context.Background(), args[0])
	if err != nil {
		return err
	}
	defer in.close()
	source, _, err := in.source(args[1:], &f.exclude, true)
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(os.Stdout, 64<<10)
	raw := f.null && !isTerminal(os.Stdout)
	rows := newJSONLister(out, source)
	var failure error
	for e, err := range source.Entries(context.Background()) {
		switch {
		case err != nil:
			if failure != nil {
				a.warn(describe(failure))
			}
			failure = aboutArchive(in.Name, err)
		case f.asJSON:
			err = rows.add(e)
		case raw:
			_, err = out.WriteString(e.Name + "\x00")
		case f.long || a.verbose:
			_, err = out.WriteString(longLine(e))
		default:
			_, err = out.WriteString(text.Name(e.Name) + "\n")
		}
		if err != nil && !errors.Is(err, archive.ErrDamaged) {
			return cmp.Or(rows.release(), out.Flush(), failure, err)
		}
	}
	if source.Info().DataOnly() {
		a.say("%v", aboutArchive(in.Name, archive.ErrDataOnly))
	}
	err = cmp.Or(rows.release(), out.Flush(), failure)
	a.noteUnmatched(&f.exclude)
	return err
}

// fileTypes has each type's letter in a long listing, and its name in JSON.
var fileTypes = map[fs.FileMode]struct{ letter, name string }{
	0:                                 {"-", "file"},
	fs.ModeDir:                        {"d", "dir"},
	fs.ModeSymlink:                    {"l", "symlink"},
	fs.ModeNamedPipe:                  {"p", "fifo"},
	fs.ModeDevice | fs.ModeCharDevice: {"c", "char"},
	fs.ModeDevice:                     {"b", "block"},
}

// modeString words a mode as ls does: setuid, setgid and sticky each take the place of an x, and
// are capitals where that x is not set.
func modeString(e *archive.Entry) string {
	const setuid, ownerExecutes = 0o4000, 0o100
	mode := []byte(fileTypes[e.Mode.Type()].letter + e.Mode.Perm().String()[1:])
	bits := e.UnixMode()
	for class, letters := range []string{"Ss", "Ss", "Tt"} { // owner, group, others
		special := bits&(setuid>>class) != 0
		executes := bits&(ownerExecutes>>(3*class)) != 0
		place := 3*class + 3
		switch {
		case special && executes:
			mode[place] = letters[1]
		case special:
			mode[place] = letters[0]
		}
	}
	return string(mode)
}

func longLine(e *archive.Entry) string {
	owner := "-"
	if e.Owner != nil {
		user := cmp.Or(e.Owner.User, fmt.Sprint(e.Owner.UID))
		group := cmp.Or(e.Owner.Group, fmt.Sprint(e.Owner.GID))
		owner = text.Name(user + "/" + group)
	}
	size := strconv.FormatInt(e.Size, 10)
	if e.Mode&fs.ModeDevice != 0 {
		size = fmt.Sprintf("%d,%d", e.Major, e.Minor)
	}
	note := ""
	switch {
	case e.Incomplete:
		note = " (incomplete)"
	case e.HardLink:
		note = " link to " + text.Name(e.Origin)
	case e.Target != "":
		note = " -> " + text.Name(e.Target)
	}
	modified := e.ModTime.Format(time.DateTime)
	return fmt.Sprintf("%s %-11s %12s %s %s%s\n", modeString(e), owner, size, modified, text.Name(e.Name), note)
}
