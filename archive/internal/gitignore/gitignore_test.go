package gitignore

import (
	"encoding/binary"
	"slices"
	"strings"
	"testing"
)

// Package disk checks whole trees against git itself.

func TestRules(t *testing.T) {
	deep := strings.Repeat("a/", 200) + "a"
	for _, c := range []struct {
		rules, path string
		want        bool
	}{
		{"*.o\n!keep.o", "src/keep.o", false},
		{"!keep.o\n*.o", "src/keep.o", true},
		{"/a", "b/a", false},
		{"a/", "a", false},
		{"a/**/b", "a/b", true},
		{"a/**", "a", false},
		{"a/b**/c", "a/b/x/c", false}, // as the manual has it; some versions of git do not
		{"a\\  \r\n", "a ", true},
		{"?", "é", false},
		// With a matcher that goes back further than the last star, these never end.
		{strings.Repeat("*a", 60) + "[b]", strings.Repeat("a", 255), false},
		{strings.Repeat("**/a/", 60) + "[b]", deep, false},
		{strings.Repeat("**/a/", 60) + "[a]", deep, true},
	} {
		parsed, err := parseRules(c.rules)
		if err != nil {
			t.Fatal(err)
		}
		if parsed.judge(c.path, false).ignores != c.want {
			t.Errorf("%.40q ignores %.40q: want %v", c.rules, c.path, c.want)
		}
	}
}

func TestAnIndexIsReadWholeOrNotAtAll(t *testing.T) {
	long := strings.Repeat("n", 5000)
	data := []byte("DIRC\x00\x00\x00\x04\x00\x00\x00\x02")
	entry := func(length uint16, dropped, suffix string) {
		data = append(data, make([]byte, statSize+sha1Size)...)
		data = binary.BigEndian.AppendUint16(data, length)
		data = append(data, dropped+suffix+"\x00"...)
	}
	entry(lengthMask, "\x00", long)
	entry(2, "\xa6\x07", "o") // (38+1)<<7 | 7 is 4999
	data = append(data, make([]byte, sha1Size)...)

	parsed, ok := parseIndex(data, sha1Size)
	if !ok || !slices.Equal(parsed.names, []string{long, "no"}) {
		t.Errorf("got %.10q, %v", parsed.names, ok)
	}
	for size := range data {
		_, ok := parseIndex(data[:size], sha1Size)
		if ok {
			t.Fatalf("the first %d bytes were taken for an index", size)
		}
	}
}
