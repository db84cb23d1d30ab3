package cli

import (
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/explain"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

func TestSizes(t *testing.T) {
	for given, want := range map[string]size{
		"65536": 65536, "64k": 65536, "64K": 65536, "64KiB": 65536, "64 kB": 65536,
		"1M": 1 << 20, "1 MB": 1 << 20, "1.5g": 3 << 29, "7B": 7, "7E": 7 << 60,
		"": -1, "-1": -1, "k": -1, "1,5M": -1, "1e3": -1, "8E": -1, "12 parsecs": -1,
	} {
		got := size(-1)
		err := got.Set(given)
		if got != want || (err != nil) != (want < 0) {
			t.Errorf("%q: %d, error %v", given, got, err)
		}
	}
}

func TestListFilesAsPeopleSaveThem(t *testing.T) {
	want := []string{"a/b.txt", "naïve 名前", "last"}
	for _, saved := range []string{
		"a/b.txt\nnaïve 名前\nlast\n",
		"a/b.txt\r\n\r\n \t\r\nnaïve 名前\r\nlast",
		"\na/b.txt\rnaïve 名前\rlast\r\x1a",
	} {
		for _, as := range []encoding.Encoding{
			unicode.UTF8, unicode.UTF8BOM, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
			unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
			unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		} {
			raw, _ := as.NewEncoder().Bytes([]byte(saved))
			got, err := splitLines(raw)
			if err != nil || !slices.Equal(got, want) {
				t.Errorf("%q as %v: %q, error %v", saved, as, got, err)
			}
		}
	}
	got, err := splitLines([]byte("caf\xe9\n"))
	if err != nil || got[0] != "caf\xe9" {
		t.Errorf("bytes that are not UTF-8 became %q, error %v", got, err)
	}
}

func TestEveryCommandHasExamples(t *testing.T) {
	for _, cmd := range Command().Commands() {
		if cmd.Example == "" {
			t.Errorf("%s has none", cmd.Name())
		}
	}
}

func TestACommandBuiltAloneIsTheSame(t *testing.T) {
	help := func(root *cobra.Command, name string) string {
		var out strings.Builder
		root.SetOut(&out)
		root.SetArgs([]string{name, "--help"})
		if err := root.Execute(); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		return out.String()
	}
	for _, b := range builders {
		alone := new(app).commandsFor([]string{b.name})
		if len(alone.Commands()) != 1 {
			t.Errorf("%s: %d commands were built", b.name, len(alone.Commands()))
		}
		got, want := help(alone, b.name), help(Command(), b.name)
		if got != want {
			t.Errorf("%s alone has the help\n%s\nand among the others\n%s", b.name, got, want)
		}
	}
}

// FuzzTyped covers the parsers of what people type.
func FuzzTyped(f *testing.F) {
	for _, seed := range []string{"a\r\nb*/{c,d}\n", "\xff\xfea\x00", "1.5 MiB", "a=1,b=2", "3-4"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, typed string) {
		lines, _ := splitLines([]byte(typed))
		for _, line := range lines {
			name, _ := archive.CleanName(line)
			if strings.ContainsAny(line, "\x00\r\n") ||
				name != "" && !archive.NewPatterns(line).Match(name) {
				t.Errorf("the line %q is unclean, or does not match itself", line)
			}
		}
		value := size(0)
		if value.Set(typed) == nil && value < 0 {
			t.Errorf("the size is %d", value)
		}
		first, last, err := parseBlockRange(typed)
		if err == nil && (first < 0 || last < first) {
			t.Errorf("the range is %d to %d", first, last)
		}
		x, err := explain.Frequencies(typed)
		if err == nil && x.CanonicalBits < x.TotalBits {
			t.Errorf("a limited code beat the tree: %+v", x)
		}
		shown := text.Name(typed)
		if !utf8.ValidString(shown) || strings.ContainsFunc(shown, func(r rune) bool { return r < ' ' }) {
			t.Errorf("it is shown as %q", shown)
		}
	})
}
