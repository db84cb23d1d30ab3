package acl

import (
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
)

func tagWord(t tag) string {
	switch t {
	case owner, namedUser:
		return "user"
	case owningGroup, namedGroup:
		return "group"
	case mask:
		return "mask"
	case other:
		return "other"
	}
	return ""
}

// String returns a valid ACL with numeric IDs and commas, which GNU tar, bsdtar and star all read.
func (a ACL) String() string {
	entries := make([]string, len(a))
	for i, e := range a {
		id := ""
		if e.tag.isNamed() {
			id = strconv.FormatUint(uint64(e.id), 10)
		}
		rights := []byte("rwx")
		for place := range rights {
			if e.rights&(0o4>>place) == 0 {
				rights[place] = '-'
			}
		}
		entries[i] = fmt.Sprintf("%s:%s:%s", tagWord(e.tag), id, rights)
	}
	return strings.Join(entries, ",")
}

// entriesOf yields the entries of a text, without comments. Commas or line ends part them.
func entriesOf(text string) iter.Seq[string] {
	return func(yield func(string) bool) {
		text = strings.Trim(text, " \t\r\n\x00")
		hasLines := strings.Contains(text, "\n")
		for line := range strings.Lines(text) {
			if hasLines { // otherwise a comment can end only at a comma
				line, _, _ = strings.Cut(line, "#")
			}
			for item := range strings.SplitSeq(line, ",") {
				item, _, _ = strings.Cut(item, "#")
				item = strings.TrimSpace(item)
				if item != "" && !yield(item) {
					return
				}
			}
		}
	}
}

// SplitDefault parts a text into the entries that are marked as default ones, and the others.
func SplitDefault(text string) (access, inherited string) {
	var plain, marked []string
	for item := range entriesOf(text) {
		if strings.HasPrefix(item, "d:") || strings.HasPrefix(item, "default") {
			marked = append(marked, item)
		} else {
			plain = append(plain, item)
		}
	}
	return strings.Join(plain, ","), strings.Join(marked, ",")
}

// A Lookup finds the ID of a user or a group.
type Lookup func(name string, isGroup bool) (id uint32, ok bool)

// Parse reads the text of one ACL. If that needs a mask and has none, the group bits of perm serve.
//
// An entry whose name lookup does not know is left out, and the name is returned. Since that entry
// may have denied something, those that would now apply in its place are limited to its rights.
func Parse(text string, perm uint32, lookup Lookup) (a ACL, unknown []string, err error) {
	var left ACL
	for item := range entriesOf(text) {
		e, name, ok := parseEntry(item)
		if !ok {
			return nil, nil, fmt.Errorf("the entry %.60q is malformed", item)
		}
		if name != "" {
			e.id, ok = lookup(name, e.tag == namedGroup)
		}
		if ok {
			a = append(a, e)
		} else {
			left = append(left, e)
			unknown = append(unknown, name)
		}
	}
	if !a.has(mask) && (a.has(namedUser) || a.has(namedGroup) || len(left) > 0) {
		a = append(a, entry{mask, perm >> 3 & allRights, noID})
	}
	slices.SortFunc(a, compare)
	a = slices.Compact(a)
	if err := a.check(); err != nil {
		return nil, nil, err
	}
	a.makeUpFor(left)
	return a, unknown, nil
}

// makeUpFor limits the entries that apply to those who have lost their own.
func (a ACL) makeUpFor(left ACL) {
	limit := a.Perm(0) >> 3 & allRights
	groups := uint32(allRights)
	others := uint32(allRights)
	for _, e := range left {
		others &= e.rights & limit
		if e.tag == namedUser {
			groups &= e.rights
		}
	}
	a.limit(owningGroup|namedGroup, groups)
	a.limit(other, others)
}

// parseEntry reads "TAG:QUALIFIER:RIGHTS", to which star and bsdtar add ":ID". It returns a name if that is all it has.
func parseEntry(item string) (e entry, name string, ok bool) {
	item = strings.TrimPrefix(item, "d:")
	item = strings.TrimPrefix(item, "default:")
	item = strings.TrimPrefix(item, "default") // as Solaris writes it
	fields := strings.SplitN(item, ":", 5)
	for i := range fields {
		fields[i] = strings.TrimSpace(fields[i])
	}
	e.id = noID
	switch fields[0] {
	case "user", "u":
		e.tag = owner
	case "group", "g":
		e.tag = owningGroup
	case "mask", "m":
		e.tag = mask
	case "other", "o":
		e.tag = other
	default:
		return e, "", false
	}
	takesName := e.tag == owner || e.tag == owningGroup
	if len(fields) == 2 && !takesName {
		fields = slices.Insert(fields, 1, "")
	}
	if len(fields) < 3 || len(fields) > 4 || fields[2] == "" || strings.Trim(fields[2], "rwx-") != "" {
		return e, "", false
	}
	e.rights = rightsIn(fields[2])
	qualifier := fields[1]
	if qualifier == "" {
		return e, "", true
	}
	e.tag <<= 1 // each named tag follows its owning one
	for _, number := range append(fields[3:], qualifier) {
		id, err := strconv.ParseUint(number, 10, 32)
		if err == nil && id != noID {
			e.id = uint32(id)
			return e, "", takesName
		}
	}
	return e, unescape(qualifier), takesName
}

// rightsIn returns the rights whose letters are in text.
func rightsIn(text string) (rights uint32) {
	for place, letter := range "rwx" {
		if strings.ContainsRune(text, letter) {
			rights |= 0o4 >> place
		}
	}
	return rights
}

// unescape undoes libacl's escapes in a name: two backslashes, or one and three octal digits.
func unescape(name string) string {
	var plain []byte
	for i := 0; i < len(name); i++ {
		c := name[i]
		rest := name[i+1:]
		if c == '\\' && strings.HasPrefix(rest, `\`) {
			i++
		} else if c == '\\' && len(rest) >= 3 {
			code, err := strconv.ParseUint(rest[:3], 8, 8)
			if err == nil {
				c = byte(code)
				i += 3
			}
		}
		plain = append(plain, c)
	}
	return string(plain)
}
