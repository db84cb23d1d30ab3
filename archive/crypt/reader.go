package crypt

import (
	"bufio"
	"bytes"
	"io"

	"filippo.io/age"
	"filippo.io/age/armor"

	"github.com/huffar/huffar/archive"
)

// A Reader decrypts a file in order. It gives only bytes that are authentic, and cannot pass damage.
type Reader struct {
	plain  io.Reader
	source *countedSource
	key    *fileKey
	start  int64 // of the first chunk
	given  int64
}

type countedSource struct {
	io.Reader
	ended bool
}

func (s *countedSource) Read(b []byte) (int, error) {
	n, err := s.Reader.Read(b)
	s.ended = err == io.EOF
	return n, err
}

type markedSource struct{ io.Reader }

func (s markedSource) Read(b []byte) (int, error) {
	n, err := s.Reader.Read(b)
	return n, marked(err)
}

// NewReader reads the header of the age file in source, which may be in the text form.
func NewReader(source io.Reader, keys *Keys) (*Reader, error) {
	buffered := bufio.NewReader(markedSource{source})
	source = buffered
	head, _ := buffered.Peek(HeadSize) // an error comes again
	if isArmored(head) {
		source = armor.NewReader(buffered)
	}
	var seen bytes.Buffer
	header, err := readHeader(io.TeeReader(source, &seen))
	if err != nil {
		return nil, err
	}
	r := &Reader{start: int64(len(header)) + nonceSize}
	r.key, err = keys.unlock(header)
	if err != nil {
		return nil, err
	}
	r.source = &countedSource{Reader: io.MultiReader(&seen, source)}
	r.plain, err = age.Decrypt(r.source, r.key.identity)
	if err != nil {
		return nil, unlessSource(err, errNoEnd)
	}
	return r, nil
}

// Read implements [io.Reader]. At a chunk that does not decrypt, the error is a [*DamageError], or
// wraps [archive.ErrTruncated] if that is the last.
func (r *Reader) Read(b []byte) (int, error) {
	n, err := r.plain.Read(b)
	r.given += int64(n)
	switch {
	case err == nil || err == io.EOF:
		return n, err
	case r.source.ended:
		return n, unlessSource(err, errNoEnd)
	}
	chunk := archive.Range{Offset: r.start + r.given/chunkSize*storedChunkSize, Length: storedChunkSize}
	return n, unlessSource(err, &DamageError{Stored: chunk})
}

// Opener returns the public side of the key that opened the file, or nil if that is of an unknown type.
func (r *Reader) Opener() age.Recipient { return r.key.opener }
