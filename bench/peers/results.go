package main

import (
	"fmt"
	"os"
	"slices"
)

// An outcome is a contest that has been run.
type outcome struct {
	contest
	bytes   int64        // of the data
	results []toolResult // one for each tool
}

func (o outcome) of(t tool) toolResult {
	return o.results[slices.Index(o.tools, t)]
}

// contestRows lays out one table. A contest that is alone has room for more columns.
func contestRows(outcomes []outcome) [][]string {
	alone := len(outcomes) == 1
	costs := []string{"× first", "peak MB"}
	if alone {
		costs = append(costs, "CPU s")
	}
	header := slices.Concat([]string{"", "size", "create s"}, costs, []string{"extract s"}, costs)
	getsOne := alone && outcomes[0].one != ""
	if getsOne {
		header = append(header, "one file ms")
	}

	rows := [][]string{header}
	for _, o := range outcomes {
		rows = append(rows, []string{fmt.Sprintf("**%s, %.0f MB**", o.title, float64(o.bytes)/1e6)})
		first := o.results[0]
		for i, r := range o.results {
			row := []string{o.tools[i].name, ""}
			if r.turns == 1 {
				row[0] += " (once)"
			}
			if r.size > 0 {
				row[1] = fmt.Sprintf("%.2f%%", 100*float64(r.size)/float64(o.bytes))
			}
			row = slices.Concat(row, r.create.cells(first.create, alone), r.extract.cells(first.extract, alone))
			if getsOne {
				row = append(row, fmt.Sprintf("%.0f", 1000*r.getOne.seconds))
			}
			rows = append(rows, row)
		}
	}
	return rows
}

func (u usage) cells(first usage, withCPU bool) []string {
	cells := []string{
		fmt.Sprintf("%.3f", u.seconds),
		fmt.Sprintf("%.2f", first.seconds/u.seconds),
		fmt.Sprintf("%.0f", u.peak/1e6),
	}
	if withCPU {
		cells = append(cells, fmt.Sprintf("%.2f", u.cpu))
	}
	return cells
}

// versusFirst compares the default level with the first tool: its size as a share, its speeds as multiples.
func (o outcome) versusFirst() (size, create, extract float64) {
	ours, peer := o.of(level2), o.results[0]
	size = float64(ours.size) / float64(peer.size)
	create = peer.create.seconds / ours.create.seconds
	extract = peer.extract.seconds / ours.extract.seconds
	return size, create, extract
}

// publish updates what repeats a contest's figures: its row of the summary, and the README's headline.
func (s *session) publish(o outcome) error {
	if !o.inSummary {
		return nil
	}
	size, create, extract := o.versusFirst()
	row := []string{
		o.title,
		o.tools[0].name,
		fmt.Sprintf("%.0f%%", 100*size),
		fmt.Sprintf("%.1f ×", create),
		fmt.Sprintf("%.1f ×", extract),
		s.cpu,
	}
	err := editSection(manualPath, "summary", func(table string) string { return withRow(table, row) })
	if err != nil || !o.headline {
		return err
	}

	const headline = "On the Linux source tree and two cores (%s), huffar creates %.1f times and extracts\n" +
		"%.1f times as fast as `tar | zstd -1 -T2`, in %.0f%% of the space, and gets one file in %.0f ms against %.0f."
	ourMillis := 1000 * o.of(level2).getOne.seconds
	peerMillis := 1000 * o.results[0].getOne.seconds
	text := fmt.Sprintf(headline, s.cpu, create, extract, 100*size, ourMillis, peerMillis)
	if err := replaceSection(readmePath, "headline", text); err != nil {
		return err
	}
	return os.WriteFile(chartPath, drawChart(o.contest, o.results, s.cpu), 0o644)
}
