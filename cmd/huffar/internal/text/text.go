// Package text formats what huffar shows to people, so that their own text stays text.
package text

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/rivo/uniseg"
)

func acts(r rune) bool {
	return unicode.IsControl(r) || r > 0x600 && unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// Escape replaces what a terminal would act on, and bytes that are not UTF-8, with Go's escapes.
func Escape(s string) string {
	if !strings.ContainsFunc(s, func(r rune) bool { return r == utf8.RuneError || acts(r) }) {
		return s
	}
	var b strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && size == 1 || acts(r) {
			quoted := strconv.QuoteToASCII(s[:size])
			b.WriteString(quoted[1 : len(quoted)-1])
		} else {
			b.WriteString(s[:size])
		}
		s = s[size:]
	}
	return b.String()
}

// Name is Escape with backslashes doubled, so that no two names look alike.
func Name(s string) string { return Escape(strings.ReplaceAll(s, `\`, `\\`)) }

// EscapeJSON escapes the characters that encoding/json leaves, and that a terminal would act on.
func EscapeJSON(encoded []byte) []byte {
	if !strings.ContainsFunc(string(encoded), func(r rune) bool { return r >= 0x7f && acts(r) }) {
		return encoded
	}
	var out []byte
	for _, r := range string(encoded) {
		if r >= 0x7f && acts(r) {
			out = fmt.Appendf(out, `\u%04x`, r)
		} else {
			out = utf8.AppendRune(out, r)
		}
	}
	return out
}

// Size formats a number of bytes in powers of 1024, to two digits at least.
func Size[T int | int64](bytes T) string {
	units := [...]string{"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"}
	value := float64(max(bytes, 0))
	unit := 0
	for value >= 1024 {
		value /= 1024
		unit++
	}
	if value < 10 {
		value = math.Round(10*value) / 10
	} else {
		value = math.Round(value)
	}
	return strconv.FormatFloat(value, 'f', -1, 64) + " " + units[unit]
}

// Number formats n with commas between its thousands.
func Number[T int | int64 | uint64](n T) string {
	digits := fmt.Sprint(n)
	for at := len(digits) - 3; at > 0 && digits[at-1] != '-'; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

// Count formats a number with the singular or the plural of its noun.
func Count[T int | int64 | uint64](n T, singular, plural string) string {
	if n == 1 {
		return "1 " + singular
	}
	return Number(n) + " " + plural
}

// Percent formats part as a share of whole.
func Percent[T int | int64 | uint64](part, whole T) string {
	if whole == 0 {
		return "-"
	}
	return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(whole))
}

// Bar draws value as a share of most, in at most width cells.
func Bar(value, most float64, width int) string {
	eighths := max(1, int(min(value/most, 1)*float64(8*width)))
	return strings.Repeat("█", eighths/8) + []string{"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"}[eighths%8]
}

// Table writes rows in columns. align has 'l' or 'r' for each column.
func Table(w io.Writer, indent, align string, rows [][]string) {
	widths := make([]int, len(align))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], uniseg.StringWidth(cell))
		}
	}
	for _, row := range rows {
		line := indent
		for i, cell := range row {
			pad := strings.Repeat(" ", widths[i]-uniseg.StringWidth(cell))
			if align[i] == 'r' {
				line += pad + cell + "  "
			} else {
				line += cell + pad + "  "
			}
		}
		fmt.Fprintln(w, strings.TrimRight(line, " "))
	}
}
