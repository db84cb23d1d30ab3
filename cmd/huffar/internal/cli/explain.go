package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/explain"
)

type explainFlags struct {
	text, svg    string
	freq         []string
	block        int64
	full, asJSON bool
	write        outputFlags
}

func (a *app) explainCommand() *cobra.Command {
	var f explainFlags
	cmd := &cobra.Command{
		Use:   "explain [FILE]",
		Short: "Show how a Huffman code is built, and why data compresses as it does",
		Long: `Show how a Huffman code is built: the frequencies, the merges, the tree, each symbol's code, and the cost
against the entropy. Symbols are bytes, except with --freq. Without FILE it reads standard input.
For a block of an archive, it also shows the method and the tables that are stored.`,
		Example: `  huffar explain --text MAHARASHTRA
  huffar explain --freq a=5,b=9,c=12,d=13,e=16,f=45 --svg tree.svg
  huffar explain notes.txt --full
  huffar explain src.hfa --block 0`,
		Args: needs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.runExplain(cmd, args, &f)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.text, "text", "", "explain the bytes of `STRING`")
	flags.StringArrayVar(&f.freq, "freq", nil, "explain a `LIST` of labels and counts, such as a=5,b=9")
	flags.Int64Var(&f.block, "block", 0, "explain block `N` of the archive FILE")
	flags.StringVar(&f.svg, "svg", "", "also draw the tree in `FILE`")
	flags.BoolVar(&f.full, "full", false, "do not shorten long output")
	flags.BoolVar(&f.asJSON, "json", false, "print one JSON object")
	flags.BoolVarP(&f.write.force, "force", "f", false, "replace the --svg file if it exists")
	cmd.MarkFlagsMutuallyExclusive("text", "freq", "block")
	return cmd
}

func (a *app) runExplain(cmd *cobra.Command, args []string, f *explainFlags) error {
	x, in, err := a.explanation(cmd, args, f)
	if err != nil {
		return err
	}
	if f.svg != "" {
		err := a.writeSVG(x, f, in)
		if err != nil || f.svg == "-" {
			return err
		}
	}
	if f.asJSON {
		return writeJSON(os.Stdout, x)
	}
	out := bufio.NewWriter(os.Stdout)
	x.WriteText(out, f.full || a.verbose)
	return out.Flush()
}

// explanation also returns the file that it read, if any.
func (a *app) explanation(cmd *cobra.Command, args []string, f *explainFlags) (*explain.Explanation, *input, error) {
	given := cmd.Flags().Changed
	switch {
	case len(args) > 0 && (given("text") || given("freq")):
		return nil, nil, usagef("give FILE, --text or --freq, but only one of them")
	case given("text"):
		x, err := explain.Read(strings.NewReader(f.text))
		return x, nil, err
	case given("freq"):
		x, err := explain.Frequencies(strings.Join(f.freq, ","))
		if err != nil {
			return nil, nil, usagef("--freq: %w", err)
		}
		return x, nil, nil
	case given("block") && len(args) == 0:
		return nil, nil, usagef("--block needs an archive")
	case given("block"):
		return a.explainBlock(args[0], f)
	case len(args) == 0 && isTerminal(os.Stdin):
		return nil, nil, usagef("give FILE, --text or --freq")
	case len(args) == 0:
		return a.explainFile("-")
	}
	return a.explainFile(args[0])
}

func (a *app) explainBlock(name string, f *explainFlags) (x *explain.Explanation, from *input, err error) {
	err = a.withReader(name, func(r *archive.Reader, in *input) (err error) {
		from = in
		if err := checkBlock(r, f.block); err != nil {
			return err
		}
		if err := a.guardParts(f.svg, in, r); err != nil {
			return err
		}
		x, err = explain.Block(r, f.block)
		return err
	})
	return x, from, err
}

func (a *app) explainFile(name string) (*explain.Explanation, *input, error) {
	in, err := a.openStored(context.Background(), name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil, fmt.Errorf("%w; for a string, use --text", err)
	}
	if err != nil {
		return nil, nil, err
	}
	defer in.close()
	x, err := explain.Read(in.Reader)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", in.Name, err)
	}
	return x, in, nil
}

func (a *app) writeSVG(x *explain.Explanation, f *explainFlags, in *input) error {
	if f.svg == "-" {
		_, err := os.Stdout.Write(x.SVG())
		return err
	}
	out, err := a.createOutput(f.svg, f.write, in)
	if err != nil {
		return err
	}
	defer out.Abort()
	if _, err := out.Write(x.SVG()); err != nil {
		return err
	}
	return out.commit()
}
