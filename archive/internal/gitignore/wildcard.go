package gitignore

import "strings"

// Git's wildcards work on bytes, and its classes are those of ASCII. Both matchers here only ever go
// back to the last star, so a match takes at most the pattern's length times the name's.

// anyElements stands for any number of a path's elements, or none.
const anyElements = "**"

// splitElements cuts a pattern at its slashes. It returns nil for one that git takes to match nothing.
func splitElements(pattern string) []string {
	var elements []string
	// Stars that end the pattern, or come before an escaped slash, stand for at least one element.
	add := func(element string, mayBeNone bool) {
		switch {
		case len(element) < 2 || strings.Trim(element, "*") != "":
			elements = append(elements, element)
		case mayBeNone:
			elements = append(elements, anyElements)
		default:
			elements = append(elements, "*", anyElements)
		}
	}
	start := 0
	for i := 0; i < len(pattern); {
		width, _ := matchByte(pattern[i:], 0)
		if width == 0 {
			return nil
		}
		token := pattern[i : i+width]
		if token == "/" || token == `\/` {
			add(pattern[start:i], token == "/")
			start = i + width
		}
		i += width
	}
	add(pattern[start:], false)
	return elements
}

// matchPath reports whether the elements of a pattern match all of a path.
func matchPath(elements []string, path string) bool {
	var afterStars []string
	retryPath := "" // what the last anyElements has left over
	for path != "" {
		name, rest, _ := strings.Cut(path, "/")
		switch {
		case len(elements) > 0 && elements[0] == anyElements:
			elements = elements[1:]
			afterStars = elements
			retryPath = path
		case len(elements) > 0 && matchName(elements[0], name):
			elements = elements[1:]
			path = rest
		case retryPath != "":
			_, retryPath, _ = strings.Cut(retryPath, "/")
			elements = afterStars
			path = retryPath
		default:
			return false
		}
	}
	for len(elements) > 0 && elements[0] == anyElements {
		elements = elements[1:]
	}
	return len(elements) == 0
}

// matchName reports whether one element of a pattern matches one of a path.
func matchName(pattern, name string) bool {
	afterStar := ""
	retryName := "" // what the last star has left over
	for name != "" {
		if strings.HasPrefix(pattern, "*") {
			pattern = pattern[1:]
			afterStar = pattern
			retryName = name
			continue
		}
		width, matches := matchByte(pattern, name[0])
		switch {
		case matches:
			pattern = pattern[width:]
			name = name[1:]
		case retryName != "":
			retryName = retryName[1:]
			pattern = afterStar
			name = retryName
		default:
			return false
		}
	}
	return strings.TrimLeft(pattern, "*") == ""
}

// matchByte tests c against the start of a pattern, and returns the width of that: 0 if it is malformed.
func matchByte(pattern string, c byte) (width int, matches bool) {
	switch {
	case pattern == "":
		return 0, false
	case pattern[0] == '?':
		return 1, true
	case pattern[0] == '[':
		return matchSet(pattern, c)
	}
	literal, width := firstLiteral(pattern)
	return width, width > 0 && literal == c
}

// firstLiteral returns the byte that text starts with, which may be escaped. The width is 0 if there is none.
func firstLiteral(text string) (literal byte, width int) {
	switch {
	case text == "" || text == `\`:
		return 0, 0
	case text[0] == '\\':
		return text[1], 2
	}
	return text[0], 1
}

// matchSet is matchByte for a bracket expression.
func matchSet(pattern string, c byte) (width int, matches bool) {
	rest := pattern[1:]
	negated := strings.HasPrefix(rest, "!") || strings.HasPrefix(rest, "^")
	if negated {
		rest = rest[1:]
	}
	// A "]" that comes first is a member.
	for first := true; first || !strings.HasPrefix(rest, "]"); first = false {
		taken, isMember := matchMember(rest, c)
		if taken == 0 {
			return 0, false
		}
		matches = matches || isMember
		rest = rest[taken:]
	}
	return len(pattern) - len(rest) + 1, matches != negated
}

// matchMember is matchByte for a class, a range or a byte within brackets.
func matchMember(text string, c byte) (width int, matches bool) {
	const longestClass = len("[:xdigit:]")
	if strings.HasPrefix(text, "[:") {
		inner, _, closed := strings.Cut(text[2:min(len(text), longestClass)], "]")
		name, isClass := strings.CutSuffix(inner, ":")
		if closed && isClass {
			return matchClass(name, c)
		}
	}
	low, width := firstLiteral(text)
	rest := text[width:]
	if width == 0 || !strings.HasPrefix(rest, "-") || strings.HasPrefix(rest, "-]") {
		return width, c == low
	}
	high, highWidth := firstLiteral(rest[1:])
	if highWidth == 0 {
		return 0, false
	}
	return width + 1 + highWidth, c == low || low < c && c <= high
}

func matchClass(name string, c byte) (width int, matches bool) {
	digit := '0' <= c && c <= '9'
	lower := 'a' <= c && c <= 'z'
	upper := 'A' <= c && c <= 'Z'
	graphic := '!' <= c && c <= '~'
	switch name {
	case "alnum":
		matches = digit || lower || upper
	case "alpha":
		matches = lower || upper
	case "blank":
		matches = c == ' ' || c == '\t'
	case "cntrl":
		matches = c < ' ' || c == 0x7f
	case "digit":
		matches = digit
	case "graph":
		matches = graphic
	case "lower":
		matches = lower
	case "print":
		matches = graphic || c == ' '
	case "punct":
		matches = graphic && !digit && !lower && !upper
	case "space":
		matches = c == ' ' || c == '\t' || c == '\n' || c == '\r'
	case "upper":
		matches = upper
	case "xdigit":
		matches = digit || 'a' <= c && c <= 'f' || 'A' <= c && c <= 'F'
	default:
		return 0, false
	}
	return len("[::]") + len(name), matches
}
