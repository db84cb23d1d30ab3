package tarball

import (
	"errors"
	"fmt"

	"github.com/huffar/huffar/archive/internal/report"
)

// maxKinds limits the notices that a tar can cause by making up keys or names.
const maxKinds = 20

// losses counts the metadata that is not kept, so that each kind is named once.
type losses struct {
	kinds  []*loss // in the order that they were met
	byText map[string]*loss
	varied map[string]int // how many kinds each general text has stood for
}

type loss struct {
	text        string
	first, last string // names of entries
	entries     int
}

// note counts a loss for the named entry. text says what is lost.
func (l *losses) note(name, text string) {
	kind := l.byText[text]
	if kind == nil {
		kind = &loss{text: text, first: name}
		l.kinds = append(l.kinds, kind)
		if l.byText == nil {
			l.byText = map[string]*loss{}
		}
		l.byText[text] = kind
	}
	if kind.entries == 0 || kind.last != name {
		kind.entries++
		kind.last = name
	}
}

// noteVaried is note for a text that quotes the tar. Once there are many such, general stands for new ones.
func (l *losses) noteVaried(name, text, general string) {
	switch {
	case l.byText[text] != nil:
	case l.varied[general] == maxKinds:
		text = general
	case l.varied == nil:
		l.varied = map[string]int{general: 1}
	default:
		l.varied[general]++
	}
	l.note(name, text)
}

func (l *losses) tell(r *report.Reporter) {
	for _, kind := range l.kinds {
		err := errors.New(kind.text)
		if kind.entries > 1 {
			err = fmt.Errorf("%w (%d entries in all)", err, kind.entries)
		}
		r.Notice(kind.first, err)
	}
}
