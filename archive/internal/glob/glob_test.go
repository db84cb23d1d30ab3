package glob

import "testing"

func TestBracketExpressions(t *testing.T) {
	for _, c := range []struct {
		pattern      string
		match, other []string
	}{
		{"[[:digit:]].key", []string{"1.key", "9.key"}, []string{"d.key", ":.key", "d].key", "١.key"}},
		{"[![:digit:]]", []string{"a", "é"}, []string{"1", "/"}},
		{"[[:upper:][:digit:]_]*", []string{"A", "Éa", "1a", "_"}, []string{"a", "éA"}},
		{"[[:alpha:]]", []string{"z", "Z", "ж", "語"}, []string{"1", "[", "€"}},
		{"[[:alnum:]][[:lower:]]", []string{"1a", "Aß"}, []string{"aA", "-a"}},
		{"a[[:space:]]b", []string{"a b", "a\nb"}, []string{"a_b"}},
		{"a[[:blank:]]b", []string{"a b", "a\tb"}, []string{"a\nb"}},
		{"a[[:punct:]]b", []string{"a]b", `a\b`, "a-b", "a~b", "a{b", "a,b"}, []string{"a/b", "a1b"}},
		{"[[:xdigit:]]", []string{"f", "F", "0"}, []string{"g"}},
		{"[[:cntrl:]]", []string{"\x01", "\x7f"}, []string{" "}},
		{"[[:graph:]][[:print:]]", []string{"a ", "~é"}, []string{" a", "a\n"}},
		{"{x,[[:punct:]]}", []string{"x", ",", "}"}, []string{"y"}},
		{"[]a]", []string{"]", "a"}, []string{"b"}},
		{"[^]a-]", []string{"b"}, []string{"]", "a", "-"}},
		{`[a-c\]]`, []string{"b", "]"}, []string{"d", `\`}},
		{`\[[:digit:]]`, []string{"[d]"}, []string{"1"}},
	} {
		if !Is(c.pattern) {
			t.Errorf("%s is not taken for a glob", c.pattern)
			continue
		}
		g := Compile(c.pattern)
		for _, name := range c.match {
			if !g.Match(name) {
				t.Errorf("%s does not match %q", c.pattern, name)
			}
		}
		for _, name := range c.other {
			if g.Match(name) {
				t.Errorf("%s matches %q", c.pattern, name)
			}
		}
	}
}
