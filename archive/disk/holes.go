package disk

import (
	"bytes"
	"errors"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// A holeFinder is a file that says where its holes are. Its answers may be wrong.
type holeFinder interface {
	NextData(offset int64) (from, to int64, err error)
	ReadAt(b []byte, offset int64) (int, error)
}

// findHoles returns the holes of a file, or as many as an entry can hold.
// It returns none if an answer makes no sense, so that the file is read in full.
func findHoles[File holeFinder](file File, info *fsys.Info) []archive.Range {
	if !info.Sparse || info.Size <= pageSize {
		return nil
	}
	var holes []archive.Range
	for at := int64(0); at < info.Size && len(holes) < archive.MaxHoles; {
		from, to, err := file.NextData(at)
		switch {
		case errors.Is(err, fsys.ErrNoData):
			from, to = info.Size, info.Size
		case err != nil, from < at, to <= from:
			return nil
		}
		from = min(from, info.Size)
		if from > at {
			holes = append(holes, archive.Range{Offset: at, Length: from - at})
		}
		at = to
	}
	if len(holes) > 0 && looksEmpty(file, holes[0]) && looksEmpty(file, holes[len(holes)-1]) {
		return holes
	}
	return nil
}

// looksEmpty reads both ends of a hole. That catches a file system that calls everything a hole,
// and a file that has shrunk, which has no data past its new end either.
func looksEmpty[File holeFinder](file File, hole archive.Range) bool {
	probe := make([]byte, min(hole.Length, pageSize))
	for _, offset := range []int64{hole.Offset, hole.End() - int64(len(probe))} {
		n, _ := file.ReadAt(probe, offset)
		if bytes.Count(probe[:n], []byte{0}) != len(probe) {
			return false
		}
	}
	return true
}
