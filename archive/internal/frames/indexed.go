package frames

import (
	"errors"
	"fmt"
	"io/fs"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/huffar/huffar/archive/internal/format"
)

const (
	cachedTables = 16
	// A source with a long delay is told about this far ahead.
	prefetchBytes  = 24 << 20
	prefetchBlocks = 1024
)

// An Indexed archive is a File whose frames can be found by number. It is safe for concurrent use.
type Indexed struct {
	File
	Root      *format.Root
	RootFrame format.BlockRef
	parts     *Parts
	tables    *lru.Cache[int64, []format.Row]
	rebuilt   []format.Row // in place of the tables
}

// Rebuilt returns an archive with an index that a scan has made. It has a row for each block.
func Rebuilt(file File, root *format.Root, rows []format.Row, parts *Parts) *Indexed {
	return &Indexed{File: file, Root: root, rebuilt: rows, parts: parts}
}

// Blocks returns the number of blocks.
func (x *Indexed) Blocks() int64 { return format.CeilDiv(x.Root.DataBytes, int64(x.BlockSize)) }

// SizeOfBlock returns the decoded size of block n.
func (x *Indexed) SizeOfBlock(n int64) int {
	size := int64(x.BlockSize)
	return int(min(size, x.Root.DataBytes-n*size))
}

// Row locates block n. If there is no such block, the error wraps [fs.ErrNotExist].
func (x *Indexed) Row(n int64) (format.Row, error) {
	if n < 0 || n >= x.Blocks() {
		return format.Row{}, fmt.Errorf("block %d: %w", n, fs.ErrNotExist)
	}
	if x.tables == nil {
		return x.rebuilt[n], nil
	}
	rows, err := x.table(n / format.TableBlocks)
	if err != nil {
		return format.Row{}, err
	}
	return rows[n%format.TableBlocks], nil
}

func (x *Indexed) table(number int64) ([]format.Row, error) {
	rows, ok := x.tables.Get(number)
	if ok {
		return rows, nil
	}
	frame, err := x.Fetch(nil, x.Root.Tables[number], format.KindTable, number)
	if err != nil {
		return nil, err
	}
	rows, err = frame.ParseTable()
	if err != nil {
		return nil, err
	}
	if int64(len(rows)) != min(format.TableBlocks, x.Blocks()-number*format.TableBlocks) {
		return nil, frame.Damaged(format.ErrMisplaced)
	}
	x.tables.Add(number, rows)
	return rows, nil
}

// BlockFrame fetches the frame of block n.
func (x *Indexed) BlockFrame(buffer *[]byte, n int64) (format.Frame, error) {
	row, err := x.Row(n)
	if err != nil {
		return format.Frame{}, err
	}
	return x.fetchBlock(buffer, n, row.Frame)
}

func (x *Indexed) fetchBlock(buffer *[]byte, n int64, where format.Range) (format.Frame, error) {
	frame, err := x.Fetch(buffer, where, format.KindBlock, n)
	if err == nil && frame.RawSize != x.SizeOfBlock(n) {
		return format.Frame{}, frame.Damaged(format.ErrMisplaced)
	}
	return frame, err
}

// Block fetches and decodes a block, into memory of its own.
func (x *Indexed) Block(place format.Place) (format.Block, error) {
	scratch := TakeScratch()
	defer scratch.Release()
	var b format.Block
	if place.Part != nil {
		err := x.parts.Decode(&place, scratch, nil, &b)
		return b, err
	}
	frame, err := x.BlockFrame(&scratch.Frame, place.Number)
	if err == nil {
		err = frame.DecodeBlock(&scratch.Decoder, &b)
	}
	return b, err
}

// Page decodes a page from its mirror, or failing that from its first copy. Mirrors lie together,
// so a listing reads them in few requests. accept may find a fault in the page, or be nil.
func (x *Indexed) Page(number int, accept func(*format.Page) error) (*format.Page, error) {
	ref := &x.Root.Pages[number]
	p, err := x.pageCopy(number, format.KindMirror, ref.Mirror, accept)
	if errors.Is(err, format.ErrDamaged) {
		p, err = x.pageCopy(number, format.KindPage, ref.Page, accept)
	}
	if errors.Is(err, format.ErrDamaged) {
		err = x.Root.ExplainLoss(err, number)
	}
	return p, err
}

func (x *Indexed) pageCopy(
	number int, kind format.Kind, where format.Range, accept func(*format.Page) error,
) (*format.Page, error) {
	frame, err := x.Fetch(nil, where, kind, int64(number))
	if err != nil {
		return nil, err
	}
	p, err := DecodePage(&frame)
	if err != nil {
		return nil, err
	}
	if p.Bounds() != x.Root.Pages[number].PageBounds {
		return nil, frame.Damaged(format.ErrMisplaced)
	}
	if accept != nil {
		if err := accept(p); err != nil {
			return nil, frame.Damaged(err)
		}
	}
	return p, nil
}

// Geometry implements [BlockSource].
func (x *Indexed) Geometry() Geometry {
	g := Geometry{BlockSize: x.BlockSize, Seekable: true}
	if isDelayed(x.Source) {
		g.Ahead = min(prefetchBytes/x.BlockSize, prefetchBlocks)
	}
	return g
}

// Parts implements [BlockSource].
func (x *Indexed) Parts() *Parts { return x.parts }

// Request implements [BlockSource].
func (x *Indexed) Request(number int64, into *Request) error {
	row, err := x.Row(number)
	into.archive = x
	into.where = row.Frame
	x.Prefetch(row.Frame)
	return err
}
