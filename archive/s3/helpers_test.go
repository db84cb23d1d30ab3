package s3

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/huffar/huffar/internal/s3test"
)

const (
	where = "s3://bucket/a.hfa"
	// The sizes of objects that take one PUT, and two parts.
	small = 1000
	large = MinPartSize + small
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Fatalf("got the error %v, want one with %q", err, word)
		}
	}
}

func content(size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(b)
	return b
}

// A rig is a client of a real server.
type rig struct {
	*s3test.Server
	t      *testing.T
	client *Client
}

func newRig(t *testing.T, changes ...func(*Config)) rig {
	t.Helper()
	r := rig{Server: s3test.Start(t), t: t}
	return r.with(changes...)
}

// with returns another client of the same server.
func (r rig) with(changes ...func(*Config)) rig {
	r.t.Helper()
	config := Config{
		Endpoint:    r.URL,
		Region:      s3test.Region,
		Credentials: fixed(Credentials{AccessKeyID: s3test.AccessKey, SecretAccessKey: s3test.SecretKey}),
		Backoff:     time.Millisecond,
	}
	for _, change := range changes {
		change(&config)
	}
	var err error
	r.client, err = NewClient(config)
	check(r.t, err)
	return r
}

func (r rig) start(ctx context.Context, data []byte, force bool) *Upload {
	r.t.Helper()
	u, err := r.client.Create(ctx, where, CreateOptions{Force: force, PartSize: MinPartSize})
	check(r.t, err)
	r.t.Cleanup(func() { _ = u.Abort() })
	_, err = u.Write(data)
	check(r.t, err)
	return u
}

func (r rig) write(location string, data []byte, options CreateOptions) error {
	u, err := r.client.Create(r.t.Context(), location, options)
	if err != nil {
		return err
	}
	_, _ = u.Write(data) // Commit repeats the error
	return u.Commit()
}

func (r rig) read(location string) ([]byte, error) {
	file, err := r.client.Open(r.t.Context(), location, OpenOptions{})
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(file)
}

// holds ends all faults, and requires the object, or none for nil, and no upload left open.
func (r rig) holds(location string, want []byte) {
	r.t.Helper()
	r.Reset()
	got, err := r.read(location)
	if want == nil && !errors.Is(err, fs.ErrNotExist) || want != nil && err != nil || !bytes.Equal(got, want) {
		r.t.Errorf("%s has %d bytes (%v), which are not the %d wanted", location, len(got), err, len(want))
	}
	if len(r.Uploads()) > 0 {
		r.t.Errorf("uploads are left: %v", r.Uploads())
	}
}

func (r rig) wantCount(operation s3test.Operation, want int) {
	r.t.Helper()
	if r.Count(operation) != want {
		r.t.Errorf("%d requests of the kind %q came, want %d", r.Count(operation), operation, want)
	}
}

func (r rig) waitFor(operation s3test.Operation, count int) {
	r.t.Helper()
	for deadline := time.Now().Add(time.Minute); r.Count(operation) < count; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			r.t.Fatalf("only %d requests of the kind %q came", r.Count(operation), operation)
		}
	}
}

// inBothWays runs a test for one PUT and for a multipart upload. last makes the object appear.
func inBothWays(t *testing.T, test func(r rig, data []byte, last s3test.Operation)) {
	t.Run("put", func(t *testing.T) { test(newRig(t), content(small), s3test.Put) })
	t.Run("parts", func(t *testing.T) { test(newRig(t), content(large), s3test.Complete) })
}
