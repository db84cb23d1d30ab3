package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/huffar/huffar/archive/remote"
	"github.com/huffar/huffar/archive/s3"
)

// objects is the kind of s3://BUCKET/KEY.
type objects struct{}

// usualClient serves all objects, so that a credential_process runs once. It lasts while the
// environment that it was made from stays the same.
var usualClient struct {
	sync.Mutex
	client      *s3.Client
	environment []string
}

// clientFor refuses a malformed location before it reads any settings.
func clientFor(location string) (*s3.Client, error) {
	if _, _, err := s3.Split(location); err != nil {
		return nil, err
	}
	usualClient.Lock()
	defer usualClient.Unlock()
	environment := os.Environ()
	if usualClient.client != nil && slices.Equal(environment, usualClient.environment) {
		return usualClient.client, nil
	}
	config, err := s3.LoadConfig()
	if err != nil {
		return nil, err
	}
	usualClient.client, err = s3.NewClient(config)
	usualClient.environment = environment
	return usualClient.client, err
}

// objectError names the object. A key holds no secret, but a location that is none may.
func objectError(location string, err error) error {
	if err == nil {
		return nil
	}
	if errors.Is(err, fs.ErrExist) {
		err = takenError{err}
	}
	if _, _, err := s3.Split(location); err != nil {
		location = remote.Redact(location)
	}
	return fmt.Errorf("%s: %w", location, err)
}

// takenError matches ErrExists, and keeps a message that may also tell of parts left behind.
type takenError struct{ error }

func (takenError) Is(target error) bool { return errors.Is(ErrExists, target) }

func (objects) open(ctx context.Context, location string, _ OpenOptions) (*Input, error) {
	client, err := clientFor(location)
	if err != nil {
		return nil, objectError(location, err)
	}
	file, err := client.Open(ctx, location)
	if err != nil {
		return nil, objectError(location, err)
	}
	return remoteInput(location, file), nil
}

func (o CreateOptions) forObject() s3.CreateOptions {
	return s3.CreateOptions{Force: o.Force, PartSize: o.PartSize, ExpectedSize: o.ExpectedSize}
}

// clientForOutput also refuses to write over the input.
func clientForOutput(location string, options CreateOptions) (*s3.Client, error) {
	if options.Input != nil && sameObject(options.Input.Name, location) {
		return nil, ErrSameFile
	}
	return clientFor(location)
}

func sameObject(a, b string) bool {
	bucketA, keyA, errA := s3.Split(a)
	bucketB, keyB, errB := s3.Split(b)
	return errA == nil && errB == nil && bucketA == bucketB && keyA == keyB
}

func (objects) check(ctx context.Context, location string, options CreateOptions) error {
	client, err := clientForOutput(location, options)
	if err == nil {
		err = client.Check(ctx, location, options.forObject())
	}
	return objectError(location, err)
}

func (objects) create(ctx context.Context, location string, options CreateOptions) (*Output, error) {
	client, err := clientForOutput(location, options)
	if err != nil {
		return nil, objectError(location, err)
	}
	upload, err := client.Create(ctx, location, options.forObject())
	if err != nil {
		return nil, objectError(location, err)
	}
	sink := &objectSink{name: location, upload: upload}
	if options.BeforeTemporary != nil {
		options.BeforeTemporary(sink.abort)
	}
	return &Output{Name: location, sink: sink}, nil
}

// sibling cleans nothing, since every byte of a key counts.
func (objects) sibling(location, name string) (string, error) {
	if strings.Count(location, "/") < len("///") {
		location += "/" // a bucket alone
	}
	return location[:strings.LastIndexByte(location, '/')+1] + name, nil
}

// objectSink is the sink for an object, which appears when it is committed.
type objectSink struct {
	name   string
	upload *s3.Upload
}

func (s *objectSink) Write(b []byte) (int, error) {
	n, err := s.upload.Write(b)
	return n, objectError(s.name, err)
}

func (s *objectSink) commit() error { return objectError(s.name, s.upload.Commit()) }

func (s *objectSink) abort() { _ = s.upload.Abort() }
