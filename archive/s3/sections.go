package s3

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf16"
)

// A section has the settings under one [heading] of a shared file, by their names in lower case.
// One that is indented under an empty "s3 =" has a name such as s3.endpoint_url.
type section map[string]string

// parseSections reads a shared file. Its errors quote no line, since any may hold a secret.
func parseSections(raw []byte) (map[string]section, error) {
	text := decodeText(raw)
	if strings.ContainsRune(text, 0) {
		return nil, errors.New("it is not text; save it as UTF-8")
	}
	text = strings.ReplaceAll(text, "\r\n", "\n")
	text = strings.ReplaceAll(text, "\r", "\n")
	p := sectionParser{sections: map[string]section{}}
	for i, line := range strings.Split(text, "\n") {
		if err := p.take(line); err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	return p.sections, nil
}

// decodeText undoes the UTF-16 that PowerShell writes. Byte-order marks are left to isBlank.
func decodeText(raw []byte) string {
	var order binary.ByteOrder
	switch {
	case bytes.HasPrefix(raw, []byte("\xff\xfe")):
		order = binary.LittleEndian
	case bytes.HasPrefix(raw, []byte("\xfe\xff")):
		order = binary.BigEndian
	default:
		return string(raw)
	}
	units := make([]uint16, len(raw)/2)
	for i := range units {
		units[i] = order.Uint16(raw[2*i:])
	}
	return string(utf16.Decode(units))
}

// isBlank includes what editors and web pages leave unseen: byte-order marks, zero-width spaces and Ctrl-Z.
func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == '\x1a' }

func trim(s string) string { return strings.TrimFunc(s, isBlank) }

type sectionParser struct {
	sections    map[string]section
	current     section
	group       string // the latest setting that is not in a group, if it is empty
	groupIndent int
}

func (p *sectionParser) take(line string) error {
	indent := len(line) - len(strings.TrimLeft(line, " \t"))
	line = trim(line)
	switch {
	case line == "" || line[0] == '#' || line[0] == ';':
		return nil
	case line[0] == '[':
		return p.takeHeading(line)
	case p.current == nil:
		return errors.New("a heading such as [default] must come first")
	}
	mark := strings.IndexAny(line, "=:")
	if mark <= 0 {
		return errors.New("a setting is NAME = VALUE")
	}
	name := strings.ToLower(trim(line[:mark]))
	value := trim(line[mark+1:])
	if name != "credential_process" { // it has quotes of its own
		value = unquote(withoutComment(value))
	}
	switch {
	case p.group != "" && indent > p.groupIndent:
		name = p.group + "." + name
	case value == "":
		p.group = name
		p.groupIndent = indent
	default:
		p.group = ""
	}
	earlier, seen := p.current[name]
	if seen && earlier != value {
		return errors.New("the section already has this setting, with another value")
	}
	p.current[name] = value
	return nil
}

func (p *sectionParser) takeHeading(line string) error {
	inside, after, closed := strings.Cut(line[1:], "]")
	if !closed || withoutComment(" "+after) != "" {
		return errors.New("a heading is [NAME], on a line of its own")
	}
	name := trim(inside)
	words := strings.FieldsFunc(name, isBlank)
	if len(words) > 1 && (words[0] == "profile" || words[0] == "services") {
		name = words[0] + " " + unquote(trim(name[len(words[0]):]))
	}
	if p.sections[name] == nil {
		p.sections[name] = section{}
	}
	p.current = p.sections[name]
	p.group = ""
	return nil
}

// withoutComment cuts at a mark that follows white space. Any other is part of the value.
func withoutComment(value string) string {
	for _, mark := range []string{" #", "\t#", " ;", "\t;"} {
		value, _, _ = strings.Cut(value, mark)
	}
	return trim(value)
}

func unquote(s string) string {
	if len(s) >= 2 && s[0] == s[len(s)-1] && (s[0] == '"' || s[0] == '\'') {
		return s[1 : len(s)-1]
	}
	return s
}
