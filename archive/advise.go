package archive

import (
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"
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

// An advisor reads the frames of blocks for an Unpacker's workers.
type advisor struct {
	waited atomic.Bool

	mutex  sync.Mutex
	streak Range // of the archive: from where reading in sequence began, to the end of the advice
}

func (a *advisor) read(request *blockRequest, buffer *[]byte) (frame, error) {
	r, where := request.reader, request.where
	if a.waited.Load() {
		advise(r.source, a.next(where))
	}
	start := time.Now()
	f, err := r.readBlockFrame(buffer, request.number, where)
	if time.Since(start) > slowRead+time.Duration(where.Length)*slowReadByte {
		a.waited.Store(true)
	}
	return f, err
}

// next takes a range that is about to be read, and returns what to ask for that has not been yet.
func (a *advisor) next(where Range) Range {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	// Workers overtake each other, and pages lie between blocks, so a sequence may have small gaps.
	if where.End() < a.streak.Offset-where.Length || where.Offset > a.streak.End()+where.Length {
		a.streak = Range{Offset: where.Offset}
	}
	reach := min(adviceGrowth*(where.Offset-a.streak.Offset), mostAdvised)
	from := a.streak.End()
	length := max(where.End()+reach-from, 0)
	a.streak.Length += length
	return Range{from, length}
}

// advise has a range of source fetched, if that is a file or a section of one.
func advise(source io.ReaderAt, part Range) {
	switch source := source.(type) {
	case *os.File:
		willNeed(source, part)
	case *io.SectionReader:
		outer, start, _ := source.Outer()
		advise(outer, Range{start + part.Offset, part.Length})
	}
}
