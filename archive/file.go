package archive

import (
	"io"
	"io/fs"
	"slices"
	"sort"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/format"
)

// A File is an open entry that is not a directory. Only a regular file has content.
// ReadAt may be called concurrently. Reading in sequence decodes the next blocks in parallel.
type File struct {
	reader *Reader
	entry  *Entry
	name   string // that it was opened by
	runs   []format.Run
	last   int64 // the last block of its own content

	position int64        // for Read and Seek
	readEnd  atomic.Int64 // of the last read, to notice a sequence
	closed   atomic.Bool
}

// OpenEntry opens an entry of r, without looking it up again.
func (r *Reader) OpenEntry(e *Entry) *File {
	f := &File{reader: r, entry: e, name: e.Name}
	f.last = (e.DataRange().End() - 1) / int64(r.archive.BlockSize)
	content := e.content()
	f.runs = slices.Collect(content.Runs())
	f.readEnd.Store(-1)
	return f
}

func (f *File) fail(op string, err error) error { return &fs.PathError{Op: op, Path: f.name, Err: err} }

// Stat describes the file. The result's Sys method returns the *Entry.
func (f *File) Stat() (fs.FileInfo, error) { return fileInfo{f.entry, f.name}, nil }

// Close makes later reads fail.
func (f *File) Close() error {
	if f.closed.Swap(true) {
		return f.fail("close", fs.ErrClosed)
	}
	return nil
}

// Read implements [io.Reader].
func (f *File) Read(b []byte) (int, error) {
	n, err := f.ReadAt(b, f.position)
	f.position += int64(n)
	if n > 0 && err == io.EOF {
		err = nil
	}
	return n, err
}

// Seek implements [io.Seeker].
func (f *File) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekStart:
	case io.SeekCurrent:
		offset += f.position
	case io.SeekEnd:
		offset += f.entry.Size
	default:
		offset = -1
	}
	if offset < 0 {
		return 0, f.fail("seek", fs.ErrInvalid)
	}
	f.position = offset
	return offset, nil
}

// ReadAt implements [io.ReaderAt]. Damage gives an error that wraps [ErrDamaged], and padding
// for what could not be archived one that wraps [ErrIncomplete].
func (f *File) ReadAt(b []byte, offset int64) (n int, err error) {
	switch {
	case f.closed.Load():
		return 0, f.fail("read", fs.ErrClosed)
	case offset < 0:
		return 0, f.fail("read", fs.ErrInvalid)
	case offset >= f.entry.Size:
		return 0, io.EOF
	}
	size := min(int64(len(b)), f.entry.Size-offset)
	// A kernel's read-ahead arrives a little out of order, so nearby counts as next.
	last := f.readEnd.Swap(offset + size)
	nearby := min(int64(f.reader.archive.BlockSize), 4*int64(len(b)))
	sequential := last >= 0 && max(offset-last, last-offset) <= nearby

	for int64(n) < size {
		read, err := f.readSome(b[n:size], offset+int64(n), sequential)
		if err != nil {
			return n, f.fail("read", err)
		}
		n += read
	}
	if n < len(b) {
		return n, io.EOF
	}
	return n, nil
}

// readSome fills the start of b, up to the next edge of a hole or a block.
func (f *File) readSome(b []byte, offset int64, sequential bool) (int, error) {
	want := int64(len(b))
	i := sort.Search(len(f.runs), func(i int) bool { return f.runs[i].End() > offset })
	if i == len(f.runs) || f.runs[i].Offset > offset {
		if i < len(f.runs) {
			want = min(want, f.runs[i].Offset-offset)
		}
		clear(b[:want])
		return int(want), nil
	}

	run := &f.runs[i]
	blockSize := run.BlockSize(int64(f.reader.archive.BlockSize))
	position := run.Start + offset - run.Offset
	number := position / blockSize
	last := f.last
	if run.Loan != nil {
		_, last = run.Loan.Span()
	}
	if !sequential {
		last = min(last, (position+want-1)/blockSize)
	}
	f.reader.cache.ReadAhead(run, number, last)
	block, err := f.reader.cache.Get(run.Place(number))
	if err != nil {
		return 0, err
	}
	length := min(want, run.End()-offset, blockSize-position%blockSize)
	data, err := block.Slice(format.Range{Offset: position, Length: length})
	return copy(b, data), err
}
