// Command manpages writes huffar's man pages, made from its help, into the directory that it is given.
package main

import (
	"cmp"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/huffar/huffar/cmd/huffar/internal/cli"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: manpages DIR")
	}
	root := cli.Command()
	for _, cmd := range append([]*cobra.Command{root}, root.Commands()...) {
		if cmd.Name() == "help" || cmd.Name() == "completion" {
			continue
		}
		if err := os.WriteFile(filepath.Join(os.Args[1], pageName(cmd)+".1"), page(cmd), 0o644); err != nil {
			log.Fatal(err)
		}
	}
}

func pageName(cmd *cobra.Command) string { return strings.ReplaceAll(cmd.CommandPath(), " ", "-") }

// roff keeps text from being read as requests, and its dashes and quotes fit for pasting.
var roff = strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "\n.", "\n\\&.").Replace

func page(cmd *cobra.Command) []byte {
	synopsis := cmd.UseLine()
	if cmd.HasSubCommands() {
		synopsis = cmd.CommandPath() + " COMMAND [flags]"
	}
	name := pageName(cmd)
	b := fmt.Appendf(nil, ".TH %s 1 \"\" huffar \"User Commands\"\n.ad l\n.nh\n", strings.ToUpper(name))
	b = fmt.Appendf(b, ".SH NAME\n%s \\- %s\n", name, roff(cmd.Short))
	b = fmt.Appendf(b, ".SH SYNOPSIS\n.B %s\n", roff(synopsis))
	b = fmt.Appendf(b, ".SH DESCRIPTION\n%s\n", roff(cmp.Or(cmd.Long, cmd.Short+".")))
	if cmd.HasSubCommands() {
		b = append(b, ".SH COMMANDS\n"...)
	}
	for _, sub := range cmd.Commands() {
		if sub.IsAvailableCommand() && sub.Name() != "completion" {
			b = fmt.Appendf(b, ".TP\n.BR %s (1)\n%s\n", pageName(sub), roff(sub.Short))
		}
	}
	b = append(b, ".SH OPTIONS\n"...)
	for _, flags := range []*pflag.FlagSet{cmd.LocalFlags(), cmd.InheritedFlags()} {
		flags.VisitAll(func(flag *pflag.Flag) {
			value, usage := pflag.UnquoteUsage(flag)
			spelling := strings.TrimSpace("--" + flag.Name + " " + value)
			if flag.Shorthand != "" {
				spelling = "-" + flag.Shorthand + ", " + spelling
			}
			if !flag.Hidden {
				b = fmt.Appendf(b, ".TP\n.B %s\n%s\n", roff(spelling), roff(usage))
			}
		})
	}
	b = fmt.Appendf(b, ".SH EXAMPLES\n.nf%s\n.fi\n", roff(strings.ReplaceAll("\n"+cmd.Example, "\n  ", "\n")))
	if cmd.HasParent() {
		b = append(b, ".SH SEE ALSO\n.BR huffar (1)\n"...)
	}
	return b
}
