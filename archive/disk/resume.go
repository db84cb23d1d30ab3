package disk

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// A run finishes what an earlier one left, and must tell that from what the user had. A run that
// fails gives its directories their recorded times, and modes that are writable for the owner.
// One that is killed leaves them with the sticky bit, which they have while they are being filled.

// unfinishedPerm is the mode that a directory is made with.
const unfinishedPerm = sticky | ownerAll

// indexed is a source that can be read in any order, from any goroutine.
type indexed interface {
	Lookup(name string) (*archive.Entry, error)
	OpenEntry(e *archive.Entry) *archive.File
}

// leftUnfinished reports whether a directory was being filled when a run was killed.
func leftUnfinished(info *fsys.Info, m *metadata) bool {
	const othersWrite = 0o002 // there the bit has its usual meaning
	perm := info.Perm &^ setgid
	switch {
	case m == nil:
		return perm == unfinishedPerm && int(info.UID) == os.Geteuid()
	case info.Perm == m.perm:
		return false
	case perm == unfinishedPerm:
		return true
	}
	return perm&sticky != 0 && perm&othersWrite == 0 && perm|ownerAll == m.perm&^setgid|unfinishedPerm
}

// reopen is called before a name is added to a directory. One that an earlier run made, and that
// has not changed since, becomes unfinished again.
func (x *extractor) reopen(w *worker, f *destDir) {
	x.portion.noteChange()
	if f.finish != finishIfChanged {
		return
	}
	f.finish = finishTimeAndMode
	x.portion.noteDir(f)
	if f.foundPerm == f.record.perm {
		x.chmodDir(w, f.path, x.whileFilling(f.foundPerm|unfinishedPerm))
	}
}

// whileFilling keeps a directory that already has its recorded group from handing it down, which
// it does not in an unbroken run.
func (x *extractor) whileFilling(perm uint32) uint32 {
	if x.options.Owners {
		return perm &^ setgid
	}
	return perm
}

// A temporary file's name begins with a hash of the name that it is to get, so that a later run
// removes those that it makes again, and not those of a run that extracts other files beside it.
const temporaryMark, temporaryPrefixSize, temporarySize = ".huffar-", 16, 24

func temporaryPrefix(leaf string) string {
	return fmt.Sprintf("%s%08x", temporaryMark, crc32.ChecksumIEEE([]byte(leaf)))
}

func temporaryName(leaf string) string {
	return temporaryPrefix(leaf) + rand.Text()[:temporarySize-temporaryPrefixSize]
}

func (l *listing) noteTemporary(name string) {
	if len(name) != temporarySize || !strings.HasPrefix(name, temporaryMark) {
		return
	}
	if l.temporaries == nil {
		l.temporaries = map[string][]string{}
	}
	prefix := name[:temporaryPrefixSize]
	l.temporaries[prefix] = append(l.temporaries[prefix], name)
}

func (x *extractor) removeTemporaries(w *worker, parent *destDir, leaf string) {
	if parent.before.temporaries == nil {
		return
	}
	for _, name := range parent.before.temporaries[temporaryPrefix(leaf)] {
		if x.portion.isSiblings(name) {
			continue
		}
		x.reopen(w, parent)
		if dir, err := w.cursor.At(x.dir, parent.path); err == nil {
			_ = dir.Remove(name) // if it stays, it is in nobody's way
		}
	}
}

var errShort = errors.New("kept, but it is only the start of the archived file")

// reconsider returns the choice for a name that exists: Replace in place of Keep, if a killed run
// was making it. Where that is likely but not sure, the file is kept and named.
func (x *extractor) reconsider(dir fsys.Handle, leaf string, p *placement) Existing {
	if p.existing == Refuse && x.portion != nil && x.isAlreadyThere(dir, leaf, p.Entry) {
		return alreadyThere
	}
	if p.existing != Keep {
		return p.existing
	}
	info, err := dir.StatChild(leaf, false)
	if err != nil {
		return Keep
	}
	short := info.Mode.IsRegular() && info.Size < p.Size
	// To a share, an unfinished directory is no sign of a killed run: a sibling may be filling it.
	begun := x.portion == nil && p.parent.interrupted && info.Links == 1 && !sameTime(info.ModTime, p.ModTime)
	switch {
	case !short && !begun || !x.isStartOf(dir, leaf, &info, p.Entry):
		return Keep
	case begun:
		return Replace
	}
	x.Notice(p.Name, errShort)
	return Keep
}

// mostComparing bounds the files that are compared with the archive at once, as each holds decoded blocks.
const mostComparing = 8

// isStartOf reports whether a file has e's type, and all or the first part of its content.
func (x *extractor) isStartOf(dir fsys.Handle, leaf string, info *fsys.Info, e *archive.Entry) bool {
	switch {
	case info.Mode != e.Mode.Type():
		return false
	case info.Mode == fs.ModeSymlink:
		target, err := dir.Readlink(leaf)
		return err == nil && target == e.Target
	case !info.Mode.IsRegular():
		return info.Major == e.Major && info.Minor == e.Minor
	case info.Size == 0:
		return true
	case info.Size > e.Size || x.index == nil:
		return false
	}
	x.comparing <- struct{}{}
	defer func() { <-x.comparing }()
	file, err := dir.Open(leaf, false)
	if err != nil {
		return false
	}
	defer file.Close()
	archived := x.index.OpenEntry(e)
	defer archived.Close() //nolint:errcheck // only a second Close fails
	got := make([]byte, min(info.Size, copyChunk))
	want := make([]byte, min(info.Size, copyChunk))
	for at := int64(0); at < info.Size; at += copyChunk {
		n := min(copyChunk, info.Size-at)
		_, diskErr := file.ReadAt(got[:n], at)
		_, archiveErr := io.ReadFull(archived, want[:n])
		if diskErr != nil || archiveErr != nil || x.ctx.Err() != nil || !bytes.Equal(got[:n], want[:n]) {
			return false
		}
	}
	return true
}

// mayLinkTo reports whether the hard link e may be made to origin. A file that was kept must be
// just what extracting e would give.
func (x *extractor) mayLinkTo(cursor *fsys.Cursor, origin string, e *archive.Entry) bool {
	fate := x.outcomes.get(x.key(origin)).fate
	if fate != kept {
		return fate != missed // another link may have just looked
	}
	result := missed
	dir, leaf, err := x.parentOf(cursor, origin)
	if err == nil && x.isAlike(dir, leaf, e) {
		result = keptAlike
	}
	x.outcomes.set(x.key(origin), outcome{fate: result})
	return result == keptAlike
}

func (x *extractor) isAlike(dir fsys.Handle, leaf string, e *archive.Entry) bool {
	info, err := dir.StatChild(leaf, false)
	if err != nil {
		return false
	}
	user, group := ownedAs(&info, e.Owner)
	sameOwner := user && group || !x.options.Owners || e.Owner == nil
	dropped := e.UnixMode() & (setuid | setgid) &^ info.Perm
	sameMode := info.Perm|dropped == e.UnixMode()
	sameSize := info.Size == e.Size || !e.Mode.IsRegular()
	// A link's mode is not set, and nor, on some systems, is its time.
	sameMetadata := info.Mode == fs.ModeSymlink || sameMode && sameTime(info.ModTime, e.ModTime)
	return sameOwner && sameSize && sameMetadata && x.isStartOf(dir, leaf, &info, e)
}
