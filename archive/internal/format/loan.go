package format

import (
	"encoding/binary"
	"errors"
	"iter"

	"github.com/huffar/huffar/archive/internal/tree"
)

// Loans and parts are in docs/format.md, "Parts".

// A Part is another archive, which content is borrowed from.
type Part struct {
	Name      string
	Size      int64
	Blocks    int64
	BlockSize int
	ID        uint64
}

// A Loan is a range of a file's content, counted without the holes, that lies in a part.
type Loan struct {
	Range
	Part   *Part
	Start  int64      // in the part's data stream
	Blocks []BlockRef // one for each block that it touches
}

// A BlockRef locates a part's block, and binds its bytes.
type BlockRef struct {
	Frame Range
	Sum   uint64 // of the payload
}

// Borrowed adds up the lengths of loans.
func Borrowed(loans []Loan) int64 {
	total := int64(0)
	for i := range loans {
		total += loans[i].Length
	}
	return total
}

// Span returns the numbers of the first and the last block that the loan touches.
func (l *Loan) Span() (first, last int64) {
	size := int64(l.Part.BlockSize)
	return l.Start / size, (l.Start + l.Length - 1) / size
}

// Place returns one of those blocks.
func (l *Loan) Place(number int64) Place {
	first, _ := l.Span()
	return Place{Part: l.Part, Number: number, BlockRef: l.Blocks[number-first]}
}

// Places yields all of them.
func (l *Loan) Places() iter.Seq[Place] {
	return func(yield func(Place) bool) {
		first, last := l.Span()
		for number := first; number <= last; number++ {
			if !yield(l.Place(number)) {
				return
			}
		}
	}
}

// A Place is a block of the archive itself, or of a part.
type Place struct {
	Part   *Part // nil for the archive's own, which has no BlockRef either
	Number int64
	BlockRef
}

// A BlockKey is the same for two places only if they have the same bytes, and are fetched alike:
// that one of them can be read must prove that the other can.
type BlockKey struct {
	Stream uint64 // 0 for the archive's own
	Number int64
	Sum    uint64

	partName  string
	blockSize int
	frame     Range
}

// Key returns the place's key.
func (p *Place) Key() BlockKey {
	if p.Part == nil {
		return BlockKey{Number: p.Number}
	}
	return BlockKey{
		Stream:    p.Part.ID | 1,
		Number:    p.Number,
		Sum:       p.Sum,
		partName:  p.Part.Name,
		blockSize: p.Part.BlockSize,
		frame:     p.Frame,
	}
}

// A lenderState is what a loan may take from the page's last one of the same part.
type lenderState struct {
	part      *Part
	index     int   // among the parts of the page
	next      int64 // where in the part's data stream that loan ended
	lastBlock int64
	lastRef   BlockRef
}

func newLenderState(part *Part, index int) *lenderState {
	return &lenderState{part: part, index: index, lastBlock: -1}
}

func appendPart(b []byte, part *Part) []byte {
	b = appendText(b, part.Name)
	b = appendNumber(b, part.Size)
	b = appendNumber(b, part.Blocks)
	b = appendNumber(b, part.BlockSize)
	return le.AppendUint64(b, part.ID)
}

func (f *fields) part() *Part {
	part := new(Part)
	part.Name = f.text("a part's name length", MaxNameSize)
	part.Size = f.number("a part's size", MaxOffset)
	part.Blocks = f.number("a part's blocks", part.Size/FrameHeaderSize)
	part.BlockSize = int(f.number("a part's block size", MaxBlockSize))
	part.ID = f.uint64()
	if !tree.Valid(part.Name) || part.BlockSize < MinBlockSize || part.Blocks > MaxOffset/int64(part.BlockSize) {
		f.fail(errors.New("a part's name or sizes are out of range"))
	}
	return part
}

func (p *PageBuilder) appendLoans(b []byte, loans []Loan) []byte {
	b = appendNumber(b, len(loans))
	end := int64(0)
	for i := range loans {
		loan := &loans[i]
		b = appendNumber(b, loan.Offset-end)
		b = appendNumber(b, loan.Length)
		end = loan.End()

		state := p.lenders[*loan.Part]
		if state == nil {
			state = newLenderState(loan.Part, len(p.lenders))
			p.lenders[*loan.Part] = state
			b = appendNumber(b, state.index)
			b = appendPart(b, loan.Part)
		} else {
			b = appendNumber(b, state.index)
		}
		b = state.appendSource(b, loan)
	}
	return b
}

// appendSource appends where in its part a loan lies.
func (s *lenderState) appendSource(b []byte, loan *Loan) []byte {
	b = binary.AppendVarint(b, loan.Start-s.next)
	s.next = loan.Start + loan.Length
	first, last := loan.Span()
	refs := loan.Blocks
	if first == s.lastBlock && refs[0] == s.lastRef {
		refs = refs[1:] // neighbouring files share a block
	}
	b = appendNumber(b, len(refs))
	for _, ref := range refs {
		b = binary.AppendVarint(b, ref.Frame.Offset-s.lastRef.Frame.End())
		b = appendNumber(b, ref.Frame.Length)
		b = le.AppendUint64(b, ref.Sum)
		s.lastRef = ref
	}
	s.lastBlock = last
	return b
}

// loans reads those of a file with so many bytes of content.
func (p *pageParser) loans(length int64) []Loan {
	const minLoanSize = 5
	count := p.count("the number of loans", maxPageLoanBlocks-p.loanBlocks, minLoanSize)
	if count == 0 {
		p.fail(errors.New("an entry's list of loans is empty"))
	}
	loans := make([]Loan, 0, count)
	for end := int64(0); len(loans) < count && p.err == nil; {
		var loan Loan
		loan.Offset = end + p.number("a loan's offset", length-end)
		loan.Length = p.number("a loan's length", length-loan.Offset)
		end = loan.End()
		index := int(p.number("a part's number", int64(len(p.lenders))))
		if index == len(p.lenders) {
			p.lenders = append(p.lenders, newLenderState(p.part(), index))
		}
		if p.err == nil {
			p.source(&loan, p.lenders[index])
		}
		loans = append(loans, loan)
	}
	return loans
}

// source is the reverse of appendSource.
func (p *pageParser) source(loan *Loan, s *lenderState) {
	const minRefSize = 10
	part := s.part
	loan.Part = part
	loan.Start = s.next + p.signed()
	streamSize := part.Blocks * int64(part.BlockSize)
	if loan.Length == 0 || loan.Start < 0 || loan.Start > streamSize-loan.Length {
		p.fail(errors.New("a loan is empty, or lies outside its part"))
		return
	}
	s.next = loan.Start + loan.Length

	first, last := loan.Span()
	touched := last - first + 1
	given := int64(p.count("a loan's blocks", MaxLoanBlocks, minRefSize))
	repeats := given == touched-1 && first == s.lastBlock
	if given != touched && !repeats || touched > int64(maxPageLoanBlocks-p.loanBlocks) {
		p.fail(errors.New("a loan has the wrong number of blocks, or its page too many"))
		return
	}
	p.loanBlocks += int(touched)
	loan.Blocks = make([]BlockRef, 0, touched)
	if repeats {
		loan.Blocks = append(loan.Blocks, s.lastRef)
	}
	for range given {
		var ref BlockRef
		ref.Frame.Offset = s.lastRef.Frame.End() + p.signed()
		ref.Frame.Length = p.number("a block's size", int64(FrameHeaderSize+maxBlockPayload(part.BlockSize)))
		ref.Sum = p.uint64()
		inside := ref.Frame.Offset >= HeaderSize && ref.Frame.Offset <= part.Size-ref.Frame.Length
		if !inside || ref.Frame.Length <= FrameHeaderSize {
			p.fail(errors.New("a borrowed block lies outside its part"))
			return
		}
		loan.Blocks = append(loan.Blocks, ref)
		s.lastRef = ref
	}
	s.lastBlock = last
}
