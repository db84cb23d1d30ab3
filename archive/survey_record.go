package archive

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sort"

	"github.com/zeebo/xxh3"
)

// This file is the survey's ordered stage: it judges each frame by those before it.

func (s *survey) note(damage error) {
	if damage != nil {
		s.report.Damage = append(s.report.Damage, Damage{Err: damage})
	}
}

func (s *survey) misplaced(f *frame) {
	s.note(damaged("the order of the frames", at(errMisplaced, f.offset)))
}

func (s *survey) record(job *surveyJob) error {
	for _, damage := range job.found {
		s.note(damage)
	}
	f := &job.frame
	if f.kind == 0 {
		return nil
	}
	s.framesEnd = f.extent().End()
	switch f.kind {
	case kindBlock:
		s.recordBlock(job)
	case kindPage, kindMirror:
		if s.recordPage(job); errors.Is(job.err, ErrNewer) {
			return job.err
		}
	case kindTable:
		rows, err := f.parseTable()
		s.note(err)
		first := int64(len(s.index.tables)) * tableBlocks
		if len(s.report.Damage) == 0 && (f.number*tableBlocks != first || first >= int64(len(s.blocks)) ||
			!slices.Equal(rows, s.blocks[first:min(first+tableBlocks, int64(len(s.blocks)))])) {
			s.misplaced(f)
		}
		s.index.tables = append(s.index.tables, f.extent())
		s.sawAll = err == nil && len(job.found) == 0 && len(rows) < tableBlocks && f.number*tableBlocks+int64(len(rows)) == int64(len(s.blocks))
	case kindRoot:
		root, err := f.parseRoot()
		if s.root = root; err == nil && len(s.report.Damage) == 0 && !bytes.Equal(s.index.append(nil), f.payload) || f.number != 0 {
			s.root, err = nil, damaged("the index", at(errors.New("it does not agree with the frames"), f.offset))
		}
		s.note(err)
	default:
		if err := f.checkPayload(); err != nil {
			s.note(damaged("an optional frame", err))
		}
	}
	return nil
}

func (s *survey) recordBlock(job *surveyJob) {
	f := &job.frame
	size := int64(f.blockSize)
	s.startsWithBlock = s.startsWithBlock || f.offset == headerSize
	if f.number < int64(len(s.blocks)) || s.index.dataBytes%size != 0 {
		s.misplaced(f) // it repeats a number, or follows the short block that ends the data
		return
	}
	for int64(len(s.blocks)) < f.number {
		s.loseBlock(blockDamaged(int64(len(s.blocks)), errMissing), size, size)
	}
	if job.err != nil {
		s.loseBlock(job.err, size, int64(f.rawSize))
	} else {
		s.blocks = append(s.blocks, blockRef{f.extent(), job.method})
		s.index.dataBytes += int64(f.rawSize)
	}
	for _, gap := range job.gaps {
		s.index.gaps = appendRange(s.index.gaps, gap)
	}
	// Own content comes in order, so only duplicates wait here longer than they must.
	for len(s.current) > 0 && s.settle(s.current[0]) {
		s.current = s.current[1:]
	}
}

// name adds a file to one of the report's lists.
func (s *survey) name(list *[]string, file surveyedFile) {
	*list = append(*list, file.name)
	s.hurt[file.fileVersion] = true
}

// withoutSuperseded drops the names whose last entry is unhurt.
func (s *survey) withoutSuperseded(names []string) []string {
	return slices.DeleteFunc(names, func(name string) bool {
		return !s.hurt[fileVersion{name, s.contents[xxh3.HashString(name)]}]
	})
}

// settle reports whether all of an entry's content has gone by, and notes if it is incomplete.
func (s *survey) settle(file surveyedFile) bool {
	content := file.content
	if content.End() > s.index.dataBytes {
		return false
	}
	if content.overlaps(s.index.gaps) {
		s.name(&s.report.Incomplete, file)
	}
	return true
}

// loseBlock records that the next block, of the given size, is lost.
func (s *survey) loseBlock(cause error, blockSize, size int64) {
	number := int64(len(s.blocks))
	lost, damage := []Range{{number * blockSize, size}}, Damage{Err: cause}
	for _, file := range s.current {
		if file.content.overlaps(lost) {
			s.name(&damage.Files, file)
		}
	}
	s.damageOf[number] = len(s.report.Damage)
	s.report.Damage = append(s.report.Damage, damage)
	s.blocks, s.lost = append(s.blocks, blockRef{}), appendRange(s.lost, lost[0])
	s.index.dataBytes += size
}

func (s *survey) recordPage(job *surveyJob) {
	f := &job.frame
	inTurn := f.number == int64(len(s.index.pages))
	for int64(len(s.index.pages)) <= f.number {
		s.index.pages, s.pageSum = append(s.index.pages, pageRef{}), append(s.pageSum, [2]uint64{})
	}
	ref, which := &s.index.pages[f.number], 0
	if job.err == nil && job.page == nil && ref.entries == 0 {
		job.page, job.err = f.decodePage()
	}
	if s.note(job.err); job.err != nil {
		return
	}
	sum := [2]uint64{f.sum, uint64(f.rawSize)}
	if f.kind == kindMirror {
		which = 1
	}
	if ref.copies[which].Length != 0 || ref.entries > 0 && s.pageSum[f.number] != sum {
		s.misplaced(f)
		return
	}
	if ref.copies[which] = f.extent(); ref.entries > 0 {
		return
	}
	ref.entries, ref.least, ref.greatest, s.pageSum[f.number] = len(job.page.entries), job.page.least(), job.page.greatest(), sum

	// A stream can be extracted only if each page comes in turn, before the content that it owns.
	inTurn = inTurn && f.kind == kindPage
	for i := range job.page.entries {
		e := &job.page.entries[i]
		s.index.count(e)
		version := s.checkOrigin(e, f)
		if content := e.DataRange(); content.Length > 0 {
			inTurn = inTurn && (e.Origin != "" || content.Offset >= max(s.index.dataBytes, s.contentEnd))
			s.contentEnd = max(s.contentEnd, content.End())
			file := surveyedFile{version, content}
			s.blame(file, int64(f.blockSize))
			if !s.settle(file) {
				s.current = append(s.current, file)
			}
		}
	}
	if !inTurn && len(s.report.Damage) == 0 {
		s.misplaced(f)
	}
}

// checkOrigin makes sure that an entry comes out the same from its origin as from its blocks.
func (s *survey) checkOrigin(e *Entry, f *frame) fileVersion {
	var buffer [64]byte
	content := xxh3.Hash(appendRanges(appendNumber(appendNumber(appendNumber(buffer[:0], uint32(e.Mode.Type())), e.start), e.Size), e.Holes, 0))
	if e.Origin != "" && s.contents[xxh3.HashString(e.Origin)] != content && len(s.report.Damage) == 0 {
		s.note(damaged(fmt.Sprint("catalog page ", f.number), at(fmt.Errorf("%s is not like its origin", e.Name), f.offset)))
	}
	s.contents[xxh3.HashString(e.Name)] = content
	return fileVersion{e.Name, content}
}

// blame adds an entry to the blocks that are known to be lost and hold part of it.
func (s *survey) blame(file surveyedFile, blockSize int64) {
	content := file.content
	for _, lost := range rangesAfter(s.lost, content.Offset) {
		if lost.Offset >= content.End() {
			return
		}
		end := min(lost.End(), content.End())
		for number := max(lost.Offset, content.Offset) / blockSize; number*blockSize < end; number++ {
			s.name(&s.report.Damage[s.damageOf[number]].Files, file)
		}
	}
}

// rangesAfter returns those of ranges, which are in order, that end after offset.
func rangesAfter(ranges []Range, offset int64) []Range {
	return ranges[sort.Search(len(ranges), func(i int) bool { return ranges[i].End() > offset }):]
}

// conclude accounts for what never arrived. end is the damage that ended the scan, if any did.
func (s *survey) conclude(end error) {
	size := int64(s.scanner.blockSize)
	if s.root != nil {
		for s.index.dataBytes < s.root.dataBytes && s.index.dataBytes%size == 0 {
			s.loseBlock(blockDamaged(int64(len(s.blocks)), errMissing), size, min(size, s.root.dataBytes-s.index.dataBytes))
		}
		for len(s.index.pages) < len(s.root.pages) {
			s.index.pages = append(s.index.pages, pageRef{})
		}
	}
	for number, ref := range s.index.pages {
		if ref.entries == 0 {
			err := damaged(fmt.Sprint("catalog page ", number), errors.New("both copies are lost"))
			if s.root != nil && number < len(s.root.pages) {
				err = explainLoss(err, s.root.pages, number)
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
		s.report.Damage = append(s.report.Damage, Damage{cmp.Or(end, damaged("the catalog", errBeyondData)), cut})
	}
	for i := range s.report.Damage {
		s.report.Damage[i].Files = s.withoutSuperseded(s.report.Damage[i].Files)
	}
	s.report.Incomplete = s.withoutSuperseded(s.report.Incomplete)
	s.report.Info = s.index.info(s.scanner.blockSize, s.scanner.offset)
}
