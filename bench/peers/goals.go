package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
)

// A goal is the most that our size may be, and the least that our speeds may be, as multiples of
// a peer's; and the most memory that we may take. 0 is no goal.
type goal struct {
	ours, peer            tool
	size, create, extract float64
	createMB, extractMB   float64
}

// atLeast and atMost word a figure beside its goal, or return "" if there is none.
func atLeast(what string, figure, goal float64) string {
	return verdict(what, figure, "at least", goal, figure >= goal)
}

func atMost(what string, figure, goal float64) string {
	return verdict(what, figure, "at most", goal, figure <= goal)
}

func verdict(what string, figure float64, bound string, goal float64, met bool) string {
	if goal == 0 {
		return ""
	}
	outcome := "MISSED"
	if met {
		outcome = "met"
	}
	return fmt.Sprintf("%s %.4g (%s %v: %s)", what, figure, bound, goal, outcome)
}

// printVerdicts writes to standard error: goals are for whoever tunes, and no part of the page.
func printVerdicts(ours, peer string, verdicts ...string) {
	verdicts = slices.DeleteFunc(verdicts, func(v string) bool { return v == "" })
	line := fmt.Sprintf("goal: %s against %s: %s", ours, peer, strings.Join(verdicts, "; "))
	fmt.Fprintln(os.Stderr, strings.ReplaceAll(line, `\|`, "|"))
}

func printGoals(c contest, results []toolResult) {
	for _, g := range c.goals {
		i, j := slices.Index(c.tools, g.ours), slices.Index(c.tools, g.peer)
		if i < 0 || j < 0 {
			continue // TOOLS left one out
		}
		ours, peer := results[i], results[j]
		printVerdicts(g.ours.name, g.peer.name,
			atMost("size", float64(ours.size)/float64(peer.size), g.size),
			atLeast("create", peer.create.seconds/ours.create.seconds, g.create),
			atLeast("extract", peer.extract.seconds/ours.extract.seconds, g.extract),
			atMost("create's MB", ours.create.peak/1e6, g.createMB),
			atMost("extract's MB", ours.extract.peak/1e6, g.extractMB),
		)
	}
}
