package disk

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"math"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// nowhere is the offset of a difference that has not been found.
const nowhere = math.MaxInt64

// A check is the comparison of one entry. Its pieces may be compared at the same time.
type check struct {
	entry       *archive.Entry
	path        string
	parent      *warmDir // may be nil
	withContent bool

	// The first piece to come has the file looked at, which sets these.
	looked      sync.Once
	info        fsys.Info
	identity    string      // as in an item
	sizeAgrees  bool        // it is a regular file of the right size, so its content decides
	differences Differences // in all but the content
	file        fsys.Handle // all pieces share it, since opening again makes some file systems forget what they have read
	isOpen      bool

	mutex               sync.Mutex
	remaining           int64
	differsAt           int64
	diskErr, archiveErr error
}

func (k *check) contentDifferences() Differences {
	var ds Differences
	if k.differsAt != nowhere {
		ds = append(ds, Difference{Aspect: AspectContent, Offset: k.differsAt})
	}
	if k.diskErr != nil {
		ds = append(ds, Difference{Aspect: AspectUnreadable, Err: k.diskErr})
	}
	if k.entry.Incomplete {
		ds = append(ds, Difference{Aspect: AspectLost, Err: archive.ErrIncomplete})
	} else if k.archiveErr != nil {
		ds = append(ds, Difference{Aspect: AspectLost, Err: k.archiveErr})
	}
	return ds
}

// isSettledBefore reports whether reading from offset on could tell nothing more.
func (k *check) isSettledBefore(offset int64) bool {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	return !k.sizeAgrees || !k.isOpen || !k.withContent || k.differsAt <= offset || k.diskErr != nil
}

func (k *check) note(differsAt int64, diskErr error) {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	k.differsAt = min(k.differsAt, differsAt)
	k.diskErr = cmp.Or(k.diskErr, diskErr)
}

// count takes down that a piece is done, and reports whether it was the last.
func (k *check) count(p archive.Piece) bool {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	k.archiveErr = cmp.Or(k.archiveErr, p.Err)
	k.remaining -= p.Length
	return k.remaining == 0
}

func (k *check) closeFile() {
	if k.isOpen {
		_ = k.file.Close() // it was only read
		k.isOpen = false
	}
}

// A checker is what each goroutine of Compare keeps.
type checker struct {
	*comparer
	cursor fsys.Cursor
}

// newChecker follows links on the way to an entry, as Create does in the paths that it is given.
// A directory of the archive that has become a link is found by its own entry.
func (c *comparer) newChecker(depth int) *checker {
	return &checker{comparer: c, cursor: fsys.Cursor{Depth: depth, Follow: true}}
}

func (w *checker) parentOf(path string) (dir fsys.Handle, leaf string, err error) {
	path, leaf = splitPath(path)
	dir, err = w.cursor.At(w.dir, path)
	return dir, leaf, err
}

// follows reports whether a link in the place of e stands for what it leads to.
func (w *checker) follows(e *archive.Entry) bool {
	return w.options.Dereference && e.Mode&fs.ModeSymlink == 0
}

func (w *checker) stat(path string, e *archive.Entry) (fsys.Info, error) {
	if fsys.CheckName(path) != nil {
		return fsys.Info{}, fs.ErrNotExist
	}
	dir, leaf, err := w.parentOf(path)
	if err != nil {
		return fsys.Info{}, err
	}
	return dir.StatChild(leaf, w.follows(e))
}

func (w *checker) checkPiece(k *check, p archive.Piece) {
	if w.ctx.Err() != nil {
		return
	}
	defer w.crew.Observe(time.Now(), len(p.Data))
	k.looked.Do(func() { w.look(k) })
	if p.Err == nil && p.Length > 0 && !k.isSettledBefore(p.Offset) {
		k.note(w.firstDifference(k, p.Offset, p.Data))
	}
	w.Progress(p.Length)
	if !k.count(p) {
		return
	}
	if k.withContent {
		w.finishContent(k, p)
	}
	k.closeFile()
}

// look compares all but the content.
func (w *checker) look(k *check) {
	if k.parent != nil && w.crew.Waiting() {
		k.parent.listed.Do(func() { w.list(k.parent.path) })
	}
	e := k.entry
	var it item
	var err error
	it.info, err = w.stat(k.path, e)
	it.kind = it.info.Mode
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR):
		k.differences = Differences{{Aspect: AspectMissing}}
		return
	case err == nil && it.kind != e.Mode.Type():
		k.differences = Differences{{Aspect: AspectType, Archive: typeText(e.Mode), Disk: typeText(it.kind)}}
		return
	case err == nil:
		err = w.describe(k, &it)
	}
	if err != nil {
		k.diskErr = err
		return
	}
	k.info = it.info
	k.identity = it.identity
	k.sizeAgrees = e.Mode.IsRegular() && e.Size == it.info.Size
	k.differences = metadataDifferences(e, &it)
	if len(it.notices) > 0 && w.heeds(AspectXattrs) {
		k.differences = append(k.differences, Difference{Aspect: AspectUnreadable, Err: it.notices[0]})
	}
	if e.HardLink && w.isApartFromOrigin(k) {
		k.differences = append(k.differences, Difference{Aspect: AspectLink, Archive: e.Origin})
	}
	k.differences = slices.DeleteFunc(k.differences, func(d Difference) bool {
		return !w.heeds(d.Aspect) || d.Aspect == AspectSubseconds && !w.heeds(AspectTime)
	})
}

// list is only for its effect on the system's cache, so it reports nothing.
func (w *checker) list(path string) {
	parent, leaf, err := w.parentOf(path)
	if err != nil {
		return
	}
	dir, err := parent.OpenDir(leaf, true)
	if err != nil {
		return
	}
	defer dir.Close()
	scratch := takeBuffer(64 << 10)
	defer scratch.release()
	_, _ = dir.Stat() // spares the access time
	_, _ = dir.Children(scratch.data)
}

// describe takes down what a stat does not give, and opens a regular file. One that cannot be opened
// is reached by its name, and reported only if its content is wanted.
func (w *checker) describe(k *check, it *item) error {
	parent, leaf, err := w.parentOf(k.path)
	if err != nil {
		return err
	}
	node := fsys.Node{Handle: parent, Name: leaf}
	switch it.kind {
	case 0:
		var openErr error
		k.file, _, openErr = openRegular(w.ctx, parent, leaf, w.follows(k.entry))
		k.isOpen = openErr == nil
		if k.isOpen {
			node = fsys.Node{Handle: k.file}
		} else if k.withContent {
			k.diskErr = openErr
		}
	case fs.ModeSymlink:
		it.target, err = parent.Readlink(leaf)
	case fs.ModeDir:
		dir, openErr := parent.OpenDir(leaf, w.follows(k.entry))
		if openErr == nil {
			defer dir.Close()
			node = fsys.Node{Handle: dir}
		}
	}
	it.describeNode(node)
	return err
}

// isApartFromOrigin is false where the origin is not on disk: it was not extracted, or is named as missing.
func (w *checker) isApartFromOrigin(k *check) bool {
	origin := w.pathOf(k.entry.Origin)
	if origin == "" {
		return false
	}
	info, err := w.stat(origin, k.entry)
	return err == nil && !info.SameFile(&k.info)
}

// firstDifference returns where the file first differs from want, which belongs at offset.
func (w *checker) firstDifference(k *check, offset int64, want []byte) (int64, error) {
	step := compareChunk // stays in the cache
	if w.crew.Waiting() {
		step = largestWrite
	}
	room := takeBuffer(min(len(want), step))
	defer room.release()
	for chunk := range slices.Chunk(want, step) {
		n, err := k.file.ReadAt(room.data[:len(chunk)], offset)
		if err != nil && err != io.EOF {
			return nowhere, err
		}
		got := room.data[:n]
		if !bytes.Equal(got, chunk) {
			return offset + int64(commonPrefix(got, chunk)), nil
		}
		offset += int64(n)
	}
	return nowhere, nil
}

// finishContent compares the holes, and sees that the file has held still, unless last was all of it.
func (w *checker) finishContent(k *check, last archive.Piece) {
	e := k.entry
	w.Progress(e.Size - e.ContentSize())
	if k.isSettledBefore(0) || last.Length == e.Size && e.Size > 0 {
		return
	}
	if len(e.Holes) > 0 {
		w.compareHoles(k)
	}
	// The kernel's own files say that they are empty.
	n, _ := k.file.Read(make([]byte, 1), e.Size)
	if n > 0 {
		k.note(e.Size, nil)
	}
	now, err := w.stat(k.path, e)
	if err != nil || !looksUnchanged(&k.info, &now) {
		k.note(nowhere, errChanged)
	}
}

// compareHoles reads those parts of the entry's holes that are not holes on disk too.
func (w *checker) compareHoles(k *check) {
	zeros := takeBuffer(compareChunk)
	defer zeros.release()
	clear(zeros.data)
	holes := k.entry.Holes
	onDisk := archive.Entry{Size: k.info.Size, Holes: findHoles(k.file, &k.info)}
	for extent := range onDisk.Extents() {
		for len(holes) > 0 && holes[0].Offset < extent.End() {
			end := min(holes[0].End(), extent.End())
			for at := max(holes[0].Offset, extent.Offset); at < end; at += compareChunk {
				if w.ctx.Err() != nil || k.isSettledBefore(at) {
					return
				}
				k.note(w.firstDifference(k, at, zeros.data[:min(compareChunk, end-at)]))
			}
			if holes[0].End() > extent.End() {
				break // it may reach the next extent too
			}
			holes = holes[1:]
		}
	}
}
