package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"filippo.io/age"

	"github.com/huffar/huffar/archive/crypt"
	"github.com/huffar/huffar/archive/remote"
	"github.com/huffar/huffar/archive/s3"
)

// OpenOptions say how a location is read.
type OpenOptions struct {
	// Remote applies to http:// and https:// URLs.
	Remote remote.Options
	// HeaderOrigin is a URL whose origin alone gets Remote.Header and Remote.Signer. The default is the
	// location that is given to [Open] or [NewParts], so a part on another server gets neither.
	HeaderOrigin string
	// S3 reads objects. The default is a client of [s3.LoadConfig], which all objects share.
	S3 *s3.Client
	// Keys, if not nil, have an age file decrypted. See [Input.Decrypt].
	Keys *crypt.Keys
}

// An Input is a location that is open for reading. A layer that changes the bytes, such as
// decryption, replaces Reader, ReaderAt and Size; Spool and Close go on working.
type Input struct {
	Name     string      // for messages, without a URL's secrets
	Reader   io.Reader   // the bytes in order
	ReaderAt io.ReaderAt // nil if the input cannot seek
	Size     int64       // 0 or less if it is unknown
	Info     fs.FileInfo // nil unless the input is local

	// Decrypted says that the bytes are the plaintext of an age file.
	Decrypted bool
	// Opener is then the public side of the key that opened it, if that is known.
	Opener age.Recipient

	closers []func() error
}

// Open opens a location. Once ctx ends, requests to a server stop, and a pipe fails at its next read.
func Open(ctx context.Context, location string, options OpenOptions) (*Input, error) {
	in, err := kindOf(location).open(ctx, location, options)
	if err != nil || options.Keys == nil {
		return in, err
	}
	if err := in.Decrypt(options.Keys); err != nil {
		_ = in.Close() // nothing was written
		return nil, err
	}
	return in, nil
}

// Spool gives an input that cannot seek a ReaderAt and a Size, by copying the rest of Reader to a
// temporary file. Plaintext is encrypted again for that. It does nothing if there is a ReaderAt.
func (in *Input) Spool() error {
	if in.ReaderAt != nil {
		return nil
	}
	file, err := os.CreateTemp("", "huffar-spool-")
	if err != nil {
		return fmt.Errorf("%s: it must be spooled, so set TMPDIR to a directory with room: %w", in.Name, err)
	}
	in.closers = append(in.closers, file.Close)
	remove := func() error { return os.Remove(file.Name()) }
	if remove() != nil { // Windows removes only closed files
		in.closers = append(in.closers, remove)
	}
	if in.Decrypted {
		err = in.spoolEncrypted(file)
	} else {
		err = in.spoolPlain(file)
	}
	if err != nil {
		return fmt.Errorf("%s: while spooling it: %w", in.Name, err)
	}
	return nil
}

func (in *Input) spoolPlain(file *os.File) error {
	size, err := io.Copy(file, in.Reader)
	if err != nil {
		return err
	}
	in.Reader = io.NewSectionReader(file, 0, size)
	in.ReaderAt = file
	in.Size = size
	return nil
}

// Close frees the input and any spooled copy. It leaves standard input open.
func (in *Input) Close() error {
	var err error
	for _, closer := range in.closers {
		err = errors.Join(err, closer())
	}
	in.closers = nil
	return err
}
