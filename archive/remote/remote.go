// Package remote reads a file over HTTP, as a source for package archive.
//
// It sends only GET requests, so presigned object-store URLs work. It keeps a URL's query and
// password, and the values of headers, out of its errors.
package remote

import (
	"context"
	"crypto/x509"
	"errors"
	"io"
	"net/http"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/huffar/huffar/archive/internal/transfer"
)

var (
	// ErrChanged is wrapped by the error for a file that was replaced after it was opened.
	ErrChanged = errors.New("the file changed on the server while it was being read")
	// ErrNoRanges is the error of ReadAt when the server ignores range requests.
	ErrNoRanges = errors.New("the server does not serve ranges")
)

// A StatusError is wrapped by the error for a response that is no success. It has the StatusCode, the
// Header and up to 8 KiB of the Body, and matches fs.ErrNotExist or fs.ErrPermission where the status means that.
type StatusError = transfer.StatusError

// A Signer completes a request just before it is sent, anew for each attempt. It is called concurrently.
// Its error is final.
type Signer interface {
	Sign(*http.Request) error
}

// An Explainer is a Signer that also understands its server's refusals, whose bodies [StatusError] does not show.
type Explainer interface {
	Signer
	// Explain returns an error in which errors.As finds refusal, and whether to try again even if the status says not to.
	Explain(refusal *StatusError) (again bool, err error)
}

// Options configure [Open]. The zero value is the default.
type Options struct {
	// Client sends the requests. A connection of its that stalls or fails is closed, and so are its idle ones.
	Client *http.Client
	// RootCAs, if set, are trusted in place of the system's authorities. They do not apply to Client.
	RootCAs *x509.CertPool
	// Timeout is how long a request may go without receiving anything. The default is 30 seconds.
	Timeout time.Duration
	// Attempts is how often a request is tried while it gets no further. The default is 6.
	Attempts int
	// Backoff is the first wait between attempts; each later one doubles. The default is 200 ms.
	Backoff time.Duration
	// Header is sent to the URL's origin, and to no other that a redirect leads to. It must pass
	// [CheckHeader]. It is a pointer so that Options can be compared.
	Header *http.Header
	// Signer is given each request to the URL's origin. It may be an [Explainer].
	Signer Signer
	// TailSize bytes come with the first request. The default and the least is 64 KiB, which usually holds an
	// archive's index, and the most is 2 MiB.
	TailSize int64
	// NoRedirects makes a redirect a [StatusError].
	NoRedirects bool
}

const (
	usualTail = 64 << 10
	parallel  = 8
)

// A File is a file on a server. ReadAt and Prefetch are safe for concurrent use.
type File struct {
	ctx     context.Context
	cancel  context.CancelFunc
	url     *url.URL
	options Options
	client  *transfer.Client
	size    int64
	ranged  bool
	tail    []byte

	target atomic.Pointer[target]
	shared singleflight.Group // work that is done once for all requests
	ledger ledger
	spool  spool

	requests chan struct{} // has a place for each that is under way
	mutex    sync.Mutex
	segments []*segment // oldest first
	kept     int64      // bytes in segments

	position, prefetched int64     // of Read
	download             *download // for Read, without ranges
}

// Redact returns a URL without its query, fragment and user, for messages. The URL need not parse.
// If its host cannot be told from a password with unescaped marks, "..." stands for that too.
func Redact(url string) string { return transfer.Redact(url) }

// Open asks the server for the end of the file at url. ctx governs every later request too.
func Open(ctx context.Context, url string, options Options) (*File, error) {
	parsed, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	if options.Header != nil {
		header := options.Header.Clone()
		if err := CheckHeader(header); err != nil {
			return nil, err
		}
		options.Header = &header
	}
	options.TailSize = min(max(options.TailSize, usualTail), maxSegment)
	policy := transfer.Policy{
		Timeout:  options.Timeout,
		Attempts: options.Attempts,
		Backoff:  options.Backoff,
		RootCAs:  options.RootCAs,
	}
	f := &File{
		url:      parsed,
		options:  options,
		client:   transfer.NewClient(options.Client, policy),
		requests: make(chan struct{}, parallel),
	}
	f.ctx, f.cancel = context.WithCancel(ctx)
	if err := f.open(); err != nil {
		_ = f.Close() // it never fails
		return nil, err
	}
	return f, nil
}

// Ranged reports whether the server serves ranges. If it does not, only Read works,
// and takes the file from one download.
func (f *File) Ranged() bool { return f.ranged }

// Size returns the file's size, or -1 if a server without ranges does not say.
func (f *File) Size() int64 { return f.size }

// Close ends all requests.
func (f *File) Close() error {
	f.cancel()
	f.spool.close()
	f.client.Close()
	return nil
}

// Read reads the file from its start, with requests in parallel where the server allows.
func (f *File) Read(b []byte) (n int, err error) {
	if !f.ranged {
		return f.download.Read(b)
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
