package disk

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/archive"
)

// A MissingSharesError names the shares that have not run to their end.
type MissingSharesError struct {
	Missing []int // in order
	Count   int
}

func (e *MissingSharesError) Error() string {
	var runs []string
	for first := 0; first < len(e.Missing); {
		last := first
		for last+1 < len(e.Missing) && e.Missing[last+1] == e.Missing[last]+1 {
			last++
		}
		run := strconv.Itoa(e.Missing[first])
		if last > first {
			run += "-" + strconv.Itoa(e.Missing[last])
		}
		runs = append(runs, run)
		first = last + 1
	}
	return fmt.Sprintf("of %d shares, these are not extracted: %s", e.Count, strings.Join(runs, ", "))
}

// FinishShares takes alone the step with which the last of count shares of [Extract] ends: it gives the
// directories their metadata, and removes the markers. It needs the shares' entries and options, but for Share.
// It succeeds if that is done already, and returns a [*MissingSharesError] if it is too early.
func FinishShares(ctx context.Context, source archive.Source, dir string, count int, options ExtractOptions) error {
	if err := (archive.Share{Count: count}).Check(); err != nil {
		return err
	}
	x, err := newExtractor(ctx, source, dir, options)
	if err != nil {
		return err
	}
	defer x.close()
	cut, err := x.newCut(source, count)
	if err != nil {
		return err
	}
	markers, err := openMarkers(x.dir, cut.key)
	if errors.Is(err, fs.ErrNotExist) {
		all := make([]int, count)
		for share := range all {
			all[share] = share
		}
		return &MissingSharesError{Missing: all, Count: count}
	}
	if err != nil {
		return err
	}
	defer markers.close()
	x.portion = &portion{cut: cut, markers: markers}
	missing, err := x.finishIfComplete(true)
	if err == nil && len(missing) > 0 {
		return &MissingSharesError{Missing: missing, Count: count}
	}
	return err
}

// finishIfComplete finishes the directories unless shares are missing. It names them all only if it is thorough.
func (x *extractor) finishIfComplete(thorough bool) (missing []int, err error) {
	markers := x.portion.markers
	for {
		if err := markers.awaitClaim(x.ctx); err != nil {
			return nil, err
		}
		marked, err := markers.list()
		if err != nil {
			return nil, err
		}
		othersWill := slices.Contains(slices.Collect(maps.Values(marked)), busySuffix)
		if !thorough && (len(marked) == 0 || othersWill) {
			markers.tidy()
			return nil, nil
		}
		awaiting, err := markers.readJournals(marked)
		if err != nil {
			return nil, err
		}
		missing, err := x.missingShares(marked, awaiting, thorough)
		if err != nil || len(missing) > 0 {
			return missing, err
		}
		if len(marked) == 0 {
			markers.tidy()
			return nil, nil
		}
		finished, err := x.claimAndFinish(marked)
		if finished || err != nil {
			return nil, err
		}
	}
}

// missingShares returns those that are busy, and those without a marker that have an entry left to place.
func (x *extractor) missingShares(marked map[int]string, awaiting map[uint64]finishing, thorough bool) ([]int, error) {
	missing := map[int]bool{}
	for share, suffix := range marked {
		if suffix == busySuffix {
			missing[share] = true
		}
	}
	if len(marked) == x.portion.count {
		return slices.Sorted(maps.Keys(missing)), nil
	}
	for a, err := range x.portion.allotments() {
		if err != nil && !errors.Is(err, archive.ErrDamaged) {
			return nil, err
		}
		if err != nil || marked[a.share] != "" || missing[a.share] || x.isInPlace(a.Entry, awaiting) {
			continue
		}
		missing[a.share] = true
		if !thorough {
			break
		}
	}
	return slices.Sorted(maps.Keys(missing)), nil
}

// isInPlace reports whether an entry seems to need no more work. It reads no content.
func (x *extractor) isInPlace(e *archive.Entry, awaiting map[uint64]finishing) bool {
	if e.Incomplete {
		return true // it is never extracted
	}
	dir, leaf, err := x.parentOf(&x.own.cursor, e.Name)
	if err != nil {
		return errors.Is(err, fs.ErrPermission) // a finished directory may shut out its owner
	}
	meetsOthers := x.portion.met[x.portion.spot(e.Name)] // then its metadata may be theirs
	info, err := dir.StatChild(leaf, false)
	switch {
	case err != nil:
		return errors.Is(err, fs.ErrPermission)
	case e.Mode.IsDir() && info.Mode == fs.ModeDir:
		isNoted := awaiting[xxh3.HashString(x.pathOf(e.Name))] != finishNothing
		return isNoted || meetsOthers || !leftUnfinished(&info, new(metadataOf(e)))
	}
	return x.options.Existing == Keep || meetsOthers || looksExtracted(&info, e)
}

// claimAndFinish reports false if another process has the claim, or has changed the markers.
func (x *extractor) claimAndFinish(marked map[int]string) (finished bool, err error) {
	markers := x.portion.markers
	release, err := markers.claim()
	if release == nil {
		return false, err
	}
	defer release()
	now, err := markers.list()
	if err != nil || !maps.Equal(now, marked) {
		return false, err
	}
	awaiting, err := markers.readJournals(marked)
	if err != nil {
		return false, err
	}
	if err := x.recallDirs(awaiting); err != nil {
		return false, err
	}
	x.finishDirs(false)
	for share := range marked {
		if err := unlessGone(markers.root.Remove(markers.path(share, doneSuffix))); err != nil {
			return false, err
		}
	}
	return true, nil
}

// recallDirs sets x.dirs to the directories of all shares, with the records that one whole run would have.
func (x *extractor) recallDirs(awaiting map[uint64]finishing) error {
	x.dirs = map[string]*destDir{"": {}}
	err := x.portion.each(func(e *archive.Entry) {
		above, _ := splitPath(e.Name)
		parent := x.recallDir(above)
		if !e.Mode.IsDir() {
			return
		}
		path := x.pathOf(e.Name)
		record := new(metadataOf(x.withLocalOwner(e)))
		f := x.dirs[path]
		if f != nil && f.record != nil && f.record.name != e.Name && record.mergeWith(f.record) {
			x.Notice(e.Name, errMerged)
		}
		if f == nil {
			f = &destDir{path: path, parent: parent, present: true}
			x.dirs[path] = f
		}
		f.record = record
	})
	for path, f := range x.dirs {
		if f.record != nil {
			f.finish = awaiting[xxh3.HashString(path)]
			f.foundPerm = f.record.perm
			f.strayACL = true
		}
	}
	return err
}

// recallDir returns the directory of the given name, which may not be chosen, or not have come yet.
func (x *extractor) recallDir(name string) *destDir {
	path := x.pathOf(name)
	if x.dirs[path] == nil {
		above, _ := splitPath(name)
		x.dirs[path] = &destDir{path: path, parent: x.recallDir(above), record: x.recordOf(name), present: true}
	}
	return x.dirs[path]
}
