package explain

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
)

func TestKnownAnswers(t *testing.T) {
	for _, c := range []struct {
		input string
		bits  uint64
		codes string
	}{
		{"a=5,b=9,c=12,d=13,e=16,f=45", 224, "a 1100,b 1101,c 100,d 101,e 111,f 0,"},
		{"e=120,d=42,l=42,u=37,c=32,m=24,k=7,z=2", 785, "e 0,d 101,l 110,u 100,c 1110,m 11111,k 111101,z 111100,"},
		{"only one=3", 3, "only one 0,"},
		{"MAHARASHTRA", 27, ""},
		{"this is an example for huffman encoding", 157, ""},
		{"", 0, ""},
	} {
		x, err := Read(strings.NewReader(c.input))
		if c.codes != "" {
			x, err = Frequencies(c.input)
		}
		if err != nil {
			t.Fatal(err)
		}
		var codes, decoded strings.Builder
		for _, s := range x.Symbols {
			fmt.Fprintf(&codes, "%s %s,", s.Label, s.Code)
		}
		for _, s := range x.decode() {
			decoded.WriteByte(*s.Byte)
		}
		rightBits := x.TotalBits == c.bits && x.CanonicalBits == c.bits
		rightCodes := c.codes != "" && codes.String() == c.codes
		roundTrips := c.codes == "" && decoded.String() == c.input
		if !rightBits || !rightCodes && !roundTrips {
			t.Errorf("%s: %d and %d bits, codes %s, decoded %q",
				c.input, x.TotalBits, x.CanonicalBits, &codes, &decoded)
		}
	}
}

func TestTheLimitOnLengthHasItsCost(t *testing.T) {
	x, err := Frequencies("a=1,b=1,c=2,d=3,e=5,f=8,g=13,h=21,i=34,j=55,k=89,l=144,m=233")
	if err != nil || len(x.Symbols[0].Code) != 12 || len(x.Symbols[0].Canonical) != 11 ||
		x.CanonicalBits != x.TotalBits+1 {
		t.Errorf("got %+v, error %v", x, err)
	}
}

func TestBadFrequencies(t *testing.T) {
	for list, want := range map[string]string{
		"": "empty", "a": "not a label", "=5": "not a label",
		"a=x": "not a whole number", "a=-1": "not a whole number",
		"a=0":   "above 0",
		"a=1.5": "not a whole number", "a=1, a=2": "twice", "a=99999999999999999999999": "add up",
	} {
		_, err := Frequencies(list)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v", list, err)
		}
	}
}

func TestLabelsStayText(t *testing.T) {
	x, err := Frequencies("<script>&=1,\x1b[2J\xff=2")
	if err != nil {
		t.Fatal(err)
	}
	var terminal bytes.Buffer
	x.WriteText(&terminal, true)
	if bytes.ContainsAny(terminal.Bytes(), "\x1b\xff") {
		t.Errorf("got %q", &terminal)
	}
	texts := map[string]bool{}
	for decoder := xml.NewDecoder(bytes.NewReader(x.SVG())); !errors.Is(err, io.EOF); {
		var token xml.Token
		token, err = decoder.Token()
		if err != nil && !errors.Is(err, io.EOF) {
			t.Fatal(err)
		}
		text, ok := token.(xml.CharData)
		if ok {
			texts[string(text)] = true
		}
	}
	if !texts["<script>&"] || !texts[`\x1b[2J\xff`] {
		t.Errorf("got %v", texts)
	}
}
