// Package report serves an archive.Observer and keeps the totals of a run.
package report

import (
	"fmt"
	"sync"

	"github.com/huffar/huffar/archive"
)

// A Reporter is safe for concurrent use.
type Reporter struct {
	Observer archive.Observer
	mutex    sync.Mutex
	stats    archive.Stats
}

func (r *Reporter) report(kind archive.EventKind, name string, err error, add archive.Stats) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.stats.Entries += add.Entries
	r.stats.Bytes += add.Bytes
	r.stats.Problems += add.Problems
	if r.Observer.Event != nil {
		r.Observer.Event(archive.Event{Kind: kind, Name: name, Err: err})
	}
}

// Done reports an entry of the given size.
func (r *Reporter) Done(name string, bytes int64) {
	r.report(archive.EventDone, name, nil, archive.Stats{Entries: 1, Bytes: bytes})
}

// Notice reports something that costs no content.
func (r *Reporter) Notice(name string, err error) {
	r.report(archive.EventNotice, name, err, archive.Stats{})
}

// Problem reports a file that was skipped, changed or lost.
func (r *Reporter) Problem(name string, err error) {
	r.report(archive.EventProblem, name, err, archive.Stats{Problems: 1})
}

// Kept counts a name that existed and was left alone.
func (r *Reporter) Kept() {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.stats.Kept++
}

// Progress reports bytes that were dealt with.
func (r *Reporter) Progress(bytes int64) {
	if r.Observer.Progress != nil {
		r.Observer.Progress(bytes)
	}
}

// Result returns the totals, and err or else the error for any problems.
func (r *Reporter) Result(err error) (archive.Stats, error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if err == nil && r.stats.Problems > 0 {
		err = fmt.Errorf("%w: %d in all", archive.ErrPartial, r.stats.Problems)
	}
	return r.stats, err
}
