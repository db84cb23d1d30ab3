package remote

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/cenkalti/backoff/v5"
)

func defaultClient() *http.Client {
	return &http.Client{
		Transport: &http.Transport{
			Proxy:               http.ProxyFromEnvironment,
			MaxIdleConnsPerHost: parallel,
			DisableCompression:  true,
		},
		CheckRedirect: func(request *http.Request, via []*http.Request) error {
			request.Header.Del("Referer") // it would pass a signed query to another host
			if Origin(request.URL.String()) != Origin(via[0].URL.String()) {
				request.Header = http.Header{"Range": request.Header["Range"], "User-Agent": {"huffar"}}
			}
			if len(via) >= 10 {
				return errRedirects
			}
			return nil
		},
	}
}

var (
	errRedirects = errors.New("too many redirects")
	errStalled   = errors.New("the server sent nothing for too long")
)

// A version identifies the file's content, as far as the server says.
type version struct {
	size           int64
	etag, modified string
}

// differs goes by the tag where there is one, as mirrors of one file may differ in its time.
func (v version) differs(other version) bool {
	if v.size != other.size {
		return true
	}
	if v.etag != "" && other.etag != "" {
		return v.etag != other.etag
	}
	return v.modified != "" && other.modified != "" && v.modified != other.modified
}

// body is a response that fails if it stalls.
type body struct {
	*http.Response
	ctx     context.Context
	cancel  context.CancelCauseFunc
	timer   *time.Timer
	timeout time.Duration
	version version
	start   int64 // in the file
}

func (b *body) Read(p []byte) (int, error) {
	b.timer.Reset(b.timeout)
	defer b.timer.Stop()
	n, err := b.Body.Read(p)
	if err != nil && b.ctx.Err() != nil {
		err = context.Cause(b.ctx)
	}
	return n, err
}

func (b *body) close() {
	if b.Response != nil {
		_ = b.Body.Close()
	}
	b.timer.Stop()
	b.cancel(nil)
}

// A statusError is a response that has no content for us.
type statusError int

func (e statusError) Error() string {
	return fmt.Sprintf("the server answered %d %s", int(e), http.StatusText(int(e)))
}

func (e statusError) Is(target error) bool {
	return target == fs.ErrNotExist && (e == http.StatusNotFound || e == http.StatusGone) ||
		target == fs.ErrPermission && (e == http.StatusUnauthorized || e == http.StatusForbidden)
}

// get sends one request. Its error is marked permanent unless another attempt may work.
func (f *File) get(byteRange string) (*body, error) {
	b := &body{timeout: f.options.Timeout}
	b.ctx, b.cancel = context.WithCancelCause(f.ctx)
	b.timer = time.AfterFunc(b.timeout, func() { b.cancel(errStalled) })
	err := b.send(f, byteRange)
	if b.timer.Stop(); err != nil {
		b.close()
		return nil, err
	}
	return b, nil
}

func (b *body) send(f *File, byteRange string) error {
	request, err := http.NewRequestWithContext(b.ctx, http.MethodGet, f.url, nil)
	if err != nil || request.URL.Host == "" {
		return backoff.Permanent(errors.New("the URL is malformed"))
	}
	request.Header.Set("User-Agent", "huffar")
	if f.options.Header != nil {
		maps.Copy(request.Header, *f.options.Header)
	}
	request.Header.Set("Accept-Encoding", "identity")
	if byteRange != "" {
		request.Header.Set("Range", "bytes="+byteRange)
	}
	if b.Response, err = f.options.Client.Do(request); err != nil { //nolint:bodyclose // body.close does
		return transportError(err)
	}
	b.version = version{b.ContentLength, strings.TrimPrefix(b.Header.Get("ETag"), "W/"), b.Header.Get("Last-Modified")}
	switch status := b.StatusCode; {
	case status == http.StatusOK:
		return nil
	case status == http.StatusPartialContent:
		var last int64
		_, err := fmt.Sscanf(b.Header.Get("Content-Range"), "bytes %d-%d/%d", &b.start, &last, &b.version.size)
		if err != nil || b.start < 0 || b.start > last || last >= b.version.size {
			return backoff.Permanent(errors.New("the server sent a malformed Content-Range"))
		}
		return nil
	case status == http.StatusRequestTimeout || status == http.StatusTooManyRequests ||
		status >= 500 && status != http.StatusNotImplemented:
		seconds, err := strconv.Atoi(b.Header.Get("Retry-After"))
		if err == nil && seconds > 0 {
			return waitError{statusError(status), backoff.RetryAfter(min(seconds, 30))}
		}
		return statusError(status)
	default:
		return backoff.Permanent(statusError(status))
	}
}

// waitError is a failure that comes with the time to wait before the next attempt.
type waitError struct {
	error
	wait error
}

func (e waitError) Unwrap() []error { return []error{e.error, e.wait} }

// transportError drops the URLs that package http puts in its errors.
func transportError(err error) error {
	wrapper, ok := errors.AsType[*url.Error](err)
	if ok {
		err = wrapper.Err
	}
	if strings.Contains(err.Error(), "?") {
		err = errors.New(regexp.MustCompile(`\?[^\s"]*`).ReplaceAllString(err.Error(), ""))
	}
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	dns, ok := errors.AsType[*net.DNSError](err)
	if ok && dns.IsNotFound || untrusted ||
		errors.Is(err, errRedirects) || errors.Is(err, http.ErrSchemeMismatch) {
		return backoff.Permanent(err)
	}
	return err
}
