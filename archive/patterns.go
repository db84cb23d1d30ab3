package archive

import (
	"slices"
	"strings"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/glob"
)

// Patterns match entries by name. The zero value matches nothing. They are safe for concurrent use.
//
// A pattern is a glob with *, ?, [a-z], [[:digit:]], {a,b} and **; it also matches its own text,
// glob characters and all. It matches at any depth, unless it starts with "/", "./" or "../", which
// stand for the top. With "/" or "/**" at its end it matches only directories. A pattern that matches
// a directory matches all that is below it.
type Patterns struct {
	texts  map[patternText][]patternRule
	depths []int // those of the texts, each once
	globs  []patternGlob

	given   []string
	matched []atomic.Bool // for each that was given
}

// A depth is how many of a name's last elements a pattern is for, or else wholeName.
const wholeName = 0

type patternText struct {
	text  string
	depth int
}

type patternRule struct {
	index   int // among the patterns given
	dirOnly bool
}

type patternGlob struct {
	patternRule
	glob  glob.Glob
	depth int
}

// NewPatterns compiles patterns.
func NewPatterns(patterns ...string) Patterns {
	p := Patterns{given: slices.Clone(patterns), matched: make([]atomic.Bool, len(patterns))}
	for i, pattern := range patterns {
		name, dropped := CleanName(pattern)
		anyDepth := dropped == "" && !strings.HasPrefix(pattern, "./")
		name, allBelow := strings.CutSuffix(name, "/**")
		dirOnly := allBelow || strings.HasSuffix(pattern, "/") || strings.HasSuffix(pattern, "/.")
		p.add(name, patternRule{i, dirOnly}, anyDepth, glob.Is(name))
	}
	return p
}

func (p *Patterns) add(pattern string, rule patternRule, anyDepth, isGlob bool) {
	t := patternText{pattern, wholeName}
	if anyDepth {
		t.depth = 1 + strings.Count(pattern, "/")
	}
	if p.texts == nil {
		p.texts = map[patternText][]patternRule{}
	}
	p.texts[t] = append(p.texts[t], rule)
	if !slices.Contains(p.depths, t.depth) {
		p.depths = append(p.depths, t.depth)
	}
	if t.depth > 1 { // as a glob, it may stand for another number of elements
		t = patternText{"**/" + pattern, wholeName}
	}
	if isGlob {
		p.globs = append(p.globs, patternGlob{rule, glob.Compile(t.text), t.depth})
	}
}

// Empty reports whether there is no pattern.
func (p Patterns) Empty() bool { return p.texts == nil }

// Match is [Patterns.MatchEntry] for a name that may be a directory's.
func (p Patterns) Match(name string) bool { return p.MatchEntry(name, true) }

// MatchEntry reports whether any pattern matches name or a directory above it.
func (p Patterns) MatchEntry(name string, isDir bool) bool {
	matched := false
	p.each(name, isDir, func(index int) {
		matched = true
		p.matched[index].Store(true)
	})
	return matched
}

// Unmatched returns the patterns that have matched no name so far, as they were given.
func (p Patterns) Unmatched() []string {
	var unmatched []string
	for i, pattern := range p.given {
		if !p.matched[i].Load() {
			unmatched = append(unmatched, pattern)
		}
	}
	return unmatched
}

// each calls found with the index of every pattern that matches.
func (p Patterns) each(name string, isDir bool, found func(index int)) {
	for end := len(name); end >= 0 && p.texts != nil; end = strings.LastIndexByte(name, '/') {
		name = name[:end]
		for _, depth := range p.depths {
			for _, rule := range p.texts[patternText{lastElements(name, depth), depth}] {
				if isDir || !rule.dirOnly {
					found(rule.index)
				}
			}
		}
		for _, g := range p.globs {
			if (isDir || !g.dirOnly) && g.glob.Match(lastElements(name, g.depth)) {
				found(g.index)
			}
		}
		isDir = true // as is all that has something below it
	}
}

func lastElements(name string, depth int) string {
	if depth == wholeName {
		return name
	}
	slash := len(name)
	for ; depth > 0 && slash >= 0; depth-- {
		slash = strings.LastIndexByte(name[:slash], '/')
	}
	return name[slash+1:]
}
