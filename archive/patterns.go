package archive

import (
	"path"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// Patterns match entries by name. The zero value matches nothing.
//
// A pattern is a glob with *, ?, [a-z], {a,b} and **; it also matches its own text, glob
// characters and all. One without a slash matches at any depth, and one with a slash matches from
// the top. A pattern that matches a directory matches all that is below it.
type Patterns struct {
	// Texts and globs map to the pattern's index. Element 0 is for whole names, and 1 for last elements.
	texts [2]map[string]int
	globs [2][]indexedGlob
}

type indexedGlob struct {
	glob  string
	index int
}

// NewPatterns compiles patterns. A trailing slash, and a leading "./" or "/", are dropped.
func NewPatterns(patterns ...string) Patterns {
	var p Patterns
	for i, pattern := range patterns {
		name, _ := CleanName(pattern)
		p.add(name, i, !strings.Contains(strings.TrimRight(pattern, "/"), "/"), isGlob(name))
	}
	return p
}

func isGlob(pattern string) bool {
	return strings.ContainsAny(pattern, `*?[{\`) && doublestar.ValidatePattern(pattern)
}

func (p *Patterns) add(pattern string, index int, anyDepth, glob bool) {
	kind := 0
	if anyDepth {
		kind = 1
	}
	if p.texts[kind] == nil {
		p.texts[kind] = map[string]int{}
	}
	p.texts[kind][pattern] = index
	if glob {
		p.globs[kind] = append(p.globs[kind], indexedGlob{pattern, index})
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
	for p.texts[0] != nil || p.texts[1] != nil {
		parent, base := path.Split(name)
		for kind, text := range [2]string{name, base} {
			if index, ok := p.texts[kind][text]; ok && !found(index) {
				return
			}
			for _, g := range p.globs[kind] {
				if doublestar.MatchUnvalidated(g.glob, text) && !found(g.index) {
					return
				}
			}
		}
		if parent == "" {
			return
		}
		name = parent[:len(parent)-1]
	}
}
