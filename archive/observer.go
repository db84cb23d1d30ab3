package archive

import "errors"

// These types are how the sub-packages tell of a run over many files.

// ErrPartial is wrapped by the error of a run that finished, but with an [EventProblem].
var ErrPartial = errors.New("some files were skipped, changed or lost")

// An EventKind says how much an [Event] matters.
type EventKind int

// The kinds of event.
const (
	// EventDone is for each entry that is dealt with.
	EventDone EventKind = iota
	// EventNotice is for something that costs no content, such as metadata that could not be set.
	EventNotice
	// EventProblem is for a file that was skipped, changed or lost.
	EventProblem
)

// An Event is news of one file.
type Event struct {
	Kind EventKind
	Name string // empty if the names are not known
	Err  error  // nil for EventDone
}

// An Observer follows a run. Either function may be nil.
type Observer struct {
	// Event is called by one goroutine at a time.
	Event func(Event)
	// Progress is told of each run of bytes that is dealt with, from any goroutine.
	Progress func(bytes int64)
}

// Stats are the totals of a run.
type Stats struct {
	Entries  int64
	Bytes    int64 // the sizes of the regular files
	Problems int64
	Kept     int64 // names that existed, and were left as they were
}
