package explain

import (
	"bytes"
	"encoding/xml"
	"fmt"

	"github.com/rivo/uniseg"

	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

// The tree lies on its side, with a row for each leaf, so that 256 of them stay legible.
const (
	rowHeight = 28
	charWidth = 8 // of the 13-pixel monospace font, rounded up
	margin    = 24
	titleRoom = 64
)

// drawing collects lines apart from boxes, which cover their ends.
type drawing struct {
	*Explanation
	lines, boxes bytes.Buffer
	step         int // between levels
	rows, width  int
}

// SVG draws the tree.
func (x *Explanation) SVG() []byte {
	d := drawing{Explanation: x, step: boxWidth(fmt.Sprint(x.Count)) + 36}
	symbols := text.Count(len(x.Symbols), "symbol", "symbols")
	title := fmt.Sprintf("Huffman tree: %s, %s", symbols, text.Count(x.TotalBits, "bit", "bits"))
	caption := fmt.Sprintf("%.3f bits per symbol; entropy %.3f", x.BitsPerSymbol, x.Entropy)
	if len(x.tree) > 0 {
		d.draw(len(x.tree)-1, margin)
	}
	headingWidth := margin + charWidth*max(len(title)+2, len(caption))
	width := max(d.width, headingWidth) + margin
	height := titleRoom + d.rows*rowHeight + margin/2
	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]d" height="%[2]d" `+
		`viewBox="0 0 %[1]d %[2]d" font-family="monospace" font-size="13" fill="#1f2328">
<title>%[3]s</title>
<rect width="100%%" height="100%%" fill="#fff"/>
<text x="%[4]d" y="28" font-weight="bold">%[3]s</text>
<text x="%[4]d" y="46" fill="#59636e">%[5]s</text>
%[6]s%[7]s</svg>
`, width, height, title, margin, caption, d.lines.Bytes(), d.boxes.Bytes())
}

func boxWidth(label string) int { return charWidth*uniseg.StringWidth(label) + 14 }

// draw places a node with its left edge at x, and returns the height of its middle.
func (d *drawing) draw(at, x int) (y int) {
	node := d.tree[at]
	if node.Left < 0 {
		y = titleRoom + d.rows*rowHeight + rowHeight/2
		d.rows++
		s := d.Symbols[at]
		right := d.box(x, y, text.Escape(s.Label), 3, "#ddf4ff", "#0969da")
		note := fmt.Sprintf("× %d", s.Count)
		fmt.Fprintf(&d.boxes, `<text x="%d" y="%d" fill="#59636e">%s</text><text x="%d" y="%[2]d">%[5]s</text>`+"\n",
			right+8, y+4, note, right+boxWidth(note)+8, s.Code)
		d.width = max(d.width, right+boxWidth(note)+boxWidth(s.Code))
		return y
	}
	top := d.draw(node.Left, x+d.step)
	bottom := d.draw(node.Right, x+d.step)
	y = (top + bottom) / 2
	right := d.box(x, y, fmt.Sprint(node.Weight), 10, "#f6f8fa", "#818b98")
	for bit, childY := range []int{top, bottom} {
		fmt.Fprintf(&d.lines, `<path d="M%d %dV%dH%d" fill="none" stroke="#818b98"/>`,
			(x+right)/2, y, childY, x+d.step)
		fmt.Fprintf(&d.lines, `<text x="%d" y="%d" font-size="11" fill="#bc4c00">%d</text>`+"\n",
			x+d.step-16, childY-3, bit)
	}
	return y
}

// box draws a label in a box and returns its right edge.
func (d *drawing) box(x, y int, label string, radius int, fill, stroke string) int {
	width := boxWidth(label)
	fmt.Fprintf(&d.boxes, `<rect x="%d" y="%d" width="%d" height="20" rx="%d" fill="%s" stroke="%s"/>`,
		x, y-10, width, radius, fill, stroke)
	fmt.Fprintf(&d.boxes, `<text x="%d" y="%d" text-anchor="middle">`, x+width/2, y+4)
	_ = xml.EscapeText(&d.boxes, []byte(label)) // a bytes.Buffer does not fail
	d.boxes.WriteString("</text>\n")
	return x + width
}
