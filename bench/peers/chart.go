package main

import (
	"fmt"
	"html"
	"strings"
)

const (
	ourColour  = "#0969da"
	peerColour = "#afb8c1"
)

// startChart returns the start of an SVG image, with a title and a note under it.
func startChart(width, height int, title, note string) []byte {
	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]d" height="%[2]d"
 viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="13" fill="#1f2328">
<rect width="100%%" height="100%%" fill="#fff"/>
<text x="16" y="26" font-size="16" font-weight="bold">%[3]s</text>
<text x="16" y="45" fill="#59636e">%[4]s</text>
`, width, height, html.EscapeString(title), html.EscapeString(note))
}

// drawChart draws a contest as three panels of bars.
func drawChart(c contest, results []toolResult, cpu string) []byte {
	const labelWidth, panelWidth, barRoom, rowHeight, top = 170, 230, 160, 26, 84
	panels := []struct {
		title, format string
		value         func(toolResult) float64
	}{
		{"create", "%.2f s", func(r toolResult) float64 { return r.create.seconds }},
		{"extract", "%.2f s", func(r toolResult) float64 { return r.extract.seconds }},
		{"size", "%.0f MB", func(r toolResult) float64 { return float64(r.size) / 1e6 }},
	}
	var order []int // ours first
	for _, ours := range []bool{true, false} {
		for i, t := range c.tools {
			if strings.HasPrefix(t.name, "huffar") == ours {
				order = append(order, i)
			}
		}
	}
	width, height := labelWidth+len(panels)*panelWidth+10, top+len(order)*rowHeight+14
	svg := startChart(width, height, c.title, cpu+"; 2 cores, warm cache, output on tmpfs. Shorter is better.")
	for p, panel := range panels {
		x, most := labelWidth+p*panelWidth, 0.0
		for _, r := range results {
			most = max(most, panel.value(r))
		}
		svg = fmt.Appendf(svg, `<text x="%d" y="%d" font-weight="bold">%s</text>`+"\n", x, top-10, panel.title)
		for row, i := range order {
			name := strings.ReplaceAll(c.tools[i].name, `\`, "")
			y := top + row*rowHeight
			value := panel.value(results[i])
			colour := peerColour
			if strings.HasPrefix(name, "huffar") {
				colour = ourColour
			}
			if p == 0 {
				svg = fmt.Appendf(svg, `<text x="%d" y="%d" text-anchor="end">%s</text>`+"\n",
					x-10, y+14, html.EscapeString(name))
			}
			length := barRoom * value / most
			svg = fmt.Appendf(svg, `<rect x="%d" y="%d" width="%.1f" height="18" fill="%s"/>`, x, y, length, colour)
			label := fmt.Sprintf(panel.format, value)
			svg = fmt.Appendf(svg, `<text x="%.1f" y="%d">%s</text>`+"\n", float64(x)+length+6, y+14, label)
		}
	}
	return append(svg, "</svg>\n"...)
}
