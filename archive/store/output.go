package store

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"slices"

	"filippo.io/age"

	"github.com/huffar/huffar/archive/parity"
	"github.com/huffar/huffar/archive/s3"
)

// ErrNoParityLocation is for a pipe or a device, whose parity must be given a location.
var ErrNoParityLocation = errors.New("no parity file can lie beside it")

// CreateOptions say how a location is written.
type CreateOptions struct {
	// Force allows replacing a file, and writing over a disk.
	Force bool
	// NoSync has Commit return without waiting for the bytes to reach the disk.
	NoSync bool
	// Input, if set, is what the output is made from. Create refuses to write over it.
	Input *Input
	// BeforeTemporary, if set, is called before Create makes anything that must be tidied up, with
	// the Abort of the output to come. A signal handler that is set up here misses no moment.
	BeforeTemporary func(abort func())
	// Recipients, if there are any, have the bytes encrypted to them, as an age file.
	Recipients []age.Recipient
	// Parity, if not nil, has a parity file of the stored bytes written in the same pass.
	Parity *parity.Options
	// ParityLocation is where. The default is that of [ParityLocation].
	ParityLocation string
	// S3 writes objects. The default is a client of [s3.LoadConfig], which all objects share.
	S3 *s3.Client
	// AbortFailed, if set, is told of an upload whose parts Abort has to leave in the store.
	AbortFailed func(error)
	// PartSize is that of the parts of an upload to an object store. By default it follows from ExpectedSize.
	PartSize int64
	// ExpectedSize, if set, estimates the most that will be written, or returns 0. It may take time.
	ExpectedSize func() int64
}

// A sink is where one kind of location takes its bytes. A layer that changes them is a sink around
// another. abort may come at any time, from any goroutine, and more than once.
type sink interface {
	io.Writer
	commit() error
	abort()
}

// An Output is a location that is being written. A file gets its name only at Commit; a pipe or a
// device gets each byte at once. Only Abort may be called from several goroutines.
type Output struct {
	// Name is for messages.
	Name string

	ctx     context.Context
	sink    sink
	files   []fs.FileInfo
	parity  *Output
	written int64
	failure error // the first failed write
}

// Create starts to write a location. Defer Abort, and call Commit when all is written.
// Once ctx ends, Write and Commit fail.
func Create(ctx context.Context, location string, options CreateOptions) (*Output, error) {
	if err := context.Cause(ctx); err != nil {
		return nil, err
	}
	options.BeforeTemporary = new(aborts).collect(options.BeforeTemporary)
	out, err := kindOf(location).create(ctx, location, options)
	if err != nil {
		return nil, err
	}
	out.ctx = ctx
	if options.Parity != nil {
		err = out.protect(ctx, location, options)
	}
	if err == nil && len(options.Recipients) > 0 {
		err = out.encrypt(options)
	}
	if err != nil {
		out.Abort()
		return nil, err
	}
	return out, nil
}

// Write adds to the output. After it has failed, so does every later Write and Commit.
func (o *Output) Write(b []byte) (int, error) {
	if err := o.stopped(); err != nil {
		return 0, err
	}
	n, err := o.sink.Write(b)
	o.written += int64(n)
	o.failure = err
	return n, err
}

// Commit makes the output durable, closes it (standard output too), and then gives it its name.
// A file that is replaced hands on its permissions and, as far as this user may, its owner.
func (o *Output) Commit() error {
	defer o.Abort()
	if err := o.stopped(); err != nil {
		return err
	}
	return o.sink.commit()
}

// Abort removes what was written, where that can be done. After Commit it does nothing.
func (o *Output) Abort() { o.sink.abort() }

// Written returns the number of bytes written so far.
func (o *Output) Written() int64 { return o.written }

// Parity returns the output of the parity file, or nil. It is written and committed with this one.
func (o *Output) Parity() *Output { return o.parity }

// Files returns any local file that the output will replace, and then the one being written; and then
// those of its Parity. Give them to disk.CreateOptions.Outputs, so that an archive does not take in itself.
func (o *Output) Files() []fs.FileInfo {
	if o.parity == nil {
		return slices.Clone(o.files)
	}
	return slices.Concat(o.files, o.parity.files)
}

func (o *Output) stopped() error {
	if o.failure != nil {
		return o.failure
	}
	return context.Cause(o.ctx)
}
