package archive

import (
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// Patterns match entries by name. The zero value matches nothing.
//
// A pattern is a glob with *, ?, [a-z], {a,b} and **; it also matches its own text, glob
// characters and all. It matches at any depth, unless it starts with "/", "./" or "../", which
// stand for the top. A pattern that matches a directory matches all that is below it.
type Patterns struct {
	texts  map[patternText]int // gives the pattern's index
	depths []int               // those of the texts, each once
	globs  []patternGlob
}

// A depth is how many of a name's last elements a pattern is for, or else wholeName.
const wholeName = 0

type patternText struct {
	text  string
	depth int
}

type patternGlob struct {
	patternText
	index int
}

// NewPatterns compiles patterns. A trailing slash is dropped.
func NewPatterns(patterns ...string) Patterns {
	var p Patterns
	for i, pattern := range patterns {
		name, dropped := CleanName(pattern)
		p.add(name, i, dropped == "" && !strings.HasPrefix(pattern, "./"), isGlob(name))
	}
	return p
}

func isGlob(pattern string) bool {
	return strings.ContainsAny(pattern, `*?[{\`) && doublestar.ValidatePattern(pattern)
}

func (p *Patterns) add(pattern string, index int, anyDepth, glob bool) {
	t := patternText{pattern, wholeName}
	if anyDepth {
		t.depth = 1 + strings.Count(pattern, "/")
	}
	if p.texts == nil {
		p.texts = map[patternText]int{}
	}
	if p.texts[t] = index; !slices.Contains(p.depths, t.depth) {
		p.depths = append(p.depths, t.depth)
	}
	if t.depth > 1 { // as a glob, it may stand for another number of elements
		t = patternText{"**/" + pattern, wholeName}
	}
	if glob {
		p.globs = append(p.globs, patternGlob{t, index})
	}
}

// Match reports whether any pattern matches name or a directory above it.
func (p Patterns) Match(name string) bool {
	matched := false
	p.each(name, func(int) bool { matched = true; return false })
	return matched
}

// each calls found with the index of every pattern that matches, until that returns false.
func (p Patterns) each(name string, found func(index int) bool) {
	for end := len(name); end >= 0 && p.texts != nil; end = strings.LastIndexByte(name, '/') {
		name = name[:end]
		for _, depth := range p.depths {
			if index, ok := p.texts[patternText{lastElements(name, depth), depth}]; ok && !found(index) {
				return
			}
		}
		for _, g := range p.globs {
			if doublestar.MatchUnvalidated(g.text, lastElements(name, g.depth)) && !found(g.index) {
				return
			}
		}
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
