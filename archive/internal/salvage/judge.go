package salvage

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
)

// This file is the survey's ordered stage: it judges each frame by those before it.

func (s *Survey) note(damage error) {
	if damage != nil {
		s.Damage = append(s.Damage, Damage{Err: damage})
	}
}

func (s *Survey) misplaced(f *format.Frame) {
	s.note(format.Damaged("the order of the frames", format.At(format.ErrMisplaced, f.Offset)))
}

func (s *Survey) record(job *surveyJob) error {
	for _, damage := range job.found {
		s.note(damage)
	}
	f := &job.frame
	if f.Kind == 0 {
		return nil
	}
	s.framesEnd = f.Extent().End()
	switch f.Kind {
	case format.KindBlock:
		s.recordBlock(job)
	case format.KindPage, format.KindMirror:
		s.recordPage(job)
		if errors.Is(job.err, format.ErrNewer) {
			return job.err
		}
	case format.KindTable:
		s.recordTable(job)
	case format.KindRoot:
		s.recordRoot(f)
	case format.KindSums:
		s.recordSums(f)
	case format.KindParts:
		var err error
		s.borrowed.listed, err = f.ParseParts()
		s.note(err)
	default:
		s.note(f.CheckPayload())
	}
	return nil
}

// Once there is damage, frames cannot be expected to agree with each other. So the functions
// below look for disagreement only while there is none.

func (s *Survey) recordTable(job *surveyJob) {
	f := &job.frame
	rows, err := f.ParseTable()
	s.note(err)
	first := len(s.index.Tables) * format.TableBlocks
	inTurn := f.Number == int64(len(s.index.Tables)) && first < len(s.blocks)
	agrees := inTurn && slices.Equal(rows, s.blocks[first:min(first+format.TableBlocks, len(s.blocks))])
	if !agrees && len(s.Damage) == 0 {
		s.misplaced(f)
	}
	s.index.Tables = append(s.index.Tables, f.Extent())

	isLast := len(rows) < format.TableBlocks && f.Number*format.TableBlocks+int64(len(rows)) == int64(len(s.blocks))
	s.sawAll = err == nil && len(job.found) == 0 && isLast
}

// recordSums matters since a later archive takes them on trust.
func (s *Survey) recordSums(f *format.Frame) {
	s.note(f.CheckPayload())
	from := min(f.Number*format.TableBlocks*8, int64(len(s.sums)))
	if len(s.Damage) == 0 && !bytes.Equal(f.Payload, s.sums[from:]) {
		s.note(f.Damaged(errDisagrees))
	}
}

var errDisagrees = errors.New("it does not agree with the frames")

func (s *Survey) recordRoot(f *format.Frame) {
	root, err := f.ParseRoot()
	disagrees := err == nil && len(s.Damage) == 0 && !bytes.Equal(s.index.Append(nil), f.Payload)
	if disagrees || f.Number != 0 {
		root, err = nil, f.Damaged(errDisagrees)
	}
	s.root = root
	s.note(err)
	if len(s.Damage) == 0 && !slices.Equal(s.borrowed.listed, s.borrowed.list.Parts) {
		s.note(format.Damaged("the list of parts", errDisagrees))
	}
}

func (s *Survey) recordBlock(job *surveyJob) {
	f := &job.frame
	size := int64(f.BlockSize)
	s.startsWithBlock = s.startsWithBlock || f.Offset == format.HeaderSize
	if f.Number < int64(len(s.blocks)) || s.index.DataBytes%size != 0 {
		s.misplaced(f) // it repeats a number, or follows the short block that ends the data
		return
	}
	for int64(len(s.blocks)) < f.Number {
		s.loseBlock(s.nextIsMissing(), size, size)
	}
	if job.err != nil {
		s.loseBlock(job.err, size, int64(f.RawSize))
	} else {
		s.blocks = append(s.blocks, format.Row{Frame: f.Extent(), Method: job.method})
		s.index.DataBytes += int64(f.RawSize)
		s.sums = format.AppendSum(s.sums, f.Sum)
	}
	for _, gap := range job.gaps {
		s.index.Gaps = format.AppendRange(s.index.Gaps, gap)
	}
	// Own content comes in order, so only duplicates wait here longer than they must.
	for len(s.current) > 0 && s.settle(s.current[0]) {
		s.current = s.current[1:]
	}
}

// name adds a file to one of the report's lists.
func (s *Survey) name(list *[]string, file surveyedFile) {
	*list = append(*list, file.name)
	s.hurt[file.fileVersion] = true
}

// withoutSuperseded drops the names whose last entry is unhurt.
func (s *Survey) withoutSuperseded(names []string) []string {
	return slices.DeleteFunc(names, func(name string) bool {
		return !s.hurt[fileVersion{name, s.contents[xxh3.HashString(name)]}]
	})
}

// settle reports whether all of an entry's content has gone by, and notes if it is incomplete.
func (s *Survey) settle(file surveyedFile) bool {
	content := file.content
	if content.End() > s.index.DataBytes {
		return false
	}
	if content.Overlaps(s.index.Gaps) {
		s.name(&s.Incomplete, file)
	}
	return true
}

func (s *Survey) nextIsMissing() error {
	return format.KindBlock.Damaged(int64(len(s.blocks)), format.ErrMissing)
}

// loseBlock records that the next block, of the given size, is lost.
func (s *Survey) loseBlock(cause error, blockSize, size int64) {
	number := int64(len(s.blocks))
	lost := []format.Range{{Offset: number * blockSize, Length: size}}
	damage := Damage{Err: cause}
	for _, file := range s.current {
		if file.content.Overlaps(lost) {
			s.name(&damage.Files, file)
		}
	}
	s.damageOf[number] = len(s.Damage)
	s.Damage = append(s.Damage, damage)
	s.blocks = append(s.blocks, format.Row{})
	s.lost = format.AppendRange(s.lost, lost[0])
	s.index.DataBytes += size
}

func (s *Survey) recordPage(job *surveyJob) {
	f := &job.frame
	inTurn := f.Kind == format.KindPage && f.Number == int64(len(s.index.Pages))
	for int64(len(s.index.Pages)) <= f.Number {
		s.index.Pages = append(s.index.Pages, format.PageRef{})
		s.pageSums = append(s.pageSums, pageSum{})
	}
	ref := &s.index.Pages[f.Number]
	known := ref.Entries > 0
	if job.err == nil && job.page == nil && !known {
		job.page, job.err = frames.DecodePage(f)
	}
	if job.err != nil {
		s.note(job.err)
		return
	}

	place := &ref.Page
	if f.Kind == format.KindMirror {
		place = &ref.Mirror
	}
	sum := pageSum{f.Sum, f.RawSize}
	if place.Length != 0 || known && s.pageSums[f.Number] != sum {
		s.misplaced(f)
		return
	}
	*place = f.Extent()
	if known {
		return
	}
	ref.PageBounds = job.page.Bounds()
	s.pageSums[f.Number] = sum

	// A stream can be extracted only if each page comes in turn, before the content that it owns.
	for i := range job.page.Records {
		inTurn = s.recordEntry(&job.page.Records[i], f) && inTurn
	}
	if !inTurn && len(s.Damage) == 0 {
		s.misplaced(f)
	}
}

// recordEntry reports whether any content of the entry's own is yet to come.
func (s *Survey) recordEntry(r *format.Record, f *format.Frame) bool {
	s.index.Count(r)
	version := s.checkOrigin(r, f)
	content := r.DataRange()
	file := surveyedFile{version, content}
	s.recordLoans(r, file)
	if content.Length == 0 {
		return true
	}
	inTurn := r.Origin != "" || content.Offset >= max(s.index.DataBytes, s.contentEnd)
	s.contentEnd = max(s.contentEnd, content.End())
	s.blame(file, int64(f.BlockSize))
	if !s.settle(file) {
		s.current = append(s.current, file)
	}
	return inTurn
}

// checkOrigin makes sure that an entry comes out the same from its origin as from its blocks.
func (s *Survey) checkOrigin(r *format.Record, f *format.Frame) fileVersion {
	content := r.ContentHash()
	if r.Origin != "" && s.contents[xxh3.HashString(r.Origin)] != content && len(s.Damage) == 0 {
		s.note(f.Damaged(fmt.Errorf("%s is not like its origin", r.Name)))
	}
	s.contents[xxh3.HashString(r.Name)] = content
	return fileVersion{r.Name, content}
}

// blame adds an entry to the blocks that are known to be lost and hold part of it.
func (s *Survey) blame(file surveyedFile, blockSize int64) {
	content := file.content
	for _, lost := range format.RangesAfter(s.lost, content.Offset) {
		if lost.Offset >= content.End() {
			return
		}
		end := min(lost.End(), content.End())
		for number := max(lost.Offset, content.Offset) / blockSize; number*blockSize < end; number++ {
			s.name(&s.Damage[s.damageOf[number]].Files, file)
		}
	}
}

// conclude accounts for what never arrived. end is the damage that ended the scan, if any did.
func (s *Survey) conclude(end error) {
	size := int64(s.scanner.BlockSize)
	if s.root != nil {
		for s.index.DataBytes < s.root.DataBytes && s.index.DataBytes%size == 0 {
			s.loseBlock(s.nextIsMissing(), size, min(size, s.root.DataBytes-s.index.DataBytes))
		}
		for len(s.index.Pages) < len(s.root.Pages) {
			s.index.Pages = append(s.index.Pages, format.PageRef{})
		}
	}
	for number, ref := range s.index.Pages {
		if ref.Entries == 0 {
			err := format.KindPage.Damaged(int64(number), errors.New("both copies are lost"))
			if s.root != nil && number < len(s.root.Pages) {
				err = s.root.ExplainLoss(err, number)
			}
			s.note(err)
		}
	}
	var cut []string
	for _, file := range s.current {
		if !s.settle(file) {
			s.name(&cut, file)
		}
	}
	if end != nil || cut != nil {
		s.Damage = append(s.Damage, Damage{cmp.Or(end, format.Damaged("the catalog", format.ErrBeyondData)), cut})
	}
	s.Damage = append(s.Damage, s.borrowed.damage...)
	for i := range s.Damage {
		s.Damage[i].Files = s.withoutSuperseded(s.Damage[i].Files)
	}
	s.Incomplete = s.withoutSuperseded(s.Incomplete)
}
