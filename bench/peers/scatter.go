package main

import (
	"fmt"
	"html"
	"math"
	"slices"
)

// A logAxis maps values to pixels.
type logAxis struct {
	least, most float64
	from, to    float64 // the pixels of those two
}

// newLogAxis makes an axis that reaches past the values by a factor at each end.
func newLogAxis(values []float64, margin, from, to float64) logAxis {
	return logAxis{slices.Min(values) / margin, slices.Max(values) * margin, from, to}
}

func (a logAxis) pixel(value float64) float64 {
	share := math.Log(value/a.least) / math.Log(a.most/a.least)
	return a.from + share*(a.to-a.from)
}

// within returns the ticks that are on the axis.
func (a logAxis) within(ticks ...float64) []float64 {
	return slices.DeleteFunc(ticks, func(tick float64) bool { return tick < a.least || tick > a.most })
}

// drawLevels draws each compressor's mean size against its mean speed. Lines join the levels of a family.
func drawLevels(all scores, cpu string) []byte {
	const width, height, left, right, top, bottom = 870, 560, 70, 850, 64, 510
	reference := zstdAt(1)
	var speeds, sizes []float64
	for _, c := range compressors {
		speeds = append(speeds, all.mean(c).create)
		sizes = append(sizes, 100*all.mean(c).over(all.mean(reference)).size)
	}
	across := newLogAxis(speeds, 2.5, left, right)
	up := newLogAxis(sizes, 1.12, bottom, top)

	note := fmt.Sprintf("%s; one core, means of %d kinds of data. Lower and further right is better.",
		cpu, len(generalSets))
	svg := startChart(width, height, "Size against speed, at each level", note)
	add := func(format string, values ...any) { svg = fmt.Appendf(svg, format+"\n", values...) }
	for _, speed := range across.within(1, 3, 10, 30, 100, 300, 1000, 3000) {
		x := across.pixel(speed)
		add(`<path d="M%.1f %dV%d" stroke="#eaeef2"/>`, x, top, bottom)
		add(`<text x="%.1f" y="%d" text-anchor="middle">%v</text>`, x, bottom+18, speed)
	}
	for _, size := range up.within(50, 60, 70, 80, 90, 100, 125, 150, 200, 300, 400) {
		y := up.pixel(size)
		add(`<path d="M%d %.1fH%d" stroke="#eaeef2"/>`, left, y, right)
		add(`<text x="%d" y="%.1f" text-anchor="end">%v%%</text>`, left-6, y+4, size)
	}
	const axisTitle = `<text transform="translate(%d %d) rotate(%d)" text-anchor="middle" font-weight="bold">%s</text>`
	add(axisTitle, (left+right)/2, bottom+38, 0, "create, MB/s")
	add(axisTitle, 20, (top+bottom)/2, -90, "size, against "+reference.name)

	previous := map[family]string{}
	for i, c := range compressors {
		x, y := across.pixel(speeds[i]), up.pixel(sizes[i])
		colour, label := peerColour, c.name
		// Labels point away from each other where two points are close.
		anchor, labelX, labelY := "end", x-7, y-7
		switch c.family {
		case huffarFamily:
			colour, label = ourColour, "huffar "+c.name
			anchor, labelX, labelY = "start", x+7, y+16
		case xzFamily:
			labelY = y + 16
		}
		point := fmt.Sprintf("%.1f %.1f", x, y)
		if previous[c.family] != "" {
			add(`<path d="M%sL%s" stroke="%s"/>`, previous[c.family], point, colour)
		}
		previous[c.family] = point
		add(`<circle cx="%.1f" cy="%.1f" r="5" fill="%s"/>`, x, y, colour)
		add(`<text x="%.1f" y="%.1f" text-anchor="%s">%s</text>`, labelX, labelY, anchor, html.EscapeString(label))
	}
	return append(svg, "</svg>\n"...)
}
