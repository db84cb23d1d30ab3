package s3

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"sync/atomic"

	"github.com/huffar/huffar/archive/internal/transfer"
)

// uploadAttempts outlast an outage of over a minute, since a failure costs all that was sent.
const uploadAttempts = 10

// CreateOptions say how an object is written.
type CreateOptions struct {
	// Force allows replacing an object.
	Force bool
	// PartSize is the size of each part but the last. An upload holds 20 MiB of parts in memory, or
	// three if that is more. If it is 0, ExpectedSize decides.
	PartSize int64
	// ExpectedSize, if set, returns about how many bytes will be written at most, or 0 if that is unknown.
	// It is called once the object outgrows MinPartSize, and may block. Without it, parts have 16 MiB.
	ExpectedSize func() int64
}

// An Upload is an object that is being written. It appears only at Commit.
// Only Abort may be called from several goroutines.
type Upload struct {
	object  *object
	options CreateOptions
	ctx     context.Context // ends with the first failure, which is its cause
	fail    context.CancelCauseFunc
	sender  *transfer.Client
	mark    string // in the object's metadata; it tells our object from another's

	partSize int64 // 0 until it is chosen
	maxParts int
	filling  *payload
	stock    stock
	held     chan struct{} // has a place for each part that is being filled or sent
	parts    []*part
	needsMD5 atomic.Bool

	mutex     sync.Mutex     // keeps work from beginning once Abort waits for it
	work      sync.WaitGroup // whatever may change the store; it guards the next four
	id        string         // of the multipart upload, once there is one
	abandoned bool           // there may be one, whose ID never came
	cutOff    atomic.Bool    // a part was stopped on its way
	committed bool
	aborting  sync.Once
}

var errClosed = fmt.Errorf("the upload has ended: %w", fs.ErrClosed)

// Check returns the error with which [Client.Create] would refuse a location, and writes nothing.
// It cannot tell whether the credentials may write.
func (c *Client) Check(ctx context.Context, location string, options CreateOptions) error {
	_, err := c.checked(ctx, location, options)
	return err
}

func (c *Client) checked(ctx context.Context, location string, options CreateOptions) (*object, error) {
	o, err := c.locate(location)
	if err != nil {
		return nil, err
	}
	if err := options.check(); err != nil {
		return nil, err
	}
	if c.config.Credentials == nil {
		return nil, errNoCredentials
	}
	var found sighting
	err = o.findRegion(func() error {
		found, err = o.look(ctx)
		return err
	})
	if err == nil && found.exists && !options.Force {
		return nil, takenError{}
	}
	return o, err
}

// Create starts to write an object. Defer Abort, and call Commit when all is written. Once ctx ends,
// Write and Commit fail. Without Force, the error of Create or Commit matches fs.ErrExist if the key is taken.
// Nothing is in the store before the first Write.
func (c *Client) Create(ctx context.Context, location string, options CreateOptions) (*Upload, error) {
	o, err := c.checked(ctx, location, options)
	if err != nil {
		return nil, err
	}
	u := &Upload{
		object:   o,
		options:  options,
		sender:   c.newSender(transfer.Policy{Attempts: uploadAttempts}),
		mark:     rand.Text(),
		maxParts: maxParts,
	}
	u.filling = u.newPayload()
	u.ctx, u.fail = context.WithCancelCause(ctx)
	return u, nil
}

// Write adds to the object. It waits while all the parts that it may hold are under way.
// After it has failed, so does every later Write and Commit.
func (u *Upload) Write(b []byte) (written int, err error) {
	for len(b) > 0 && u.ctx.Err() == nil {
		room := max(u.partSize, MinPartSize) - u.filling.size
		if room == 0 {
			u.failIf(u.makeRoom())
			continue
		}
		n := int(min(room, int64(len(b))))
		u.filling.add(b[:n])
		written += n
		b = b[n:]
	}
	return written, context.Cause(u.ctx)
}

func (u *Upload) newPayload() *payload { return &payload{stock: &u.stock} }

func (u *Upload) failIf(err error) {
	if err != nil {
		u.fail(err)
	}
}

// makeRoom is called only when more bytes have come, so an object of one part needs no multipart upload.
func (u *Upload) makeRoom() (err error) {
	if u.partSize == 0 {
		u.partSize, err = u.options.choosePartSize(u.ctx)
		return err
	}
	if len(u.parts)+1 == u.maxParts {
		return fmt.Errorf("it has outgrown parts of %d MiB: %w", u.partSize/mebibyte, ErrTooManyParts)
	}
	if len(u.parts) == 0 {
		if err := u.do(u.initiate); err != nil {
			return err
		}
		u.held = make(chan struct{}, partsHeld(u.partSize))
		u.held <- struct{}{}
	}
	if err := u.startPart(); err != nil {
		return err
	}
	select {
	case u.held <- struct{}{}:
		u.filling = u.newPayload()
		return nil
	case <-u.ctx.Done():
		return context.Cause(u.ctx)
	}
}

// begin counts a piece of work that Abort must wait for, unless the upload has ended.
func (u *Upload) begin() error {
	u.mutex.Lock()
	defer u.mutex.Unlock()
	if u.ctx.Err() != nil {
		return context.Cause(u.ctx)
	}
	u.work.Add(1)
	return nil
}

func (u *Upload) do(work func() error) error {
	if err := u.begin(); err != nil {
		return err
	}
	defer u.work.Done()
	return work()
}

// Commit sends the rest, and makes the object appear. If it fails, it aborts the upload.
func (u *Upload) Commit() error {
	if len(u.parts) > 0 {
		u.failIf(u.startPart())
		u.work.Wait()
	}
	err := u.do(u.publish)
	abortErr := u.Abort()
	if err != nil && abortErr != nil {
		return fmt.Errorf("%w; %w", err, abortErr)
	}
	return err
}

// Abort stops the upload, and has the store drop its parts. After Commit it does nothing. It takes at
// most about 15 seconds, also if the context has ended, and every call waits for that. If parts may be
// left in the store, the first call's error gives the upload's ID.
func (u *Upload) Abort() (err error) {
	u.aborting.Do(func() {
		u.mutex.Lock()
		u.fail(errClosed)
		u.mutex.Unlock()
		u.work.Wait()
		u.sender.Close()
		switch {
		case u.committed:
		case u.id != "":
			err = u.dropParts()
		case u.abandoned:
			err = errors.New("the store did not say whether it began an upload; if it did, an empty one is left there")
		}
	})
	return err
}
