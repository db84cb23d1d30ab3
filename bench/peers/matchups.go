package main

import (
	"fmt"
	"math"
)

// A matchup is a level and a peer, with goals as multiples of the peer's figures. 0 is no goal.
type matchup struct {
	ours, peer           compressor
	size, create, decode float64 // for the means
	sizeOnAnySet         float64
	workerMB             float64
}

var matchups = []matchup{
	{ours: huffarAt(2), peer: zstdAt(1), size: 0.99, sizeOnAnySet: 1.04},
	{ours: huffarAt(4), peer: zstdAt(9), size: 1.02, sizeOnAnySet: 1.08, create: 1.2, decode: 1.5},
	{ours: huffarAt(5), peer: zstdAt(19), size: 1.06, sizeOnAnySet: 1.15, create: 1.2, decode: 1.5, workerMB: 250},
	{ours: huffarAt(5), peer: xz},
}

// filterGoals are the most that a size may be, as a multiple of zstd -19's, on data that has a filter.
var filterGoals = []struct {
	ours compressor
	set  sampleSet
	size float64
}{
	{huffarAt(4), audioSet, 0.8},
	{huffarAt(5), binarySet, 1},
}

// mean returns the geometric mean of a compressor's scores on the general sets.
func (all scores) mean(c compressor) score {
	root := 1 / float64(len(generalSets))
	mean := score{size: 1, create: 1, decode: 1}
	for _, set := range generalSets {
		mean.size *= math.Pow(all[set][c].size, root)
		mean.create *= math.Pow(all[set][c].create, root)
		mean.decode *= math.Pow(all[set][c].decode, root)
	}
	return mean
}

// over returns a score as multiples of a peer's.
func (s score) over(peer score) score {
	ratios := score{size: s.size / peer.size, create: s.create / peer.create}
	if peer.decode != 0 {
		ratios.decode = s.decode / peer.decode
	}
	return ratios
}

func (all scores) ratiosOn(set sampleSet, ours, peer compressor) score {
	return all[set][ours].over(all[set][peer])
}

func (all scores) meanRatios(m matchup) score {
	return all.mean(m.ours).over(all.mean(m.peer))
}

// worstSet returns the general set on which our size compares worst.
func (all scores) worstSet(m matchup) (worst sampleSet, size float64) {
	for _, set := range generalSets {
		ratio := all.ratiosOn(set, m.ours, m.peer).size
		if ratio > size {
			worst, size = set, ratio
		}
	}
	return worst, size
}

func printLevelGoals(all scores, workerMB map[compressor]float64) {
	for _, m := range matchups {
		if m.size == 0 {
			continue
		}
		mean := all.meanRatios(m)
		worst, worstSize := all.worstSet(m)
		printVerdicts(m.ours.name, m.peer.name,
			atMost("size", mean.size, m.size),
			atMost("size on the worst set, "+worst.name+",", worstSize, m.sizeOnAnySet),
			atLeast("create", mean.create, m.create),
			atLeast("decode", mean.decode, m.decode),
			atMost("MB with one worker", workerMB[m.ours], m.workerMB),
		)
	}
	peer := zstdAt(19)
	for _, g := range filterGoals {
		size := all.ratiosOn(g.set, g.ours, peer).size
		printVerdicts(g.ours.name, peer.name, atMost("size on "+g.set.name, size, g.size))
	}
}

// levelRows lays out the table, with a column for each matchup.
func levelRows(all scores, workerMB map[compressor]float64) (rows [][]string) {
	addRow := func(title string, cell func(matchup) string) {
		row := []string{title}
		for _, m := range matchups {
			row = append(row, cell(m))
		}
		rows = append(rows, row)
	}
	addSet := func(set sampleSet) {
		addRow(set.name, func(m matchup) string { return formatRatios(all.ratiosOn(set, m.ours, m.peer)) })
	}

	addRow("size / create / decode", func(m matchup) string { return m.ours.name + " against " + m.peer.name })
	for _, set := range generalSets {
		addSet(set)
	}
	addRow("**geometric mean**", func(m matchup) string { return "**" + formatRatios(all.meanRatios(m)) + "**" })
	addRow("huffar's mean MB/s, create / decode", func(m matchup) string {
		mean := all.mean(m.ours)
		return fmt.Sprintf("%.1f / %.0f", mean.create, mean.decode)
	})
	addSet(audioSet)
	addRow("… its size against zstd -19", func(m matchup) string {
		return fmt.Sprintf("%.1f%%", 100*all.ratiosOn(audioSet, m.ours, zstdAt(19)).size)
	})
	addRow("huffar's peak MB with one worker", func(m matchup) string { return fmt.Sprintf("%.0f", workerMB[m.ours]) })
	return rows
}

func formatRatios(ratios score) string {
	text := fmt.Sprintf("%.1f%% / %.2f", 100*ratios.size, ratios.create)
	if ratios.decode != 0 {
		text += fmt.Sprintf(" / %.2f", ratios.decode)
	}
	return text
}
