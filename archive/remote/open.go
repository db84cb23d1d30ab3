package remote

import (
	"errors"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/huffar/huffar/archive/internal/transfer"
)

func (f *File) tailOf(size int64) span { return span{max(size-f.options.TailSize, 0), size} }

// open learns the size and whether ranges work, and fetches the tail. One request usually does it all.
func (f *File) open() error {
	r := &route{file: f}
	a, err := r.reach("-" + strconv.FormatInt(f.options.TailSize, 10))
	switch {
	case refusesRange(err):
		size, _ := unsatisfiable(err)
		a, err = r.tryBothEnds(size, nil)
	case err != nil || a.coding != "":
	case a.partial && a.version.size == unknown:
		a, err = r.findEnd(a)
	case !a.partial && mayServeRanges(a):
		a, err = r.tryBothEnds(a.version.size, a)
	}
	if err != nil {
		return err
	}
	if a != nil && a.partial && a.version.size != unknown {
		return f.openRanged(a)
	}
	f.download = &download{route: r}
	if err := f.download.begin(a); err != nil {
		return err
	}
	f.size = f.download.version.size
	return nil
}

func refusesRange(err error) bool {
	switch transfer.StatusOf(err) {
	case http.StatusRequestedRangeNotSatisfiable, http.StatusBadRequest, http.StatusNotImplemented:
		return true
	}
	return false
}

// mayServeRanges reports whether it is worth asking again after a whole file came. A server need not
// send Accept-Ranges to serve them (RFC 9110, 14.3).
func mayServeRanges(whole *answer) bool {
	small := whole.version.size != unknown && whole.version.size <= usualTail
	return !small && !strings.EqualFold(whole.response.Header.Get("Accept-Ranges"), "none")
}

// holdWhole is how long an unread download stays open while a range is tried. It is needed if the
// link works only once, but it blocks a server that answers one request at a time.
const holdWhole = time.Second

// tryBothEnds asks for a range with both ends, which is all that some object stores serve.
// whole is a download to fall back on, or nil. The answer is nil if a new one is needed.
func (r *route) tryBothEnds(size int64, whole *answer) (*answer, error) {
	if size == 0 {
		return nil, nil
	}
	want := span{0, 1}
	if size != unknown {
		want = r.file.tailOf(size)
	}
	release := time.AfterFunc(holdWhole, whole.close)
	a, err := r.reach(want.String())
	held := release.Stop() && whole != nil
	if err != nil && held {
		return whole, nil
	}
	if held {
		whole.close()
	}
	if refusesRange(err) {
		return nil, nil
	}
	if err == nil && a.partial && a.coding == "" && a.version.size == unknown {
		a.version.size = size
	}
	return a, err
}

// findEnd learns the size when the answer to a suffix range ends in "/*". If that is as long as was asked
// for, it ends where the file does. If not, it may have been shortened, so the end is where no more comes.
func (r *route) findEnd(a *answer) (*answer, error) {
	const maxSteps = 64
	if a.start > 0 && a.length() == r.file.options.TailSize {
		a.version.size = a.end
		return a, nil
	}
	for range maxSteps {
		a.close()
		next, err := r.reach(span{a.end, a.end + r.file.options.TailSize}.String())
		size, refused := unsatisfiable(err)
		if refused || errors.Is(err, errContentRange) { // some servers spell out an empty range
			a.version.size = max(size, a.end)
			a.span = span{}
			return a, nil
		}
		if refusesRange(err) {
			return nil, nil
		}
		if err != nil || !next.partial || next.coding != "" || next.version.size != unknown || next.end <= a.end {
			return next, err
		}
		a = next
	}
	return a, nil
}

func (f *File) openRanged(a *answer) error {
	defer a.close()
	f.ranged = true
	f.size = a.version.size
	f.target.Store(&target{file: f, version: a.version})
	where := f.tailOf(f.size)
	if a.end <= where.start {
		a.close()
		a = nil
	}
	tail := make([]byte, where.length())
	err := f.fetch(tail, where.start, a)
	f.tail = tail
	f.target.Load().served.Store(false) // the request that found a target says nothing of how long it lasts
	return err
}
