package archive

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
	"github.com/huffar/huffar/archive/internal/lend"
	"github.com/huffar/huffar/archive/internal/tree"
)

// A Part is another archive that entries borrow content from. Each borrowed block is bound by its
// checksum, so a part that is missing, swapped or damaged gives [ErrPart], and never other bytes.
type Part struct {
	// Name is relative to the directory of the archive that borrows, and has no ".." element.
	Name      string
	Size      int64
	Blocks    int64
	BlockSize int
	// ID tells apart most archives of one name.
	ID uint64
}

// A Loan is content of an entry that lies in a part.
type Loan struct {
	Part   Part
	Range  Range // of the part's data stream
	Offset int64 // in the entry's content, which is its file without the holes
}

// Loans returns what the entry borrows, in the order of its content.
func (e *Entry) Loans() []Loan {
	var loans []Loan
	for _, loan := range e.loans {
		loans = append(loans, Loan{Part: Part(*loan.Part), Range: Range{loan.Start, loan.Length}, Offset: loan.Offset})
	}
	return loans
}

// Parts returns all the archives that reading this one needs. Their own parts are not needed.
func (r *Reader) Parts() ([]Part, error) {
	frame, err := r.archive.Trailing(format.KindParts)
	if frame == nil || err != nil {
		return nil, err
	}
	listed, err := frame.ParseParts()
	var parts []Part
	for _, part := range listed {
		parts = append(parts, Part(part))
	}
	return parts, err
}

// A PartFile is a file that may be a part.
type PartFile interface {
	io.ReaderAt
	io.Closer
	Size() int64
}

// A PartFinder says where parts are. It must be safe for concurrent use.
type PartFinder interface {
	// FindPart opens each file that may be the part, the likeliest first. The name comes from an
	// archive, and is not to be trusted. With an error, it returns no file.
	FindPart(name string) ([]PartFile, error)
}

// SetParts says where the archive's parts are. Call it before reading any content.
func (r *Reader) SetParts(finder PartFinder) { setFinder(r.archive.Parts(), finder) }

// SetParts says where the archive's parts are. Call it before reading any content, and Close afterwards.
func (s *StreamReader) SetParts(finder PartFinder) { setFinder(s.stream.Parts(), finder) }

// Close closes the parts that are open. It leaves the stream alone.
func (s *StreamReader) Close() error {
	s.stream.Parts().Close()
	return nil
}

func setFinder(parts *frames.Parts, finder PartFinder) {
	parts.Close()
	parts.Find = nil
	if finder == nil {
		return
	}
	parts.Find = func(name string) (found []frames.PartFile, err error) {
		files, err := finder.FindPart(name)
		for _, file := range files {
			found = append(found, file)
		}
		return found, err
	}
}

// PartsIn finds parts in local directories: by their whole names, and then by their last elements.
// No name leads outside a directory, not through a symbolic link either.
func PartsIn(dirs ...string) PartFinder { return &localParts{dirs} }

type localParts struct{ dirs []string }

func (l *localParts) FindPart(name string) (files []PartFile, err error) {
	names := []string{name}
	if path.Base(name) != name {
		names = append(names, path.Base(name))
	}
	for _, dir := range l.dirs {
		for _, name := range names {
			file, openErr := openPartIn(dir, filepath.FromSlash(name))
			if openErr == nil {
				files = append(files, file)
			} else if !errors.Is(openErr, os.ErrNotExist) {
				err = openErr
			}
		}
	}
	if len(files) > 0 {
		return files, nil
	}
	return nil, err
}

func openPartIn(dir, name string) (PartFile, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	info, err := root.Stat(name)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() { // opening a FIFO would wait
		return nil, fmt.Errorf("%s is not a regular file", filepath.Join(dir, name))
	}
	file, err := root.Open(name)
	if err != nil {
		return nil, err
	}
	return struct {
		*io.SectionReader
		io.Closer
	}{io.NewSectionReader(file, 0, info.Size()), file}, nil
}

// A Lender lets the entries of a new archive borrow content from an existing one, and from that one's
// parts directly. It decodes nothing. It is safe for concurrent use.
type Lender struct {
	lender *lend.Lender
}

// NewLender returns a Lender for r, which the new archive is to know by the given [Part] name.
func NewLender(r *Reader, name string) (*Lender, error) {
	if !tree.Valid(name) || len(name) > MaxNameSize {
		return nil, fmt.Errorf("%q %w as a part: its name is not a clean relative path", name, ErrInvalid)
	}
	return &Lender{lend.New(r.archive, name)}, nil
}

// LendAll gives e the size, the holes and the content of from, an entry of the Lender's archive.
// A [Writer] then needs no content for e. If from is incomplete, so is e.
func (l *Lender) LendAll(e, from *Entry) error {
	source := from.content()
	loans, err := l.lender.Lend(nil, 0, &source, format.Range{Length: from.Size})
	if err != nil {
		return fmt.Errorf("%s: %w", e.Name, err)
	}
	e.Size = from.Size
	e.Holes = from.Holes
	e.loans = loans
	e.lent = true
	e.borrowsGaps = from.Incomplete && len(loans) > 0
	return nil
}

// Lend says that a part of e's file has the bytes that from has at offset, so that a [Writer] does not
// store it. Neither range may touch a hole, and e's must come in ascending order.
// After an error, e is as it was; if that wraps [ErrInvalid], e may borrow no more.
func (l *Lender) Lend(e *Entry, part Range, from *Entry, offset int64) error {
	if from.Incomplete {
		return fmt.Errorf("%s: %w", from.Name, ErrIncomplete)
	}
	var loans []format.Loan
	if e.lent {
		loans = e.loans
	}
	position, inFile := lend.PositionOf(e.Size, e.Holes, part)
	_, inSource := lend.PositionOf(from.Size, from.Holes, Range{offset, part.Length})
	if !inFile || !inSource || len(loans) > 0 && position < loans[len(loans)-1].End() {
		return fmt.Errorf("%s %w: a loan is out of order or out of range", e.Name, ErrInvalid)
	}
	source := from.content()
	loans, err := l.lender.Lend(loans, position, &source, format.Range{Offset: offset, Length: part.Length})
	if err != nil {
		return fmt.Errorf("%s: %w", e.Name, err)
	}
	e.loans = loans
	e.lent = true
	return nil
}

// A Stamp is what lets a later archive borrow a file's content without reading it, or find it
// under another name. A field that is zero says nothing.
type Stamp struct {
	Inode      uint64
	ChangeTime int64 // in nanoseconds since 1970
	// Hint is a hash of the content, or of samples of it. Files with one hint may still differ.
	Hint uint32
	// Link is the same for all names of one file, whichever machine archived them.
	Link [16]byte
}

// StampOf returns the stamp of an entry of r. It is zero if there is none, or if it is damaged.
func (r *Reader) StampOf(e *Entry) Stamp {
	if e.ordinal == 0 {
		return Stamp{}
	}
	return Stamp(r.catalog.Stamp(e.ordinal - 1))
}

// A Shard labels an archive as one of those that a plan cuts a tree into.
type Shard struct {
	Plan         [16]byte
	Index, Count int
}

// Shard returns the archive's label, which is zero if it has none.
func (r *Reader) Shard() (Shard, error) {
	frame, err := r.archive.Trailing(format.KindShard)
	if frame == nil || err != nil {
		return Shard{}, err
	}
	shard, err := frame.ParseShard()
	return Shard(shard), err
}

// Check returns nil if finder has a file with the part's size and index, and else an error that
// wraps [ErrPart]. It reads no block: only [Verify] proves that the content is there.
func (p Part) Check(finder PartFinder) error {
	var parts frames.Parts
	setFinder(&parts, finder)
	defer parts.Close()
	return parts.Check((*format.Part)(&p))
}
