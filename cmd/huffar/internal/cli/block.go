package cli

import (
	"fmt"
	"io"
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
		Long: `Write the decoded bytes of block N, counting from 0, or of blocks N to M. No other block is read.
The blocks of parts are numbered after the archive's own, as 'huffar info' and 'huffar list --json' show.`,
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
		if file == "" || file == "-" {
			return a.copyBlocks(contentOutput(), r, first, last)
		}
		if err := a.guardParts(file, in, r); err != nil {
			return err
		}
		out, err := a.createOutput(file, write, in)
		if err != nil {
			return err
		}
		defer out.Abort()
		if err := a.copyBlocks(out, r, first, last); err != nil {
			return err
		}
		return out.commit()
	})
}

// copyBlocks writes the archive's own blocks among first to last, and then those that it borrows.
func (a *app) copyBlocks(w io.Writer, r *archive.Reader, first, last int64) error {
	info := r.Info()
	if first < info.Blocks {
		size := int64(info.BlockSize)
		own := archive.Range{Offset: first * size, Length: (min(last+1, info.Blocks) - first) * size}
		if err := a.copyOut(r, w, func(copyPart partCopier) error { return copyPart(r.Data(), own) }); err != nil {
			return err
		}
	}
	for n := max(first, info.Blocks); n <= last; n++ {
		data, err := r.ReadBlock(n)
		if err != nil {
			return err
		}
		if _, err := w.Write(data); err != nil {
			return err
		}
	}
	return nil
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
		parts, err := r.Parts()
		if err != nil {
			return err
		}
		blocks = archive.NewBlockMap(r.Info(), parts).Count()
	}
	if n < 0 || n >= blocks {
		return fmt.Errorf("there is no block %d: it has %s, numbered from 0", n, text.Count(blocks, "block", "blocks"))
	}
	return nil
}
