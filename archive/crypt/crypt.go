// Package crypt encrypts an archive as an ordinary age file, and reads one in order or at any offset.
//
// All cryptography is that of filippo.io/age. Only a holder of a key can read the file or change a part
// of it unnoticed, but anyone who knows a recipient can write a whole new one.
//
// Package store has this as a layer of any location. Errors for damage wrap [archive.ErrDamaged] or
// [archive.ErrTruncated], and none holds a secret.
package crypt

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"filippo.io/age"
	"filippo.io/age/armor"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/sniff"
)

var (
	// ErrNoKey is for a file that is encrypted to keys, when no identity was given.
	ErrNoKey = errors.New("it is encrypted, and no key was given")
	// ErrNoPassphrase is for a file that is encrypted with a passphrase, when none can be had.
	ErrNoPassphrase = errors.New("it is encrypted with a passphrase, and none was given")
	// ErrWrongKey is for a key or a passphrase that does not open the file.
	// Damage to the part of the header that is meant for that key looks the same.
	ErrWrongKey = errors.New("wrong key")
	// ErrArmored is from [Open], for a file in age's text form. [NewReader] takes it.
	ErrArmored = errors.New("it is in age's text form, which can be read only in order")
)

// The payload of an age file is a nonce, and then chunks that each end with a tag.
const (
	nonceSize       = 16
	chunkSize       = 64 << 10
	storedChunkSize = chunkSize + 16
)

// TailSize bytes from the end of an encrypted file hold the last 64 KiB of the archive. It is for
// remote.Options, where it saves a request.
const TailSize = 2 * storedChunkSize

// HeadSize bytes from the start of a file are enough for [StartsEncrypted].
const HeadSize = len(armor.Header)

// StartsEncrypted reports whether head is the start of an age file, also one with a few damaged bytes there.
func StartsEncrypted(head []byte) bool {
	const start, mayDiffer = sniff.AgeMagic + "-> ", 6
	if len(head) < len(start) {
		return bytes.HasPrefix(head, []byte(sniff.AgeMagic))
	}
	differ := 0
	for i := range len(start) {
		if head[i] != start[i] {
			differ++
		}
	}
	// A tar's first name may be much like the magic, but has neither its line's end nor the arrow.
	const end = len(sniff.AgeMagic)
	isLaidOutSo := head[end-1] == '\n' || string(head[end:len(start)]) == start[end:]
	return differ <= mayDiffer && isLaidOutSo || isArmored(head)
}

func isArmored(head []byte) bool { return bytes.HasPrefix(head, []byte(armor.Header)) }

// IsEncrypted reports whether the first size bytes of source are an age file. A sound archive
// that is not encrypted is known by its end, so that a server is asked for nothing more.
func IsEncrypted(source io.ReaderAt, size int64) bool {
	end := readUpTo(source, max(size-int64(len(sniff.EndMagic)), 0), len(sniff.EndMagic))
	if string(end) == sniff.EndMagic {
		return false
	}
	announceHeader(source)
	return StartsEncrypted(readUpTo(source, 0, HeadSize))
}

// readUpTo leaves an error to the next reader of those bytes.
func readUpTo(source io.ReaderAt, offset int64, length int) []byte {
	b := make([]byte, length)
	n, _ := source.ReadAt(b, offset)
	return b[:n]
}

// announceHeader has a server asked once for a header that is read several times.
func announceHeader(source io.ReaderAt) {
	const usualHeader = 32 << 10 // twenty post-quantum recipients
	prefetch(source, 0, usualHeader)
}

func prefetch(source io.ReaderAt, offset, length int64) {
	delayed, ok := source.(archive.Prefetcher)
	if ok {
		delayed.Prefetch(offset, length)
	}
}

// NewWriter returns a writer that encrypts to out. Close writes the last chunk, and leaves out open.
func NewWriter(out io.Writer, recipients ...age.Recipient) (io.WriteCloser, error) {
	return age.Encrypt(out, recipients...)
}

// A DamageError is for a chunk that does not decrypt. It matches [archive.ErrDamaged].
type DamageError struct {
	Stored archive.Range // the chunk, in the encrypted file
}

func (e *DamageError) Error() string {
	return fmt.Sprintf("the encrypted bytes from %d to %d are damaged or altered", e.Stored.Offset, e.Stored.End())
}

// Is serves [errors.Is].
func (e *DamageError) Is(target error) bool { return target == archive.ErrDamaged }

// errNoEnd is for a last chunk that does not decrypt. Age cannot tell which of the two it is.
var errNoEnd = fmt.Errorf("%w, or its encrypted end is damaged", archive.ErrTruncated)

// A sourceError is a failure to read, which age would pass on as if it were a fault in the file.
type sourceError struct{ error }

func (e sourceError) Unwrap() error { return e.error }

func marked(err error) error {
	if err == nil || err == io.EOF {
		return err
	}
	return sourceError{err}
}

// unlessSource returns the source's own error if err holds one, and otherwise fault.
func unlessSource(err, fault error) error {
	failure, ok := errors.AsType[sourceError](err)
	if ok {
		return failure.error
	}
	return fault
}
