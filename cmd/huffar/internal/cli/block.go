package cli

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

func (a *app) blockCommand() *cobra.Command {
	var file string
	var write outputFlags
	cmd := &cobra.Command{
		Use:   "block ARCHIVE N[-M]",
		Short: "Write the decoded bytes of a block, or a range of them",
		Long:  "Write the decoded bytes of block N, counting from 0, or of blocks N to M. No other block is read.",
		Example: `  huffar block src.hfa 0 | head
  huffar block src.hfa 10-19 -o part.bin`,
		Args: needs(0, "ARCHIVE", "N"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.runBlock(args[0], args[1], file, write)
		},
	}
	cmd.Flags().StringVarP(&file, "output", "o", "", "write to `FILE`")
	write.register(cmd.Flags())
	return cmd
}

func (a *app) runBlock(name, numbers, file string, write outputFlags) error {
	first, last, err := parseBlockRange(numbers)
	if err != nil {
		return err
	}
	return a.withReader(name, func(r *archive.Reader, in *input) error {
		if err := checkBlock(r, last); err != nil {
			return err
		}
		size := int64(r.Info().BlockSize)
		part := archive.Range{Offset: first * size, Length: (last - first + 1) * size}
		blocks := func(copyPart partCopier) error { return copyPart(r.Data(), part) }
		if file == "" || file == "-" {
			return a.copyOut(r, contentOutput(), blocks)
		}
		out, err := a.createOutput(file, write, in)
		if err != nil {
			return err
		}
		defer out.Abort()
		if err := a.copyOut(r, out, blocks); err != nil {
			return err
		}
		return out.commit()
	})
}

func parseBlockRange(given string) (first, last int64, err error) {
	from, to, isRange := strings.Cut(given, "-")
	if !isRange {
		to = from
	}
	first, errFirst := strconv.ParseInt(from, 10, 64)
	last, errLast := strconv.ParseInt(to, 10, 64)
	if errFirst != nil || errLast != nil || first > last {
		return 0, 0, usagef("%q is not a block's number, such as 7, or a range, such as 7-9", given)
	}
	return first, last, nil
}

func checkBlock(r *archive.Reader, n int64) error {
	blocks := r.Info().Blocks
	if n < 0 || n >= blocks {
		return fmt.Errorf("there is no block %d: it has %s, numbered from 0", n, text.Count(blocks, "block", "blocks"))
	}
	return nil
}
