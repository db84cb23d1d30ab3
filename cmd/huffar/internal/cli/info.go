package cli

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

// infoJSON is the output of info --json. Its fields are a promise.
type infoJSON struct {
	Entries      int64            `json:"entries"`
	Blocks       int64            `json:"blocks"`
	BlockSize    int              `json:"block_size"`
	DataBytes    int64            `json:"data_bytes"`
	FileBytes    int64            `json:"file_bytes"`
	ArchiveBytes int64            `json:"archive_bytes"`
	Encrypted    bool             `json:"encrypted"`
	Methods      map[string]int64 `json:"methods"`
	Parts        []partJSON       `json:"parts"`
	BlockList    []blockJSON      `json:"block_list,omitzero"`
}

type partJSON struct {
	Name       string `json:"name"`
	NameBase64 []byte `json:"name_base64,omitempty"`
	Size       int64  `json:"size"`
	Found      bool   `json:"found"`
	Problem    string `json:"problem,omitempty"`
	FirstBlock int64  `json:"first_block"`
	Blocks     int64  `json:"blocks"`
}

type blockJSON struct {
	Block       int64  `json:"block"`
	Offset      int64  `json:"offset"`
	Size        int    `json:"size"`
	StoredBytes int64  `json:"stored_bytes"`
	Method      string `json:"method"`
	Files       int64  `json:"files"`
	FirstFile   string `json:"first_file,omitempty"`
}

func (a *app) infoCommand() *cobra.Command {
	var blocks, asJSON bool
	cmd := &cobra.Command{
		Use:   "info ARCHIVE",
		Short: "Show totals, the parts that are needed, and how each block is stored",
		Long: `Show totals, and how each block is stored. The parts are all the other archives that this one needs.
A part counts as found if its size and index are right; 'huffar verify' checks its content.`,
		Example: `  huffar info src.hfa
  huffar info src.hfa --blocks
  huffar info src.hfa --json | jq .archive_bytes
  huffar info friday.hfa --json | jq -r '.parts[].name'`,
		Args: needs(0, "ARCHIVE"),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.withReader(args[0], func(r *archive.Reader, in *input) error {
				return a.showInfo(r, in, blocks, asJSON)
			})
		},
	}
	cmd.Flags().BoolVar(&blocks, "blocks", false, "add a row for each block")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	return cmd
}

func (a *app) showInfo(r *archive.Reader, in *input, listBlocks, asJSON bool) error {
	info, err := gatherInfo(r, listBlocks)
	if err != nil {
		return err
	}
	info.Encrypted = in.Decrypted
	info.Parts, err = gatherParts(r, in.finder())
	if err != nil {
		return err
	}
	if slices.ContainsFunc(info.Parts, func(part partJSON) bool { return !part.Found }) {
		defer a.say("%s: not every part was found; --parts DIR says where else to look", in.Name)
	}
	if asJSON {
		return writeJSON(os.Stdout, info)
	}
	out := bufio.NewWriter(os.Stdout)
	info.write(out)
	return out.Flush()
}

// gatherParts looks for several parts at a time, since each may take a request to a server.
func gatherParts(r *archive.Reader, finder archive.PartFinder) ([]partJSON, error) {
	parts, err := neededParts(r)
	if err != nil {
		return nil, err
	}
	rows := make([]partJSON, len(parts))
	next := r.Info().Blocks
	var group errgroup.Group
	group.SetLimit(8)
	for i, part := range parts {
		row := &rows[i]
		row.Name = part.Name
		row.NameBase64 = unlessUTF8(part.Name)
		row.Size = part.Size
		row.FirstBlock = next
		row.Blocks = part.Blocks
		next += part.Blocks
		group.Go(func() error {
			err := part.Check(finder)
			row.Found = err == nil
			if err != nil {
				row.Problem = strings.TrimPrefix(describe(err), "part "+part.Name+": ")
			}
			return nil
		})
	}
	return rows, group.Wait()
}

func gatherInfo(r *archive.Reader, listBlocks bool) (*infoJSON, error) {
	totals := r.Info()
	info := &infoJSON{
		Entries:      totals.Entries,
		Blocks:       totals.Blocks,
		BlockSize:    totals.BlockSize,
		DataBytes:    totals.DataBytes,
		FileBytes:    totals.FileBytes,
		ArchiveBytes: totals.ArchiveBytes,
		Methods:      map[string]int64{},
	}
	if listBlocks {
		info.BlockList = []blockJSON{}
	}
	for n := range totals.Blocks {
		b, err := r.BlockInfo(n)
		if err != nil {
			return nil, err
		}
		info.Methods[b.Method.String()]++
		if listBlocks {
			info.BlockList = append(info.BlockList, blockJSON{
				Block:       n,
				Offset:      b.Frame.Offset,
				Size:        b.Size,
				StoredBytes: b.Frame.Length,
				Method:      b.Method.String(),
			})
		}
	}
	if !listBlocks {
		return info, nil
	}
	own := archive.NewBlockMap(totals, nil)
	for e, err := range r.Entries(context.Background()) {
		if err != nil {
			return nil, err
		}
		for n := range own.Of(e) {
			row := &info.BlockList[n]
			row.Files++
			if row.Files == 1 {
				row.FirstFile = e.Name
			}
		}
	}
	return info, nil
}

func (info *infoJSON) write(w io.Writer) {
	bytes := func(n int64) string { return fmt.Sprintf("%s (%s)", text.Size(n), text.Count(n, "byte", "bytes")) }
	var methods []string
	for _, method := range slices.Sorted(maps.Keys(info.Methods)) {
		methods = append(methods, text.Number(info.Methods[method])+" "+method)
	}
	blocks := fmt.Sprintf("%s of %s", text.Number(info.Blocks), text.Size(info.BlockSize))
	if len(methods) > 0 {
		blocks += ": " + strings.Join(methods, ", ")
	}
	stored := bytes(info.ArchiveBytes)
	if info.Encrypted {
		stored += ", before it was encrypted with age"
	}
	text.Table(w, "", "ll", [][]string{
		{"entries", text.Number(info.Entries)},
		{"files", bytes(info.FileBytes)},
		{"data", bytes(info.DataBytes) + ", without duplicates and holes"},
		{"archive", stored},
		{"ratio", text.Percent(info.ArchiveBytes, max(info.FileBytes, info.DataBytes))},
		{"blocks", blocks},
	})
	if len(info.Parts) > 0 {
		info.writeParts(w)
	}
	if len(info.BlockList) > 0 {
		info.writeBlocks(w)
	}
}

func (info *infoJSON) writeParts(w io.Writer) {
	rows := [][]string{{"part", "size", "blocks", "state"}}
	for _, part := range info.Parts {
		rows = append(rows, []string{
			text.Name(part.Name),
			text.Size(part.Size),
			fmt.Sprintf("%d-%d", part.FirstBlock, part.FirstBlock+part.Blocks-1),
			text.Escape(cmp.Or(part.Problem, "found")),
		})
	}
	fmt.Fprintln(w)
	text.Table(w, "", "lrrl", rows)
}

func (info *infoJSON) writeBlocks(w io.Writer) {
	rows := [][]string{{"block", "offset", "size", "stored", "ratio", "method", "files", "first file"}}
	for _, b := range info.BlockList {
		rows = append(rows, []string{
			fmt.Sprint(b.Block),
			fmt.Sprint(b.Offset),
			fmt.Sprint(b.Size),
			fmt.Sprint(b.StoredBytes),
			text.Percent(b.StoredBytes, int64(b.Size)),
			b.Method,
			fmt.Sprint(b.Files),
			text.Name(b.FirstFile),
		})
	}
	fmt.Fprintln(w)
	text.Table(w, "", "rrrrrlrl", rows)
}
