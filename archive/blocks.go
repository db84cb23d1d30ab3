package archive

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"

	"github.com/huffar/huffar/block"
)

// BlockInfo describes a block.
type BlockInfo struct {
	Frame  Range // where it is in the archive
	Size   int   // decoded
	Method block.Method
}

// BlockInfo describes block n, counting from 0, from the index alone.
// If there is no such block, the error wraps [fs.ErrNotExist].
func (r *Reader) BlockInfo(n int64) (BlockInfo, error) {
	blocks := ceilDiv(r.index.dataBytes, int64(r.blockSize))
	if n < 0 || n >= blocks {
		return BlockInfo{}, fmt.Errorf("block %d: %w", n, fs.ErrNotExist)
	}
	number := n / tableBlocks
	rows, ok := r.tables.Get(number)
	if !ok {
		describe := func(err error) error { return damaged("a table of the index", err) }
		f, err := r.readFrame(nil, r.index.tables[number], kindTable, number, describe)
		if err == nil {
			rows, err = f.parseTable()
		}
		if err != nil {
			return BlockInfo{}, err
		}
		if int64(len(rows)) != min(tableBlocks, blocks-number*tableBlocks) {
			return BlockInfo{}, describe(at(errMisplaced, f.offset))
		}
		r.tables.Add(number, rows)
	}
	return BlockInfo{rows[n%tableBlocks].frame, r.sizeOfBlock(n), rows[n%tableBlocks].method}, nil
}

func (r *Reader) sizeOfBlock(n int64) int {
	return int(min(int64(r.blockSize), r.index.dataBytes-n*int64(r.blockSize)))
}

func (r *Reader) readBlockFrame(buffer *[]byte, n int64, where Range) (frame, error) {
	return r.readFrame(buffer, where, kindBlock, n, func(err error) error { return blockDamaged(n, err) })
}

func (r *Reader) findBlockFrame(buffer *[]byte, n int64) (frame, error) {
	info, err := r.BlockInfo(n)
	if err != nil {
		return frame{}, err
	}
	return r.readBlockFrame(buffer, n, info.Frame)
}

// ReadBlock returns the decoded bytes of block n, reading no other block. If part of them is
// padding for an incomplete file, they come with an error that wraps [ErrIncomplete].
func (r *Reader) ReadBlock(n int64) ([]byte, error) {
	b, err := r.decodeBlock(n)
	if err != nil {
		return nil, err
	}
	if len(b.gaps) > 0 {
		return b.data, fmt.Errorf("a file in block %d %w", n, ErrIncomplete)
	}
	return b.data, nil
}

func (r *Reader) decodeBlock(n int64) (decodedBlock, error) {
	decoder := takeDecoder()
	defer decoders.Put(decoder)
	var b decodedBlock
	f, err := r.findBlockFrame(&decoder.frame, n)
	if err == nil {
		err = f.decodeBlock(&decoder.Decoder, &b)
	}
	return b, err
}

// InspectBlock describes how block n is encoded, with the tables that it stores.
func (r *Reader) InspectBlock(n int64) ([]block.Section, error) {
	f, err := r.findBlockFrame(nil, n)
	if err != nil {
		return nil, err
	}
	_, encoded, err := f.splitBlock()
	if err != nil {
		return nil, err
	}
	sections, err := block.Inspect(encoded, f.rawSize)
	if err != nil {
		return nil, blockDamaged(n, decodeError(err, f.offset))
	}
	return sections, nil
}

// A decodedBlock is a block's bytes, and the gaps in them: ranges of the data stream that are
// padding for a file that could not be read.
type decodedBlock struct {
	data   []byte
	gaps   []Range
	method block.Method
}

// splitBlock checks a block's frame and returns its gaps and the encoded block.
func (f *frame) splitBlock() (gaps []Range, encoded []byte, err error) {
	if err := f.checkPayload(); err != nil {
		return nil, nil, blockDamaged(f.number, err)
	}
	r, start := fields{rest: f.payload}, f.number*int64(f.blockSize)
	gaps = r.ranges(f.rawSize, start, start+int64(f.rawSize))
	if r.err == nil && len(r.rest) == 0 {
		r.err = errShortRecord
	}
	if r.err != nil {
		return nil, nil, blockDamaged(f.number, at(r.err, f.offset))
	}
	return gaps, r.rest, nil
}

// decodeBlock decodes a block's frame into b, reusing its buffer.
func (f *frame) decodeBlock(decoder *block.Decoder, b *decodedBlock) error {
	gaps, encoded, err := f.splitBlock()
	if err != nil {
		return err
	}
	b.data, b.gaps, b.method = resize(b.data, f.rawSize), gaps, block.MethodOf(encoded)
	if err := decoder.Decode(b.data, encoded, uint64(f.number)); err != nil {
		return blockDamaged(f.number, decodeError(err, f.offset))
	}
	for _, gap := range gaps {
		if padding := b.data[gap.Offset%int64(f.blockSize):][:gap.Length]; bytes.Count(padding, []byte{0}) != len(padding) {
			return blockDamaged(f.number, at(errors.New("a gap is not zeros"), f.offset))
		}
	}
	return nil
}

// slice returns a part of the data stream, which starts in b, the block with the given number.
func (b *decodedBlock) slice(number, blockSize int64, part Range) ([]byte, error) {
	from := part.Offset - number*blockSize
	switch {
	case from+part.Length > int64(len(b.data)):
		return nil, blockDamaged(number, errBeyondData)
	case part.overlaps(b.gaps):
		return nil, fmt.Errorf("it %w", ErrIncomplete)
	}
	return b.data[from : from+part.Length], nil
}
