// Package lend turns the content of one archive's records into loans for another's.
package lend

import (
	"fmt"
	"path"
	"slices"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
)

const cachedTables, cachedHeaders = 16, 1024

// A Lender is the engine of archive.Lender.
type Lender struct {
	archive *frames.Indexed
	self    *format.Part
	sums    *lru.Cache[int64, []uint64] // by table; nil for one without a list
	headers *lru.Cache[int64, uint64]   // by block

	mutex sync.Mutex
	parts map[format.Part]*format.Part // the archive's own, as the borrower names them
}

// New returns a Lender for an archive that the borrower knows by name.
func New(archive *frames.Indexed, name string) *Lender {
	self := &format.Part{
		Name:      name,
		Size:      archive.Size,
		Blocks:    archive.Blocks(),
		BlockSize: archive.BlockSize,
		ID:        archive.RootFrame.Sum,
	}
	return &Lender{
		archive: archive,
		self:    self,
		sums:    frames.NewLRU[int64, []uint64](cachedTables),
		headers: frames.NewLRU[int64, uint64](cachedHeaders),
		parts:   map[format.Part]*format.Part{},
	}
}

// PositionOf returns where a part of a file starts in its content, if it is within the file and has no hole.
func PositionOf[R format.AnyRange](size int64, holes []R, within R) (position int64, ok bool) {
	part := format.Range(within)
	if part.Offset < 0 || part.Length < 0 || part.Length > size-part.Offset {
		return 0, false
	}
	position = part.Offset
	for _, r := range holes {
		hole := format.Range(r)
		if hole.End() > part.Offset {
			return position, hole.Offset >= part.End()
		}
		position -= hole.Length
	}
	return position, true
}

// Lend appends the loans for what source has in the given part of its file. They start at position
// in the borrower's content. After an error, loans is as it was.
func (l *Lender) Lend(
	loans []format.Loan, position int64, source *format.Content, part format.Range,
) ([]format.Loan, error) {
	var added []format.Loan
	for run := range source.Runs() {
		if run.Offset >= part.End() {
			break
		}
		from, to := max(run.Offset, part.Offset), min(run.End(), part.End())
		if from >= to {
			continue
		}
		loan := format.Loan{
			Range: format.Range{Offset: position, Length: to - from},
			Part:  l.partOf(&run),
			Start: run.Start + from - run.Offset,
		}
		if err := l.findBlocks(&loan, &run); err != nil {
			return nil, err
		}
		added = appendLoan(added, loan)
		position += loan.Length
	}
	blocks := 0
	for _, loan := range slices.Concat(loans[max(0, len(loans)-1):], added) {
		blocks += len(loan.Blocks)
	}
	if len(loans)+blocks > format.MaxLoanBlocks {
		return nil, errTooMany
	}
	for _, loan := range added {
		loans = appendLoan(loans, loan)
	}
	return loans, nil
}

var errTooMany = fmt.Errorf("it %w by borrowing: that is limited to %d blocks", format.ErrInvalid, format.MaxLoanBlocks)

// appendLoan joins a loan to the last if it goes on from there.
func appendLoan(loans []format.Loan, loan format.Loan) []format.Loan {
	if len(loans) == 0 {
		return append(loans, loan)
	}
	last := &loans[len(loans)-1]
	if last.Part != loan.Part || last.End() != loan.Offset || last.Start+last.Length != loan.Start {
		return append(loans, loan)
	}
	_, lastBlock := last.Span()
	firstBlock, _ := loan.Span()
	more := loan.Blocks
	if lastBlock == firstBlock {
		if last.Blocks[len(last.Blocks)-1] != more[0] { // two parts that only look alike
			return append(loans, loan)
		}
		more = more[1:]
	}
	last.Length += loan.Length
	last.Blocks = append(last.Blocks, more...)
	return loans
}

// partOf returns where a run lies, with a name that is relative to the borrower.
func (l *Lender) partOf(run *format.Run) *format.Part {
	if run.Loan == nil {
		return l.self
	}
	l.mutex.Lock()
	defer l.mutex.Unlock()
	part := l.parts[*run.Loan.Part]
	if part == nil {
		part = new(*run.Loan.Part)
		part.Name = path.Join(path.Dir(l.self.Name), part.Name)
		l.parts[*run.Loan.Part] = part
	}
	return part
}

func (l *Lender) findBlocks(loan *format.Loan, run *format.Run) error {
	first, last := loan.Span()
	if last-first >= format.MaxLoanBlocks || len(loan.Part.Name) > format.MaxNameSize {
		return errTooMany
	}
	loan.Blocks = make([]format.BlockRef, last-first+1)
	for number := first; number <= last; number++ {
		ref := run.Place(number).BlockRef
		if run.Loan == nil {
			var err error
			ref, err = l.ownBlock(number)
			if err != nil {
				return err
			}
		}
		loan.Blocks[number-first] = ref
	}
	return nil
}

// ownBlock takes a checksum from the table's list, or where there is none, from the block's header.
func (l *Lender) ownBlock(number int64) (format.BlockRef, error) {
	row, err := l.archive.Row(number)
	if err != nil {
		return format.BlockRef{}, err
	}
	table := number / format.TableBlocks
	sums, known := l.sums.Get(table)
	if !known {
		sums = l.archive.Sums(table)
		l.sums.Add(table, sums)
	}
	if sums != nil {
		return format.BlockRef{Frame: row.Frame, Sum: sums[number%format.TableBlocks]}, nil
	}
	sum, known := l.headers.Get(number)
	if !known {
		sum, err = l.archive.SumInHeader(number, row.Frame)
		if err != nil {
			return format.BlockRef{}, err
		}
		l.headers.Add(number, sum)
	}
	return format.BlockRef{Frame: row.Frame, Sum: sum}, nil
}
