package crypt

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"maps"
	"slices"
	"sync"
	"syscall"

	"filippo.io/age"

	"github.com/huffar/huffar/archive"
)

// A File decrypts at any offset, reading only the chunks of 64 KiB that hold it. Damage costs only its
// own chunks. It is safe for concurrent use, and is a source for [archive.NewReader].
type File struct {
	plain  io.ReaderAt
	source io.ReaderAt
	key    *fileKey
	start  int64 // of the first chunk
	size   int64
	stored int64 // the size of source
}

type markedSourceAt struct{ io.ReaderAt }

func (s markedSourceAt) ReadAt(b []byte, offset int64) (int, error) {
	n, err := s.ReaderAt.ReadAt(b, offset)
	return n, marked(err)
}

// Open reads the header and the last chunk of the age file that is the first size bytes of source.
// If that chunk is lost, the error wraps [archive.ErrTruncated], and only a [Reader] can give the rest.
func Open(source io.ReaderAt, size int64, keys *Keys) (*File, error) {
	announceHeader(source)
	if isArmored(readUpTo(source, 0, HeadSize)) {
		return nil, ErrArmored
	}
	stored := markedSourceAt{source}
	header, err := readHeader(io.NewSectionReader(stored, 0, size))
	if err != nil {
		return nil, err
	}
	f := &File{source: source, start: int64(len(header)) + nonceSize, stored: size}
	f.key, err = keys.unlock(header)
	if err != nil {
		return nil, err
	}
	f.plain, f.size, err = age.DecryptReaderAt(stored, size, f.key.identity)
	if errors.Is(err, syscall.EIO) {
		return nil, errNoEnd
	}
	if err != nil {
		return nil, unlessSource(err, errNoEnd)
	}
	return f, nil
}

// Size returns that of the plaintext.
func (f *File) Size() int64 { return f.size }

// Opener is as for a [Reader].
func (f *File) Opener() age.Recipient { return f.key.opener }

// ReadAt implements [io.ReaderAt]. It stops with a [*DamageError] at a chunk that does not decrypt.
func (f *File) ReadAt(b []byte, offset int64) (int, error) {
	switch {
	case offset < 0:
		return 0, fs.ErrInvalid
	case offset >= f.size:
		return 0, io.EOF
	}
	f.Prefetch(offset, int64(len(b))) // age asks for one chunk at a time
	n, err := f.plain.ReadAt(b, offset)
	if err == nil || err == io.EOF {
		return n, err
	}
	return n, unlessSource(err, &DamageError{Stored: f.chunksOf(offset+int64(n), 1)})
}

// chunksOf returns the bytes of the source that a range of the plaintext needs.
func (f *File) chunksOf(offset, length int64) archive.Range {
	first := offset / chunkSize
	after := (min(offset+length, f.size) + chunkSize - 1) / chunkSize
	from := f.start + first*storedChunkSize
	to := min(f.start+after*storedChunkSize, f.stored)
	return archive.Range{Offset: from, Length: max(to-from, 0)}
}

// Prefetch implements [archive.Prefetcher], for a source that does.
func (f *File) Prefetch(offset, length int64) { prefetch(f.Stored(offset, length)) }

// Stored returns the source, and the range of it that holds a range of the plaintext.
// Package archive looks through it, to read ahead as suits the source.
func (f *File) Stored(offset, length int64) (source io.ReaderAt, storedOffset, storedLength int64) {
	chunks := f.chunksOf(offset, length)
	return f.source, chunks.Offset, chunks.Length
}

// A Lenient reads zeros where its File is damaged, so that [archive.Verify] and [archive.Repair] go on
// and name what that costs. Zeros may have been there before, so ask it for its Damage too.
type Lenient struct {
	file  *File
	mutex sync.Mutex
	lost  map[archive.Range]bool
}

// Lenient returns a view of f for finding what survives.
func (f *File) Lenient() *Lenient { return &Lenient{file: f, lost: map[archive.Range]bool{}} }

// ReadAt implements [io.ReaderAt]. An unreadable sector counts as damage.
func (l *Lenient) ReadAt(b []byte, offset int64) (done int, err error) {
	for {
		n, err := l.file.ReadAt(b[done:], offset+int64(done))
		done += n
		if !errors.Is(err, archive.ErrDamaged) && !errors.Is(err, syscall.EIO) {
			return done, err
		}
		at := offset + int64(done)
		l.mutex.Lock()
		l.lost[l.file.chunksOf(at, 1)] = true
		l.mutex.Unlock()
		lost := int(min(int64(len(b)-done), chunkSize-at%chunkSize, l.file.size-at))
		clear(b[done : done+lost])
		done += lost
		if done == len(b) {
			return done, nil
		}
	}
}

// Damage returns an error for each run of chunks that were read and did not decrypt, in order.
func (l *Lenient) Damage() []*DamageError {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	byOffset := func(a, b archive.Range) int { return cmp.Compare(a.Offset, b.Offset) }
	var runs []*DamageError
	for _, chunk := range slices.SortedFunc(maps.Keys(l.lost), byOffset) {
		if len(runs) > 0 && runs[len(runs)-1].Stored.End() == chunk.Offset {
			runs[len(runs)-1].Stored.Length += chunk.Length
		} else {
			runs = append(runs, &DamageError{Stored: chunk})
		}
	}
	return runs
}
