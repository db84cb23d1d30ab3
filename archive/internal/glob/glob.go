// Package glob matches names against patterns. It adds POSIX's bracket expressions to package doublestar.
package glob

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/bmatcuk/doublestar/v4"
)

// A Glob is a compiled pattern. Classes are spelled out as ranges, and all of Unicode's letters are
// hundreds of those, so names in ASCII have a shorter form of their own.
type Glob struct {
	ascii, unicode string
}

// Is reports whether pattern has glob characters, and is well formed.
func Is(pattern string) bool {
	return strings.ContainsAny(pattern, `*?[{\`) && doublestar.ValidatePattern(rewrite(pattern, unicode.MaxASCII))
}

// Compile compiles a pattern that [Is] a glob.
func Compile(pattern string) Glob {
	return Glob{ascii: rewrite(pattern, unicode.MaxASCII), unicode: rewrite(pattern, lastClassified)}
}

// Match reports whether the glob matches all of name.
func (g Glob) Match(name string) bool {
	if len(g.unicode) > len(g.ascii) && strings.ContainsFunc(name, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return doublestar.MatchUnvalidated(g.unicode, name)
	}
	return doublestar.MatchUnvalidated(g.ascii, name)
}

// Dir returns a directory that all matches of a pattern lie within, or "" for the top.
func Dir(pattern string) string {
	dir, _ := doublestar.SplitPattern(pattern)
	if dir == "." || strings.Contains(pattern, `\`) {
		return ""
	}
	return dir
}
