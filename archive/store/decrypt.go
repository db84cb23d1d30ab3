package store

import (
	"errors"
	"fmt"
	"io"
	"os"

	"filippo.io/age"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/crypt"
)

// Decrypt has the input give the plaintext, if it is an age file, and does nothing otherwise.
// Call it before reading. After an error from an input that can seek, that is as it was.
func (in *Input) Decrypt(keys *crypt.Keys) error {
	err := in.decrypt(keys)
	if err != nil {
		return fmt.Errorf("%s: %w", in.Name, err)
	}
	return nil
}

func (in *Input) decrypt(keys *crypt.Keys) error {
	if !in.IsEncrypted() {
		return nil
	}
	if in.ReaderAt == nil {
		return in.decryptInOrder(keys)
	}
	file, err := crypt.Open(in.ReaderAt, in.Size, keys)
	if errors.Is(err, crypt.ErrArmored) {
		return in.decryptInOrder(keys)
	}
	if err != nil {
		return err
	}
	in.giveFile(file)
	in.Opener = file.Opener()
	return nil
}

// IsEncrypted reports whether the input is an age file that is yet to be decrypted. It takes no byte from Reader.
func (in *Input) IsEncrypted() bool {
	switch {
	case in.Decrypted:
		return false
	case in.ReaderAt != nil:
		return crypt.IsEncrypted(in.ReaderAt, in.Size)
	}
	head := make([]byte, crypt.HeadSize)
	n, err := io.ReadFull(in.Reader, head)
	in.Reader = &replay{head: head[:n], err: err, rest: in.Reader}
	return crypt.StartsEncrypted(head[:n])
}

// replay gives again what was taken from a reader, with the error that ended it.
type replay struct {
	head []byte
	err  error
	rest io.Reader
}

func (r *replay) Read(b []byte) (int, error) {
	switch {
	case len(r.head) > 0:
		n := copy(b, r.head)
		r.head = r.head[n:]
		return n, nil
	case errors.Is(r.err, io.ErrUnexpectedEOF):
		return 0, io.EOF
	case r.err != nil:
		return 0, r.err
	}
	return r.rest.Read(b)
}

func (in *Input) giveFile(file *crypt.File) {
	in.Reader = &aheadReader{file: file, from: file}
	in.ReaderAt = file
	in.Size = file.Size()
	in.Decrypted = true
}

// aheadReader reads a decrypted file in order, with requests to a server in parallel.
type aheadReader struct {
	file                *crypt.File
	from                io.ReaderAt // file, or a view of it
	position, announced int64
}

func (r *aheadReader) Read(b []byte) (int, error) {
	const step, ahead = 2 << 20, 16 << 20
	for ; r.announced < min(r.position+ahead, r.file.Size()); r.announced += step {
		r.file.Prefetch(r.announced, step)
	}
	n, err := r.from.ReadAt(b, r.position)
	r.position += int64(n)
	return n, err
}

func (in *Input) decryptInOrder(keys *crypt.Keys) error {
	source := in.Reader
	if in.ReaderAt != nil && in.Info != nil {
		source = io.NewSectionReader(in.ReaderAt, 0, in.Size) // so that Reader stays as it was
	}
	r, err := crypt.NewReader(source, keys)
	if err != nil {
		return err
	}
	in.Reader = r
	in.ReaderAt = nil
	in.Decrypted = true
	in.Opener = r.Opener()
	return nil
}

// DecryptDamaged is [Input.Decrypt] for verifying and repairing. What does not decrypt reads as zeros.
// Where age must read in order, as in a pipe or a file without its end, the input instead ends at the
// first such place, and has no ReaderAt. Once it has been read, damage says what was met.
func (in *Input) DecryptDamaged(keys *crypt.Keys) (damage func() []error, err error) {
	err = in.decrypt(keys)
	if errors.Is(err, archive.ErrTruncated) && in.ReaderAt != nil {
		err = in.decryptInOrder(keys)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", in.Name, err)
	}
	file, canSeek := in.ReaderAt.(*crypt.File)
	switch {
	case canSeek:
		lenient := file.Lenient()
		in.Reader = &aheadReader{file: file, from: lenient}
		in.ReaderAt = lenient
		return func() []error { return asErrors(lenient.Damage()) }, nil
	case in.Decrypted:
		prefix := &soundPrefix{source: in.Reader}
		in.Reader = prefix
		return func() []error { return prefix.damage }, nil
	}
	return func() []error { return nil }, nil
}

func asErrors(damage []*crypt.DamageError) []error {
	errs := make([]error, len(damage))
	for i, d := range damage {
		errs[i] = d
	}
	return errs
}

// soundPrefix ends where its source is damaged.
type soundPrefix struct {
	source io.Reader
	damage []error
}

func (p *soundPrefix) Read(b []byte) (int, error) {
	n, err := p.source.Read(b)
	switch {
	case errors.Is(err, archive.ErrDamaged):
		p.damage = []error{fmt.Errorf("%w; age reads past that only in a file that has its end", err)}
	case errors.Is(err, archive.ErrTruncated):
		p.damage = []error{err}
	default:
		return n, err
	}
	return n, io.EOF
}

// spoolEncrypted keeps the plaintext off the disk, under a key that only this process ever has.
func (in *Input) spoolEncrypted(spool *os.File) error {
	key, err := age.GenerateHybridIdentity()
	if err != nil {
		return err
	}
	encrypted, err := crypt.NewWriter(spool, key.Recipient())
	if err != nil {
		return err
	}
	if _, err := io.Copy(encrypted, in.Reader); err != nil {
		return err
	}
	if err := encrypted.Close(); err != nil {
		return err
	}
	size, err := spool.Seek(0, io.SeekCurrent)
	if err != nil {
		return err
	}
	file, err := crypt.Open(spool, size, &crypt.Keys{Identities: []age.Identity{key}})
	if err == nil {
		in.giveFile(file)
	}
	return err
}
