// Package remote reads a file over HTTP, as a source for package archive.
//
// It sends only GET requests, so presigned object-store URLs work, and keeps a URL's query and
// password out of its errors.
package remote

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"
)

var (
	// ErrChanged is wrapped by the error for a file that was replaced after it was opened.
	ErrChanged = errors.New("the file changed on the server while it was being read")
	// ErrNoRanges is the error of ReadAt when the server ignores range requests.
	ErrNoRanges = errors.New("the server does not serve ranges")
)

// Options configure [Open]. The zero value is the default.
type Options struct {
	Client *http.Client
	// Timeout is how long a request may go without receiving anything. The default is 30 seconds.
	Timeout time.Duration
	// Attempts is how often a request is tried while it gets no further. The default is 6.
	Attempts int
	// Backoff is the first wait between attempts; each later one doubles. The default is 200 ms.
	Backoff time.Duration
	// Header is sent to the URL's origin, and to no other that a redirect leads to. It must pass
	// [CheckHeader]. It is a pointer so that Options can be compared.
	Header *http.Header
}

const (
	// tailSize comes with the first request. It usually holds an archive's footer and index.
	tailSize = 64 << 10
	parallel = 8
)

// A File is a file on a server. ReadAt and Prefetch are safe for concurrent use.
type File struct {
	ctx       context.Context
	cancel    context.CancelFunc
	url       string
	options   Options
	ownClient bool
	version   version
	ranged    bool
	tail      []byte

	requests chan struct{} // has a place for each that is under way
	mutex    sync.Mutex
	segments []*segment // oldest first
	kept     int64      // bytes in segments

	position, prefetched int64 // of Read
	download             *body // for Read, without ranges
}

// Redact returns a URL without its query, fragment and user, for messages.
func Redact(url string) string {
	query := strings.IndexAny(url, "?#")
	if query >= 0 {
		url = url[:query]
	}
	scheme, rest, _ := strings.Cut(url, "://")
	host, _, _ := strings.Cut(rest, "/")
	at := strings.LastIndexByte(host, '@')
	if at >= 0 {
		return scheme + "://" + rest[at+1:]
	}
	return url
}

// Open asks the server for the end of the file at url. ctx governs every later request too.
func Open(ctx context.Context, url string, options Options) (*File, error) {
	options.Timeout = cmp.Or(max(options.Timeout, 0), 30*time.Second)
	options.Attempts = cmp.Or(max(options.Attempts, 0), 6)
	options.Backoff = cmp.Or(max(options.Backoff, 0), 200*time.Millisecond)
	f := &File{url: url, options: options, ownClient: options.Client == nil, requests: make(chan struct{}, parallel)}
	if f.ownClient {
		f.options.Client = defaultClient()
	}
	f.ctx, f.cancel = context.WithCancel(ctx)
	if err := f.retry(f.open); err != nil {
		_ = f.Close() // it never fails
		return nil, err
	}
	return f, nil
}

// Ranged reports whether the server serves ranges. If it does not, only Read works,
// and takes the file from one download.
func (f *File) Ranged() bool { return f.ranged }

// Size returns the file's size, or -1 if a server without ranges does not say.
func (f *File) Size() int64 { return f.version.size }

// Close ends all requests.
func (f *File) Close() error {
	f.cancel()
	if f.ownClient {
		f.options.Client.CloseIdleConnections()
	}
	return nil
}

// Read reads the file from its start, with requests in parallel where the server allows.
func (f *File) Read(b []byte) (n int, err error) {
	if !f.ranged {
		return f.readDownload(b)
	}
	for ; f.prefetched < min(f.position+parallel*maxSegment, f.Size()); f.prefetched += maxSegment {
		f.Prefetch(f.prefetched, maxSegment)
	}
	n, err = f.ReadAt(b[:min(int64(len(b)), maxSegment-f.position%maxSegment)], f.position)
	f.position += int64(n)
	if n > 0 && err == io.EOF {
		err = nil
	}
	return n, err
}
