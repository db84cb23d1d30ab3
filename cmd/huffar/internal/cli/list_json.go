package cli

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

// A jsonLister writes the lines of list --json.
type jsonLister struct {
	out     *bufio.Writer
	source  archive.Source
	numbers *archive.BlockMap
	indexed bool // numbers has the parts of the index

	// Borrowed blocks are numbered after the archive's own, which a pipe counts only at its end.
	// So from the first entry that borrows, those of a pipe wait here.
	held  []*archive.Entry
	parts partList
}

func newJSONLister(out *bufio.Writer, source archive.Source) *jsonLister {
	return &jsonLister{out: out, source: source, numbers: archive.NewBlockMap(source.Info(), nil)}
}

func (l *jsonLister) add(e *archive.Entry) error {
	borrows := e.DataRange().Length < e.ContentSize()
	r, hasIndex := l.source.(indexed)
	switch {
	case !hasIndex && (borrows || len(l.held) > 0):
		l.parts.note(e)
		l.held = append(l.held, e)
		return nil
	case borrows && !l.indexed:
		parts, err := neededParts(r)
		if err != nil {
			return err
		}
		l.numbers = archive.NewBlockMap(l.source.Info(), parts)
		l.indexed = true
	}
	return writeEntryJSON(l.out, e, l.numbers)
}

// release writes the entries that are held. If the pipe was cut short, borrowed blocks get no numbers.
func (l *jsonLister) release() error {
	info := l.source.Info()
	if len(l.held) > 0 && info.ArchiveBytes > 0 {
		l.numbers = archive.NewBlockMap(info, l.parts.parts)
	}
	for _, e := range l.held {
		if err := writeEntryJSON(l.out, e, l.numbers); err != nil {
			return err
		}
	}
	return nil
}

// entryJSON is a line of list --json, but for "blocks". Its fields are a promise.
type entryJSON struct {
	Path         string  `json:"path"`
	PathBase64   []byte  `json:"path_base64,omitempty"`
	Type         string  `json:"type"`
	Size         int64   `json:"size"`
	Mode         string  `json:"mode"`
	ModTime      string  `json:"mtime"`
	UID          *uint32 `json:"uid,omitempty"`
	GID          *uint32 `json:"gid,omitempty"`
	User         string  `json:"user,omitempty"`
	UserBase64   []byte  `json:"user_base64,omitempty"`
	Group        string  `json:"group,omitempty"`
	GroupBase64  []byte  `json:"group_base64,omitempty"`
	Target       string  `json:"target,omitempty"`
	TargetBase64 []byte  `json:"target_base64,omitempty"`
	HardLink     string  `json:"hard_link,omitempty"`
	Incomplete   bool    `json:"incomplete,omitempty"`
}

func unlessUTF8(s string) []byte {
	if utf8.ValidString(s) {
		return nil
	}
	return []byte(s)
}

func writeEntryJSON(out *bufio.Writer, e *archive.Entry, numbers *archive.BlockMap) error {
	row := entryJSON{
		Path:         e.Name,
		PathBase64:   unlessUTF8(e.Name),
		Type:         fileTypes[e.Mode.Type()].name,
		Size:         e.Size,
		Mode:         fmt.Sprintf("%04o", e.UnixMode()),
		ModTime:      e.ModTime.UTC().Format(time.RFC3339Nano),
		Target:       e.Target,
		TargetBase64: unlessUTF8(e.Target),
		Incomplete:   e.Incomplete,
	}
	if e.Owner != nil {
		row.UID = &e.Owner.UID
		row.GID = &e.Owner.GID
		row.User = e.Owner.User
		row.UserBase64 = unlessUTF8(e.Owner.User)
		row.Group = e.Owner.Group
		row.GroupBase64 = unlessUTF8(e.Owner.Group)
	}
	if e.HardLink {
		row.HardLink = e.Origin
	}
	encoded, err := json.Marshal(row)
	if err != nil {
		return err
	}
	// The list of blocks is written as it is counted, since a large file has millions.
	_, err = fmt.Fprintf(out, `%s,"blocks":[`, text.EscapeJSON(encoded[:len(encoded)-1]))
	separator := ""
	for n := range numbers.Of(e) {
		if err != nil {
			return err
		}
		_, err = out.WriteString(separator + strconv.FormatInt(n, 10))
		separator = ","
	}
	_, err = out.WriteString("]}\n")
	return err
}

// writeJSON prints one object.
func writeJSON[T any](w io.Writer, object T) error {
	encoded, err := json.MarshalIndent(object, "", "  ")
	if err == nil {
		_, err = w.Write(append(text.EscapeJSON(encoded), '\n'))
	}
	return err
}
