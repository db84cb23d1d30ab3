package cli

import (
	"encoding/json"
	"errors"
	"os"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

// A differencePrinter writes the lines of compare.
type differencePrinter struct {
	json    bool
	stop    func() // ends the run, once a line cannot be written
	failure error

	printed   int64
	missing   int64
	seen      []disk.Aspect
	extrasTop bool // something at the top of the directory is extra
}

type mismatchJSON struct {
	Path        string           `json:"path"`
	PathBase64  []byte           `json:"path_base64,omitempty"`
	Differences []differenceJSON `json:"differences"`
}

type differenceJSON struct {
	Kind    disk.Aspect `json:"kind"`
	Archive string      `json:"archive,omitempty"`
	Disk    string      `json:"disk,omitempty"`
	Offset  *int64      `json:"offset,omitempty"`
	Error   string      `json:"error,omitempty"`
}

// observer prints the differences as data, and leaves other events to the app.
func (p *differencePrinter) observer(a *app) archive.Observer {
	observer := a.observer()
	show := observer.Event
	observer.Event = func(e archive.Event) {
		differences, differs := errors.AsType[disk.Differences](e.Err)
		if !differs {
			show(e)
			return
		}
		p.note(e.Name, differences)
		if p.failure == nil {
			a.console.aside(func() { p.failure = p.print(e.Name, differences) })
		}
		if p.failure != nil {
			p.stop()
		}
		a.hintAtParts(e.Err)
	}
	return observer
}

func (p *differencePrinter) note(name string, differences disk.Differences) {
	p.printed++
	for _, d := range differences {
		if !slices.Contains(p.seen, d.Aspect) {
			p.seen = append(p.seen, d.Aspect)
		}
		if d.Aspect == disk.AspectMissing {
			p.missing++
		}
		if d.Aspect == disk.AspectExtra && !strings.Contains(name, "/") {
			p.extrasTop = true
		}
	}
}

func (p *differencePrinter) print(name string, differences disk.Differences) error {
	if !p.json {
		_, err := os.Stdout.WriteString(text.Name(name) + ": " + text.Escape(differences.Error()) + "\n")
		return err
	}
	row := mismatchJSON{Path: name, PathBase64: unlessUTF8(name)}
	for _, d := range differences {
		field := differenceJSON{Kind: d.Aspect, Archive: d.Archive, Disk: d.Disk}
		if d.Aspect == disk.AspectContent {
			field.Offset = &d.Offset
		}
		if d.Err != nil {
			field.Error = d.Err.Error()
		}
		row.Differences = append(row.Differences, field)
	}
	encoded, err := json.Marshal(row)
	if err == nil {
		_, err = os.Stdout.Write(append(text.EscapeJSON(encoded), '\n'))
	}
	return err
}

// hint names the flag that was likely forgotten, or returns "".
func (p *differencePrinter) hint(stats archive.Stats, hasNames bool) string {
	isSerious := func(aspect disk.Aspect) bool {
		return aspect == disk.AspectContent || !slices.Contains(disk.Ignorable(), aspect)
	}
	switch {
	case p.missing > 0 && p.missing == stats.Entries:
		return "no entry is on disk; -C names the directory that the archive's names start from"
	case p.extrasTop && !hasNames:
		return "--extra looked in the whole directory; give NAMEs to look only below them"
	case p.printed == stats.Problems && !slices.ContainsFunc(p.seen, isSerious):
		return "only metadata differs; '--ignore " + joinAspects(p.seen, ",") + "' leaves that out"
	}
	return ""
}
