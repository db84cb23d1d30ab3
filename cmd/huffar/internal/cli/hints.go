package cli

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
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
	if findBuilder(args) != nil || !strings.ContainsAny(args[0], "cxt") ||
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

// explainFlagError adds what to do instead of one of tar's flags.
func explainFlagError(_ *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	switch {
	case !ok:
		return err
	case unknown.GetSpecifiedName() == "z" || unknown.GetSpecifiedName() == "J":
		return fmt.Errorf("%w; huffar always compresses, and --level says how hard", err)
	case slices.Contains([]string{"c", "x", "t"}, unknown.GetSpecifiedName()):
		return fmt.Errorf("%w; the command's name takes the place of tar's letters", err)
	case unknown.GetSpecifiedName() == "O":
		return fmt.Errorf("%w; 'huffar cat' writes files to standard output", err)
	}
	return err
}
