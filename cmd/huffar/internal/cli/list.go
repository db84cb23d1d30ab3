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
	"strings"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

type listFlags struct {
	nameFlags
	long    bool
	numeric bool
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
  huffar list --long --numeric-owner src.hfa
  huffar list src.hfa -T names.txt --no-recursion
  huffar list --json src.hfa | jq -r 'select(.size > 1e6).path'`,
		Args: f.checkArgs,
		RunE: func(_ *cobra.Command, args []string) error {
			return a.runList(args, &f)
		},
	}
	f.register(cmd.Flags(), a.warn)
	cmd.Flags().BoolVarP(&f.long, "long", "l", false, "show modes, owners, sizes and times")
	cmd.Flags().BoolVar(&f.numeric, "numeric-owner", false, "with --long, show owners by number")
	cmd.Flags().BoolVar(&f.null, "null", false, "end each name with NUL, and escape nothing; also in --files-from")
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
	source, _, err := f.source(in, args[1:], true)
	if err != nil {
		return err
	}
	if f.areEmpty() {
		a.say("the list has no names, so nothing is listed")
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
			_, err = out.WriteString(longLine(e, f.numeric))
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

// ownerWord escapes a user's or a group's name, and also what would split its column.
func ownerWord(name string, id uint32) string {
	if name == "" {
		return strconv.FormatUint(uint64(id), 10)
	}
	var word strings.Builder
	for _, r := range text.Name(name) {
		switch {
		case r == ' ' || r == '/':
			fmt.Fprintf(&word, `\x%02x`, r)
		case unicode.IsSpace(r):
			fmt.Fprintf(&word, `\u%04x`, r)
		default:
			word.WriteRune(r)
		}
	}
	return word.String()
}

// ownerAndSize returns two columns. Long names take up the room before the size,
// so that what follows is where it would be with numbers.
func ownerAndSize(owner *archive.Owner, numeric bool, size string) string {
	const ownerWidth, sizeWidth = 11, 12
	numbers := "-"
	if owner != nil {
		numbers = fmt.Sprintf("%d/%d", owner.UID, owner.GID)
	}
	shown := numbers
	if owner != nil && !numeric {
		shown = ownerWord(owner.User, owner.UID) + "/" + ownerWord(owner.Group, owner.GID)
	}
	width := max(ownerWidth, len(numbers)) + max(sizeWidth, len(size))
	return fmt.Sprintf("%-*s %s", width-len(size), shown, size)
}

func longLine(e *archive.Entry, numeric bool) string {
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
	columns := ownerAndSize(e.Owner, numeric, size)
	return fmt.Sprintf("%s %s %s %s%s\n", modeString(e), columns, modified, text.Name(e.Name), note)
}
