package tarball

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/tarball/internal/tarfile"
)

// maxFilled limits the zeros that stand in for the holes of one file, so that a small tar cannot take days.
const maxFilled = 64 << 30

// fitHoles returns the holes that an entry keeps, and its content without them. That is data,
// with zeros for what is not kept: parts of blocks, which export could not give back to a tar, and
// the smallest holes if there are too many.
func fitHoles(h *tarfile.Header, data io.Reader) (kept []archive.Range, content io.Reader, err error) {
	for _, hole := range h.Holes {
		from := hole.Offset + -hole.Offset&(blockSize-1)
		to := hole.End()
		if to != h.Size {
			to &^= blockSize - 1
		}
		if from < to {
			kept = append(kept, archive.Range{Offset: from, Length: to - from})
		}
	}
	if len(kept) > archive.MaxHoles {
		slices.SortFunc(kept, func(a, b archive.Range) int {
			return cmp.Or(cmp.Compare(b.Length, a.Length), cmp.Compare(a.Offset, b.Offset))
		})
		kept = slices.Clone(kept[:archive.MaxHoles])
		slices.SortFunc(kept, func(a, b archive.Range) int { return cmp.Compare(a.Offset, b.Offset) })
	}
	filled := format.TotalLength(h.Holes) - format.TotalLength(kept)
	switch {
	case filled == 0:
		return kept, data, nil
	case filled > maxFilled:
		return nil, nil, fmt.Errorf("it has over %d holes, and the rest are over %d GiB",
			archive.MaxHoles, maxFilled>>30)
	}
	return kept, &filler{data: data, holes: h.Holes, kept: kept}, nil
}

// A filler gives a sparse file's data, and zeros for the parts of its holes that are not kept.
type filler struct {
	data  io.Reader
	at    int64           // in the file
	holes []tarfile.Range // those that end after at
	kept  []archive.Range // likewise; each lies within one of holes
}

func (f *filler) Read(b []byte) (n int, err error) {
	if len(f.kept) > 0 && f.kept[0].Offset == f.at {
		f.at = f.kept[0].End()
		f.kept = f.kept[1:]
	}
	if len(f.holes) > 0 && f.holes[0].End() == f.at {
		f.holes = f.holes[1:]
	}
	switch {
	case len(f.holes) == 0:
		n, err = f.data.Read(b)
	case f.at < f.holes[0].Offset:
		n, err = f.data.Read(b[:min(int64(len(b)), f.holes[0].Offset-f.at)])
	default:
		end := f.holes[0].End()
		if len(f.kept) > 0 {
			end = min(end, f.kept[0].Offset)
		}
		n = int(min(int64(len(b)), end-f.at))
		clear(b[:n])
	}
	f.at += int64(n)
	return n, err
}

// withoutHoles is content that lacks its holes. A Writer seeks over those, which leaves nothing to do.
type withoutHoles struct{ io.Reader }

func (withoutHoles) Seek(int64, int) (int64, error) { return 0, nil }
