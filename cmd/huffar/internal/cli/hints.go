package cli

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// tarHabit recognises tar's bundled letters, such as -czf or xvf, and shows the command to use.
func tarHabit(args []string) error {
	// Without arguments, help on standard output would become the backup of "tar -I huffar".
	if len(args) == 0 || len(args) == 1 && args[0] == "-d" {
		return usagef("name a command, such as create, extract or list; for tar's filter it is -I 'huffar pipe'")
	}
	if args[0] == "-d" {
		return usagef("to decompress, use 'huffar extract ARCHIVE', or 'huffar pipe -d' for a stream")
	}
	if findBuilder(args) != nil {
		return nil
	}
	if err := otherToolsHabit(args[0]); err != nil {
		return err
	}
	if !strings.ContainsAny(args[0], "cxt") ||
		!regexp.MustCompile(`^(-?[vzjJafp]*[cxt][vzjJafp]*|--(create|extract|list))$`).MatchString(args[0]) {
		return nil
	}
	command := "list ARCHIVE"
	letters := args[0]
	switch {
	case strings.Contains(letters, "x"):
		command = "extract ARCHIVE [-C DIR]"
	case strings.Contains(letters, "c"):
		command = "create ARCHIVE PATH..."
	}
	return usagef("%s is how tar spells it; here it is 'huffar %s'", args[0], command)
}

// otherToolsHabit recognises the commands of 7-Zip, zip and rar, and tar's that have other names here.
func otherToolsHabit(word string) error {
	const create, extract = "'huffar create ARCHIVE PATH...'", "'huffar extract ARCHIVE [-C DIR]'"
	switch word {
	case "a", "add", "compress":
		return usagef("to make an archive, use %s", create)
	case "e", "decompress", "unpack":
		return usagef("to get files back, use %s", extract)
	case "l", "ls":
		return usagef("to see what is inside, use 'huffar list ARCHIVE'")
	case "u", "r", "rf", "uf", "-rf", "-uf", "-r", "-u", "update", "append", "--update", "--append":
		return usagef("an archive never changes; 'huffar create NEW PATH... --base OLD' stores what is new")
	case "df", "-df", "diff", "--diff", "--compare":
		return usagef("to check an archive against the disk, use 'huffar compare ARCHIVE [-C DIR]'")
	}
	return nil
}

// levelHint words a level of gzip, xz or zstd, given as digits, in this command's terms.
func levelHint(cmd *cobra.Command, digits string) string {
	theirs, _ := strconv.Atoi(digits)
	ours := 5
	switch {
	case theirs == 0:
		ours = 0
	case theirs <= 2:
		ours = 2
	case theirs <= 5:
		ours = 3
	case theirs <= 12:
		ours = 4
	}
	hint := fmt.Sprintf("levels are given with -l, from 0 to 5, and the nearest to -%s is -l %d", digits, ours)
	if !cmd.HasParent() {
		return fmt.Sprintf("%s, as in 'huffar create -l %d ARCHIVE PATH...'", hint, ours)
	}
	return hint
}

// explainFlagError adds what to do instead of another tool's flag.
func explainFlagError(cmd *cobra.Command, err error) error {
	invalid, ok := errors.AsType[*pflag.InvalidValueError](err)
	if ok && invalid.GetFlag().Name == "header" {
		return fmt.Errorf("--header: %w", invalid.Unwrap()) // without the value, which pflag would quote
	}
	if ok && invalid.GetFlag().Name == "passphrase" {
		return errors.New("--passphrase takes no value, since others can see a command line; " +
			"it asks on the terminal, or reads --passphrase-file")
	}
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	digits := regexp.MustCompile(`^[0-9]+`).FindString(unknown.GetSpecifiedShortnames())
	takesLevel := !cmd.HasParent() || cmd.Flags().Lookup("level") != nil
	switch {
	case digits == "0" && cmd.Flags().Lookup("null") != nil:
		return fmt.Errorf("%w; --null is for names that end with NUL", err)
	case digits != "" && takesLevel:
		return fmt.Errorf("%w; %s", err, levelHint(cmd, digits))
	case unknown.GetSpecifiedName() == "best" && takesLevel:
		return fmt.Errorf("%w; the smallest level is -l 5", err)
	case unknown.GetSpecifiedName() == "z" || unknown.GetSpecifiedName() == "J":
		return fmt.Errorf("%w; huffar always compresses, and --level says how hard", err)
	case slices.Contains([]string{"c", "x", "t"}, unknown.GetSpecifiedName()):
		return fmt.Errorf("%w; the command's name takes the place of tar's letters", err)
	case unknown.GetSpecifiedName() == "H": // err would quote a value that is joined to it
		return errors.New("unknown shorthand flag: 'H'; --header sends a header to a server")
	case unknown.GetSpecifiedName() == "f" && strings.Contains(cmd.Use, "ARCHIVE"):
		return fmt.Errorf("%w; the archive's name needs no flag", err)
	case slices.Contains([]string{"encrypt", "password", "key"}, unknown.GetSpecifiedName()):
		return fmt.Errorf("%w; --recipient KEY or --passphrase encrypts, and --identity FILE opens", err)
	case unknown.GetSpecifiedName() == "O":
		return fmt.Errorf("%w; 'huffar cat' writes files to standard output", err)
	}
	return err
}
