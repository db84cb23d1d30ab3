package glob

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// lastClassified is the end of the planes of Unicode that have letters and symbols.
const lastClassified = 0x3ffff

// classOf returns the test for a POSIX class as in a UTF-8 locale, or nil.
func classOf(name string) func(rune) bool {
	isDigit := func(r rune) bool { return '0' <= r && r <= '9' }
	switch name {
	case "alnum":
		return func(r rune) bool { return unicode.IsLetter(r) || isDigit(r) }
	case "alpha":
		return unicode.IsLetter
	case "blank":
		return func(r rune) bool { return r == '\t' || unicode.Is(unicode.Zs, r) }
	case "cntrl":
		return unicode.IsControl
	case "digit":
		return isDigit
	case "graph":
		return func(r rune) bool { return unicode.IsGraphic(r) && !unicode.IsSpace(r) }
	case "lower":
		return unicode.IsLower
	case "print":
		return unicode.IsGraphic
	case "punct":
		return func(r rune) bool { return unicode.IsPunct(r) || unicode.IsSymbol(r) }
	case "space":
		return unicode.IsSpace
	case "upper":
		return unicode.IsUpper
	case "xdigit":
		return func(r rune) bool { return unicode.Is(unicode.ASCII_Hex_Digit, r) }
	}
	return nil
}

// rewrite spells out each bracket expression as doublestar reads them, for characters up to last.
func rewrite(pattern string, last rune) string {
	var out strings.Builder
	for pattern != "" {
		taken := 1
		switch pattern[0] {
		case '\\':
			taken = min(2, len(pattern))
		case '[':
			set, rest, ok := rewriteSet(pattern[1:], last)
			if ok {
				out.WriteString(set)
				pattern = rest
				continue
			}
		}
		out.WriteString(pattern[:taken])
		pattern = pattern[taken:]
	}
	return out.String()
}

// rewriteSet takes what follows a "[". It returns false if that is never closed.
func rewriteSet(text string, last rune) (set, rest string, ok bool) {
	var out strings.Builder
	out.WriteByte('[')
	if strings.HasPrefix(text, "!") || strings.HasPrefix(text, "^") {
		out.WriteString(`!\/`) // no set matches a slash
		text = text[1:]
	}
	// A "]" that comes first is a member.
	for first := true; text != ""; first = false {
		if text[0] == ']' && !first {
			return out.String() + "]", text[1:], true
		}
		name, afterClass, closed := strings.Cut(strings.TrimPrefix(text, "[:"), ":]")
		if closed && strings.HasPrefix(text, "[:") && classOf(name) != nil {
			writeClass(&out, classOf(name), last)
			text = afterClass
			continue
		}
		var low, high rune
		low, text = nextMember(text)
		high = low
		if len(text) > 1 && text[0] == '-' && text[1] != ']' {
			high, text = nextMember(text[1:])
		}
		writeRange(&out, low, high)
	}
	return "", "", false
}

func nextMember(text string) (member rune, rest string) {
	if len(text) > 1 && text[0] == '\\' {
		text = text[1:]
	}
	member, size := utf8.DecodeRuneInString(text)
	return member, text[size:]
}

func writeClass(out *strings.Builder, inClass func(rune) bool, last rune) {
	isMember := func(r rune) bool { return r <= last && r != '/' && inClass(r) }
	for low := rune(1); low <= last; low++ {
		if !isMember(low) {
			continue
		}
		high := low
		for isMember(high + 1) {
			high++
		}
		writeRange(out, low, high)
		low = high
	}
}

func writeRange(out *strings.Builder, low, high rune) {
	out.WriteByte('\\')
	out.WriteRune(low)
	if high != low {
		out.WriteString(`-\`)
		out.WriteRune(high)
	}
}
