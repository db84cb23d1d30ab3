package disk

import (
	"cmp"
	"errors"
	"fmt"
	"hash/maphash"
	"io/fs"
	"math"
	"os"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// A share is extracted like a whole archive, with these differences:
//
//   - It finishes no directory, but notes each in its journal before it makes or changes it.
//   - A file gets its name only once it is whole and has its metadata. So a killed share leaves
//     nothing that would have to be told from the user's files and replaced.
//   - A directory may appear at any time, and a temporary file may be a sibling's.

// alreadyThere is the choice for a name that is just what the share would extract.
const alreadyThere = exclusive + 1

var errAlreadyThere = fmt.Errorf("%w, since it is extracted already", errKept)

// A portion is what a run knows as one of several shares. That of a run that is alone is nil.
type portion struct {
	*cut
	markers *markers
	tag     string      // follows the prefix in the names of its temporary files
	changed atomic.Bool // it has written to the destination, now or in a run that it resumes

	mutex      sync.Mutex
	journal    *os.File
	journalErr error
}

func (x *extractor) extractShare(source archive.Source) error {
	share := x.options.Share
	if err := share.Check(); err != nil {
		return err
	}
	cut, err := x.newCut(source, share.Count)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(x.dir, 0o777); err != nil {
		return err
	}
	markers, err := openMarkers(x.dir, cut.key)
	if err != nil {
		return err
	}
	defer markers.close()
	journal, resumed, err := markers.begin(share.Index)
	if err != nil {
		return err
	}
	p := &portion{cut: cut, markers: markers, journal: journal, tag: temporaryTag(share.Index)}
	p.changed.Store(resumed)
	x.portion = p

	err = markers.awaitClaim(x.ctx)
	if err == nil {
		err = x.fill(source, cut.entries(share.Index))
	}
	err = cmp.Or(err, p.journalErr, journal.Close())
	stats, _ := x.Result(nil)
	replaced := x.options.Existing == Replace && stats.Entries > 0
	switch {
	case !p.changed.Load() && !replaced && stats.Problems == 0:
		// Its entries speak for it, and a tree that was finished stays so.
		err = cmp.Or(err, markers.withdraw(share.Index))
	case err == nil:
		err = markers.end(share.Index)
	}
	if err != nil {
		return err
	}
	_, err = x.finishIfComplete(false)
	return err
}

func (p *portion) noteChange() {
	if p != nil {
		p.changed.Store(true)
	}
}

// noteDir leaves to the last share what a directory is to get.
func (p *portion) noteDir(f *destDir) {
	switch {
	case p == nil:
	case f.finish == finishAll:
		p.note(f.path, finishAll)
	case f.finish == finishTimeAndMode && f.foundPerm == f.record.perm:
		p.note(f.path, finishTimeAndMode)
	case f.finish == finishTimeAndMode:
		p.note(f.path, finishTime)
	}
}

func (p *portion) note(path string, finish finishing) {
	p.noteChange()
	p.mutex.Lock()
	defer p.mutex.Unlock()
	_, err := fmt.Fprintf(p.journal, journalLine, xxh3.HashString(path), finish)
	p.journalErr = cmp.Or(p.journalErr, err)
}

// hasDir reports whether any share has an entry for a directory.
func (p *portion) hasDir(name string) bool { return p != nil && p.dirs[xxh3.HashString(name)] }

// tagMark begins a tag. The random part of a name has no lower case.
const tagMark = "s"

// temporaryTag has four digits in base 36, which is enough for [archive.MaxShares].
func temporaryTag(share int) string {
	return fmt.Sprintf("%s%04s", tagMark, strconv.FormatInt(int64(share), 36))
}

func (x *extractor) temporaryName(leaf string) string {
	name := temporaryName(leaf)
	if x.portion == nil {
		return name
	}
	tag := x.portion.tag
	return name[:temporaryPrefixSize] + tag + name[temporaryPrefixSize+len(tag):]
}

// isSiblings reports whether a temporary file is another share's.
func (p *portion) isSiblings(temporary string) bool {
	rest := temporary[temporaryPrefixSize:]
	return p != nil && strings.HasPrefix(rest, tagMark) && !strings.HasPrefix(rest, p.tag)
}

// makeDirBesideSiblings is makeDir where others may be making the same directory.
func (x *extractor) makeDirBesideSiblings(w *worker, f *destDir, existing Existing) error {
	isNew := existing == exclusive
	if isNew || existing == Replace {
		x.portion.note(f.path, finishAll)
	}
	err := x.makeDirAlone(w, f, existing)
	if errors.Is(err, errCollision) && x.isSpelled(w, f.path) {
		err = x.makeDirAlone(w, f, Keep)
	}
	// A sibling may be replacing the same file, which takes it two steps.
	for retries := 2; err != nil && existing == Replace && retries > 0; retries-- {
		err = x.makeDirAlone(w, f, existing)
	}
	switch {
	case err != nil && isNew:
		x.portion.note(f.path, finishNothing) // what has the name is not this directory
	case f.made && !isNew:
		x.portion.note(f.path, finishAll)
	}
	return err
}

// isSpelled reports whether a path's directory lists it, and not just a name that it takes for the same.
func (x *extractor) isSpelled(w *worker, path string) bool {
	parent, leaf, err := x.open(&w.cursor, path)
	if err != nil {
		return false
	}
	dir, err := parent.OpenDir(".", false)
	if err != nil {
		return false
	}
	defer dir.Close()
	return x.list(dir).names[maphash.String(x.seed, leaf)]
}

// isAlreadyThere reports whether a file is what extracting e gives.
func (x *extractor) isAlreadyThere(dir fsys.Handle, leaf string, e *archive.Entry) bool {
	info, err := dir.StatChild(leaf, false)
	if err != nil || !looksExtracted(&info, e) {
		return false
	}
	unreadable := info.Mode.IsRegular() && info.Perm&0o400 == 0 && os.Geteuid() != 0
	return unreadable || x.isStartOf(dir, leaf, &info, e)
}

// looksExtracted compares metadata, and allows for what a destination narrows or clamps.
func looksExtracted(info *fsys.Info, e *archive.Entry) bool {
	if info.Mode != e.Mode.Type() || info.Mode.IsRegular() && info.Size != e.Size {
		return false
	}
	if info.Mode == fs.ModeSymlink && !info.HasOwner {
		return true // the portable layer sets no time on a link, so its target decides
	}
	seconds := e.ModTime.Unix()
	mayBeClamped := seconds < year1981 || seconds > math.MaxInt32
	hasMode := info.HasOwner && info.Mode != fs.ModeSymlink
	givesMore := hasMode && info.Perm&^e.UnixMode() != 0
	return !givesMore && (mayBeClamped || sameTime(info.ModTime, e.ModTime))
}
