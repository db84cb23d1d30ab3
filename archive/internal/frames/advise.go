package frames

import (
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/huffar/huffar/archive/internal/format"
)

// Each worker has one read in flight, which is too few for an archive on storage that waits. So once a
// read has waited, the system is told what comes next, and fetches it into its cache with many requests.

const (
	// A read from the system's cache takes far less than this.
	slowRead     = 500 * time.Microsecond
	slowReadByte = 2 * time.Nanosecond

	// The advice reaches adviceGrowth times as far as reading has gone in sequence, up to mostAdvised.
	// So little is fetched in vain for a small file.
	adviceGrowth = 4
	mostAdvised  = 16 << 20
)

// An Advisor watches the reads of blocks that are wanted in sequence. The zero value is ready to use.
type Advisor struct {
	waited atomic.Bool

	mutex  sync.Mutex
	streak format.Range // of the archive: from where reading in sequence began, to the end of the advice
}

// around has read called, which reads where in source.
func (a *Advisor) around(source io.ReaderAt, where format.Range, read func()) {
	if a == nil {
		read()
		return
	}
	if a.waited.Load() {
		advise(source, a.next(where))
	}
	start := time.Now()
	read()
	if time.Since(start) > slowRead+time.Duration(where.Length)*slowReadByte {
		a.waited.Store(true)
	}
}

// next takes a range that is about to be read, and returns what to ask for that has not been yet.
func (a *Advisor) next(where format.Range) format.Range {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	// Workers overtake each other, and pages lie between blocks, so a sequence may have small gaps.
	if where.End() < a.streak.Offset-where.Length || where.Offset > a.streak.End()+where.Length {
		a.streak = format.Range{Offset: where.Offset}
	}
	reach := min(adviceGrowth*(where.Offset-a.streak.Offset), mostAdvised)
	from := a.streak.End()
	length := max(where.End()+reach-from, 0)
	a.streak.Length += length
	return format.Range{Offset: from, Length: length}
}

// A section is an io.SectionReader, or has one.
type section interface {
	Outer() (r io.ReaderAt, offset, length int64)
}

// advise has a range of source fetched, if that is a file or a section of one.
func advise(source io.ReaderAt, part format.Range) {
	switch source := source.(type) {
	case *os.File:
		willNeed(source, part)
	case layer:
		stored, offset, length := source.Stored(part.Offset, part.Length)
		if part.Length > 0 {
			advise(stored, format.Range{Offset: offset, Length: length})
		}
	case section:
		outer, start, _ := source.Outer()
		advise(outer, format.Range{Offset: start + part.Offset, Length: part.Length})
	}
}
