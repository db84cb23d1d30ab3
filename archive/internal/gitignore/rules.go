package gitignore

import (
	"errors"
	"slices"
	"strings"
	"unicode/utf8"
)

// rules are the lines of one file. Of those that match a path, the last decides.
type rules struct {
	plain map[form]verdict // those without wildcards, of which a generated file may have very many
	wild  []wildRule
	// notUTF8 is the number of the first rule that may be in a legacy code page, or 0.
	notUTF8 int32
}

// A form is a line without its "!", and without the slashes at its ends.
type form struct {
	text     string
	anchored bool // it is for the path from the file's directory, and not for the last element
	dirOnly  bool
}

// A verdict is what a line says of the paths that it matches. The zero value is that of no line.
type verdict struct {
	line    int32
	ignores bool
}

type wildRule struct {
	form
	verdict
	elements []string
	suffix   string // every match ends with it
}

// parseRules refuses a file that was plainly saved in a form that git misreads.
func parseRules(content string) (*rules, error) {
	if strings.Contains(content, "\x00") {
		return nil, errors.New("it has NUL bytes, as UTF-16 does; git needs it saved as UTF-8")
	}
	if !strings.Contains(content, "\n") && strings.Contains(strings.TrimRight(content, "\r"), "\r") {
		return nil, errors.New("its lines end with CR alone; git needs LF or CRLF")
	}
	r := &rules{plain: map[form]verdict{}}
	var number int32
	for line := range strings.SplitSeq(strings.TrimPrefix(content, "\ufeff"), "\n") {
		number++
		line = trimSpaces(strings.TrimSuffix(line, "\r"))
		if line != "" && line[0] != '#' {
			r.add(line, number)
		}
	}
	return r, nil
}

// trimSpaces drops the spaces at the end of a line, but for one that is escaped.
func trimSpaces(line string) string {
	trimmed := strings.TrimRight(line, " ")
	backslashes := len(trimmed) - len(strings.TrimRight(trimmed, `\`))
	if backslashes%2 == 1 && len(trimmed) < len(line) {
		return line[:len(trimmed)+1]
	}
	return trimmed
}

func (r *rules) add(line string, number int32) {
	if r.notUTF8 == 0 && !utf8.ValidString(line) {
		r.notUTF8 = number
	}
	line, negated := strings.CutPrefix(line, "!")
	line, dirOnly := strings.CutSuffix(line, "/")
	f := form{text: strings.TrimPrefix(line, "/"), anchored: strings.Contains(line, "/"), dirOnly: dirOnly}
	v := verdict{line: number, ignores: !negated}
	if !strings.ContainsAny(f.text, `*?[\`) {
		r.plain[f] = v
		return
	}
	elements := splitElements(f.text)
	if elements != nil {
		suffix := f.text[strings.LastIndexAny(f.text, `*?]\/`)+1:]
		r.wild = append(r.wild, wildRule{form: f, verdict: v, elements: elements, suffix: suffix})
	}
}

// judge takes a path from the directory that the rules are for.
func (r *rules) judge(path string, isDir bool) verdict {
	name := path[strings.LastIndexByte(path, '/')+1:]
	var last verdict
	for _, f := range [...]form{{text: name}, {text: path, anchored: true}} {
		last = later(last, r.plain[f])
		if isDir {
			f.dirOnly = true
			last = later(last, r.plain[f])
		}
	}
	for i := range slices.Backward(r.wild) {
		rule := &r.wild[i]
		if rule.line < last.line {
			break
		}
		if rule.dirOnly && !isDir || !strings.HasSuffix(name, rule.suffix) {
			continue
		}
		subject := name
		if rule.anchored {
			subject = path
		}
		if matchPath(rule.elements, subject) {
			return rule.verdict
		}
	}
	return last
}

func later(a, b verdict) verdict {
	if b.line > a.line {
		return b
	}
	return a
}
