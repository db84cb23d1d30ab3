package explain

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/huffar/huffar/cmd/huffar/internal/text"
	"github.com/huffar/huffar/huff"
)

// Output is shortened when it has more than maxRows symbols, merges or chunks.
const maxRows = 24

// WriteText writes the explanation for a terminal.
func (x *Explanation) WriteText(w io.Writer, full bool) {
	if x.Block != nil {
		x.Block.write(w, full)
	}
	if len(x.Symbols) == 0 {
		fmt.Fprintln(w, "The input is empty: no symbols, no tree, and 0 bits in total.")
		return
	}
	fmt.Fprintf(w, "%s, %d distinct\n", text.Count(x.Count, "symbol", "symbols"), len(x.Symbols))
	writeTable(w, "Frequencies and codes (an archive uses the canonical one)", "lrrlll", x.symbolRows(), full)
	if len(x.Merges) > 0 {
		const title = "Merges: take the two lightest from the min-heap, and put back their sum"
		writeTable(w, title, "rlllll", x.mergeRows(), full)
	}

	fmt.Fprintln(w, "\nTree: the lighter node goes left as 0, and a tie goes to the earlier one")
	depth := len(x.Symbols)
	if !full && len(x.Symbols) > maxRows {
		depth = 4
	}
	x.writeNode(w, len(x.tree)-1, "  ", "  ", depth)

	rows := [][]string{
		{"weighted path length", fmt.Sprintf("%d bits in total", x.TotalBits)},
		{"bits per symbol", fmt.Sprintf("%.3f", x.BitsPerSymbol)},
		{"entropy", fmt.Sprintf("%.3f, the least that any code could average", x.Entropy)},
		{"canonical code", fmt.Sprintf("%d bits, with no code over %d", x.CanonicalBits, huff.MaxCodeLength)},
	}
	if x.isBytes {
		plainBits := 8 * x.Count
		share := text.Percent(x.TotalBits, plainBits)
		cost := fmt.Sprintf("%d bits; the tree takes %s of that, before its table", plainBits, share)
		rows = append(rows, []string{"as plain bytes", cost})
	}
	writeTable(w, "Cost", "ll", rows, true)
	if len(x.Symbols) == 1 {
		fmt.Fprintln(w, "  A lone symbol needs no tree. It gets one bit here; an archive stores it as a run.")
	}
	if x.Bits != "" {
		x.writeBits(w)
	}
}

// writeTable keeps the header and both ends of a table that is long.
func writeTable(w io.Writer, title, align string, rows [][]string, full bool) {
	fmt.Fprintf(w, "\n%s\n", title)
	const head, tail = 13, 4
	left := len(rows) - head - tail
	if full || len(rows) <= 1+maxRows {
		text.Table(w, "  ", align, rows)
		return
	}
	text.Table(w, "  ", align, slices.Concat(rows[:head], [][]string{{"…"}}, rows[head+left:]))
	fmt.Fprintf(w, "  (%d rows are left out; --full shows them)\n", left)
}

func (x *Explanation) symbolRows() [][]string {
	commonestFirst := func(a, b Symbol) int { return cmp.Compare(b.Count, a.Count) }
	symbols := slices.SortedStableFunc(slices.Values(x.Symbols), commonestFirst)
	rows := [][]string{{"symbol", "count", "share", "", "tree code", "canonical"}}
	for _, s := range symbols {
		rows = append(rows, []string{
			text.Escape(s.Label),
			fmt.Sprint(s.Count),
			text.Percent(s.Count, x.Count),
			text.Bar(float64(s.Count), float64(symbols[0].Count), 12),
			s.Code,
			s.Canonical,
		})
	}
	return rows
}

// nodeName calls a merge by the number of its step.
func (x *Explanation) nodeName(node int) string {
	if node < len(x.Symbols) {
		return fmt.Sprintf("%s:%d", text.Escape(x.Symbols[node].Label), x.tree[node].Weight)
	}
	return fmt.Sprintf("#%d:%d", node-len(x.Symbols)+1, x.tree[node].Weight)
}

func (x *Explanation) mergeRows() [][]string {
	// Nodes leave the heap in order of weight, so that order also lists what it holds.
	var order []int
	for _, m := range x.Merges {
		order = append(order, m.Left, m.Right)
	}
	rows := [][]string{{"step", "left", "right", "sum", "then the heap holds"}}
	for step, m := range x.Merges {
		made := len(x.Symbols) + step
		var heap []string
		for _, node := range order[2*step+2:] {
			if node <= made {
				heap = append(heap, x.nodeName(node))
			}
		}
		if len(heap) > 6 {
			heap = append(heap[:4], fmt.Sprintf("and %d more", len(heap)-4))
		}
		rows = append(rows, []string{
			fmt.Sprint(step + 1),
			x.nodeName(m.Left),
			x.nodeName(m.Right),
			x.nodeName(made),
			cmp.Or(strings.Join(heap, " "), "only the root"),
		})
	}
	return rows
}

func (x *Explanation) writeNode(w io.Writer, at int, branch, indent string, depth int) {
	node := x.tree[at]
	switch {
	case node.Left < 0:
		fmt.Fprintf(w, "%s%s  %s\n", branch, x.nodeName(at), x.Symbols[at].Code)
	case depth == 0:
		fmt.Fprintf(w, "%s%s  … %d symbols\n", branch, x.nodeName(at), x.leaves(at))
	default:
		fmt.Fprintf(w, "%s%s\n", branch, x.nodeName(at))
		x.writeNode(w, node.Left, indent+"├─0─ ", indent+"│    ", depth-1)
		x.writeNode(w, node.Right, indent+"└─1─ ", indent+"     ", depth-1)
	}
}

func (x *Explanation) leaves(at int) int {
	node := x.tree[at]
	if node.Left >= 0 {
		return x.leaves(node.Left) + x.leaves(node.Right)
	}
	return 1
}

func (x *Explanation) writeBits(w io.Writer) {
	fmt.Fprintf(w, "\nEncoded with the tree codes\n  %s\n", x.Bits)
	fmt.Fprintln(w, "\nDecoded: follow the bits from the root, and start again at each leaf")
	var decoded []byte
	for line := range slices.Chunk(x.decode(), 11) {
		rows := make([][]string, 2)
		for _, s := range line {
			rows[0] = append(rows[0], s.Code)
			rows[1] = append(rows[1], s.Label)
			decoded = append(decoded, *s.Byte)
		}
		text.Table(w, "  ", strings.Repeat("l", len(line)), rows)
	}
	fmt.Fprintf(w, "  = %s\n", text.Escape(string(decoded)))
}
