package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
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

// IsObject reports whether a location starts with s3://.
func IsObject(location string) bool { return kindOf(location) == objects{} }

// clientFor refuses a malformed location before it reads any settings. given may be nil.
func clientFor(location string, given *s3.Client) (*s3.Client, error) {
	if _, _, err := s3.Split(location); err != nil {
		return nil, err
	}
	if given != nil {
		return given, nil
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

func (objects) open(ctx context.Context, location string, options OpenOptions) (*Input, error) {
	client, err := clientFor(location, options.S3)
	if err != nil {
		return nil, objectError(location, err)
	}
	file, err := client.Open(ctx, location, s3.OpenOptions{TailSize: options.Remote.TailSize})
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
	if options.Input != nil && SameObject(options.Input.Name, location) {
		return nil, ErrSameFile
	}
	return clientFor(location, options.S3)
}

// SameObject reports whether two locations are one key of one bucket.
func SameObject(a, b string) bool {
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
	sink := &objectSink{name: location, upload: upload, abortFailed: options.AbortFailed}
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

// objectPartName is [PartName] for a part that is an object.
func objectPartName(output, part string) (name, elsewhere string, err error) {
	bucket, key, err := s3.Split(part)
	if err != nil {
		return "", "", objectError(part, err)
	}
	outputBucket, outputKey, _ := s3.Split(output)
	prefix, _ := path.Split(outputKey)
	name, within := strings.CutPrefix(key, prefix)
	if within && bucket == outputBucket && isObjectPartName(name) {
		return name, "", nil
	}
	elsewhere, name = path.Split(part)
	if !isObjectPartName(name) {
		return "", "", fmt.Errorf("%s: it does not end in a name that a part can have: %w", part, fs.ErrInvalid)
	}
	return name, elsewhere, nil
}

func isObjectPartName(name string) bool { return spellings(name) != nil && !mayClimbOnAServer(name) }

// LeadsToObject reports whether a part's name leads to the object at location, be that there or not.
func (p *Parts) LeadsToObject(name, location string) bool {
	return slices.ContainsFunc(p.elsewhere(name), func(place string) bool { return SameObject(place, location) })
}

// objectSink is the sink for an object, which appears when it is committed.
type objectSink struct {
	name        string
	upload      *s3.Upload
	abortFailed func(error) // may be nil
	aborting    sync.Once   // nobody returns, and ends the process, before a failure is told
}

func (s *objectSink) Write(b []byte) (int, error) {
	n, err := s.upload.Write(b)
	return n, objectError(s.name, err)
}

func (s *objectSink) commit() error { return objectError(s.name, s.upload.Commit()) }

func (s *objectSink) abort() {
	s.aborting.Do(func() {
		err := s.upload.Abort()
		if err != nil && s.abortFailed != nil {
			s.abortFailed(objectError(s.name, err))
		}
	})
}
