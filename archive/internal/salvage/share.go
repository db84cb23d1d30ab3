package salvage

import (
	"context"
	"io"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
)

// A share surveys all frames but the blocks of other shares. Of those it believes what the index says:
// their place, method, checksum and gaps. The share that decodes a block compares just that with the index.
type share struct {
	index, count int64
	archive      *frames.Indexed

	next      int64    // the number of the block that should come next
	sums      []uint64 // those of one table
	sumsTable int64
}

// VerifyShare is Verify for one of count shares of the blocks.
func VerifyShare(
	ctx context.Context, file *io.SectionReader, index, count int, parts *frames.Parts, workers int,
) (*Survey, error) {
	archive, err := frames.Open(file, file.Size())
	if format.IsLoss(err) && index == 0 {
		return Verify(ctx, file, parts, workers) // without an index, only a whole scan can name what is lost
	}
	if err != nil {
		return nil, err
	}
	s := &Survey{borrowed: newBorrowed(ctx, parts, workers)}
	s.share = &share{index: int64(index), count: int64(count), archive: archive, sumsTable: -1}
	s.borrowed.share = s.share
	return s, s.run(ctx, file, workers)
}

// has cuts the archive's own blocks into runs.
func (s *share) has(number int64) bool { return number*s.count/s.archive.Blocks() == s.index }

// hasBorrowed deals out a part's blocks in turn, since it is not known beforehand which are borrowed.
func (s *share) hasBorrowed(key format.BlockKey) bool {
	if s == nil {
		return true
	}
	turn := key.Stream>>1 + uint64(key.Number)
	return turn%uint64(s.count) == uint64(s.index)
}

// note follows the frames that are read.
func (s *share) note(f *format.Frame) {
	if s != nil && f.Kind == format.KindBlock {
		s.next = f.Number + 1
	}
}

// skip reports whether the scanner was at another share's block. If so it has passed it, and job describes it.
func (s *share) skip(scanner *frames.Scanner, job *surveyJob) bool {
	if s == nil || s.next >= s.archive.Blocks() || s.has(s.next) || scanner.BlockSize != s.archive.BlockSize {
		return false
	}
	row, err := s.archive.Row(s.next)
	isHere := row.Frame.Offset == scanner.Offset && row.Frame.Length >= format.FrameHeaderSize
	if err != nil || !isHere || row.Frame.End() > s.archive.Size {
		return false // the scan finds out why
	}
	frame := format.Frame{
		Kind:      format.KindBlock,
		Number:    s.next,
		Size:      int(row.Frame.Length - format.FrameHeaderSize),
		RawSize:   s.archive.SizeOfBlock(s.next),
		BlockSize: s.archive.BlockSize,
		Sum:       s.sumOf(s.next),
		Offset:    row.Frame.Offset,
	}
	*job = surveyJob{frame: frame, buffer: job.buffer, trusted: true, method: row.Method, gaps: s.gapsOf(&frame)}
	scanner.Skip(row.Frame.Length)
	s.next++
	return true
}

// sumOf returns 0 if the archive lists no checksums.
func (s *share) sumOf(number int64) uint64 {
	table := number / format.TableBlocks
	if table != s.sumsTable {
		s.sums = s.archive.Sums(table)
		s.sumsTable = table
	}
	row := int(number % format.TableBlocks)
	if row >= len(s.sums) {
		return 0
	}
	return s.sums[row]
}

func (s *share) gapsOf(f *format.Frame) (gaps []format.Range) {
	start := f.Number * int64(f.BlockSize)
	end := start + int64(f.RawSize)
	for _, gap := range format.RangesAfter(s.archive.Root.Gaps, start) {
		if gap.Offset >= end {
			break
		}
		from := max(gap.Offset, start)
		gaps = append(gaps, format.Range{Offset: from, Length: min(gap.End(), end) - from})
	}
	return gaps
}
