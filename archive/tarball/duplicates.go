package tarball

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"hash"
	"io"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/archive"
)

// A record precedes its content, so a duplicate must be known before any of it is written.
// A small file is held in memory until its digest is known. A large one is hashed while it is
// written, unless it begins like an earlier one: then it is read to its end first.
//
// If the tar can be read again, the digest is a quick hash, and the bytes are compared. If not, it is SHA-256.

const (
	minDuplicate = 64 // about where a reference becomes smaller than the content
	maxHeld      = 2 << 20
	maxOriginals = 1 << 20
)

type digest [sha256.Size]byte

// An original is a file that later ones may share their content with.
type original struct {
	file   *added
	offset int64 // of its content in the tar
	shape  string
}

// duplicates finds files that repeat earlier ones. A nil one finds none.
type duplicates struct {
	tar        io.ReaderAt // nil if it cannot be read again
	hash       hash.Hash
	originals  map[digest]original
	beginnings map[uint64]bool // a quick hash of the size and the held bytes of each large file
	held       []byte
	compared   []byte
	spool      spool
}

func newDuplicates(tar io.ReaderAt) *duplicates {
	d := &duplicates{tar: tar, hash: sha256.New(), originals: map[digest]original{}, beginnings: map[uint64]bool{}}
	if tar != nil {
		d.hash = xxh3.New128()
	}
	return d
}

// A candidate is a regular file that is about to be added.
type candidate struct {
	entry    *archive.Entry
	content  io.Reader // without the holes
	offset   int64     // of the data in the tar
	verbatim bool      // the content is that data
	hashed   bool      // once content is read to its end, duplicates.hash has taken all of it
}

// find returns the earlier file with the size, the holes and the content of c, or nil.
// It replaces c.content with another reader of the same bytes.
func (d *duplicates) find(c *candidate) (*added, error) {
	size := c.entry.ContentSize()
	if d == nil || size < minDuplicate || !c.verbatim {
		return nil, nil
	}
	if d.held == nil {
		d.held = make([]byte, maxHeld)
	}
	held := d.held[:min(size, maxHeld)]
	if _, err := io.ReadFull(c.content, held); err != nil {
		return nil, err
	}
	c.hashed = true
	d.hash.Reset()
	d.hash.Write(shapeOf(c.entry))
	d.hash.Write(held)
	rest := io.TeeReader(c.content, d.hash)
	isWhole := int64(len(held)) == size
	var err error
	if !isWhole && d.beginsAlike(held, c.entry.Size) {
		rest, isWhole, err = d.readAhead(rest, c.offset+maxHeld, size-maxHeld)
	}
	c.content = io.MultiReader(bytes.NewReader(held), rest)
	if !isWhole || err != nil {
		return nil, err
	}
	earlier, ok := d.originals[d.sum()]
	if !ok || d.tar != nil && !d.equal(earlier, c, held) {
		return nil, nil
	}
	return earlier.file, nil
}

// shapeOf returns all that a duplicate takes from its origin, besides the content.
func shapeOf(e *archive.Entry) []byte {
	shape := binary.AppendVarint(nil, e.Size)
	shape = binary.AppendUvarint(shape, uint64(len(e.Holes)))
	for _, hole := range e.Holes {
		shape = binary.AppendVarint(shape, hole.Offset)
		shape = binary.AppendVarint(shape, hole.Length)
	}
	return shape
}

func (d *duplicates) sum() (sum digest) {
	d.hash.Sum(sum[:0])
	return sum
}

// beginsAlike reports whether an earlier file may have had this size and beginning.
func (d *duplicates) beginsAlike(held []byte, size int64) bool {
	key := xxh3.HashSeed(held, uint64(size))
	seen := d.beginnings[key]
	if len(d.beginnings) < maxOriginals {
		d.beginnings[key] = true
	}
	return seen
}

// readAhead reads r, which is at the given offset of the tar, to its end if it can. It returns another
// reader of the same bytes.
func (d *duplicates) readAhead(r io.Reader, offset, size int64) (again io.Reader, isWhole bool, err error) {
	if d.tar == nil {
		return d.spool.hold(r, size)
	}
	_, err = io.Copy(io.Discard, r)
	return io.NewSectionReader(d.tar, offset, size), true, err
}

// equal compares c with an earlier file in the tar. What cannot be read again counts as different.
func (d *duplicates) equal(earlier original, c *candidate, held []byte) bool {
	const step = 128 << 10 // divides maxHeld
	if earlier.shape != string(shapeOf(c.entry)) {
		return false
	}
	if d.compared == nil {
		d.compared = make([]byte, 2*step)
	}
	read := func(b []byte, offset int64) bool {
		n, _ := d.tar.ReadAt(b, offset)
		return n == len(b)
	}
	size := c.entry.ContentSize()
	for at := int64(0); at < size; at += step {
		length := min(step, size-at)
		theirs := d.compared[:length]
		ours := d.compared[step:][:length]
		if at < maxHeld {
			ours = held[at:][:length]
		} else if !read(ours, c.offset+at) {
			return false
		}
		if !read(theirs, earlier.offset+at) || !bytes.Equal(ours, theirs) {
			return false
		}
	}
	return true
}

// note makes an original of c, which was the last given to find, and has been written.
func (d *duplicates) note(c *candidate, file *added) {
	if c.hashed && len(d.originals) < maxOriginals {
		d.originals[d.sum()] = original{file, c.offset, string(shapeOf(c.entry))}
	}
}
