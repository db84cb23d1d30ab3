// Package transfer makes HTTP requests that survive a poor network: it notices stalls, tries again on
// fresh connections, honours Retry-After, and keeps secrets out of its errors.
//
// [Client.Do] is one attempt, and [Client.Retry] repeats a function that builds and makes one.
package transfer

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"sync"
	"sync/atomic"
	"time"
)

// A Policy says how patient and how trusting a Client is. A field that is not positive has its default.
type Policy struct {
	Timeout  time.Duration // without a byte sent or received
	Attempts int
	Backoff  time.Duration  // the first wait; each later one doubles
	RootCAs  *x509.CertPool // what its own connections trust; nil for the system's authorities
}

// idleConnections is enough for the requests that callers make at once.
const idleConnections = 16

// A Client is safe for concurrent use.
type Client struct {
	Policy
	given *http.Client // nil if the connections are our own

	mutex     sync.Mutex
	current   *http.Client
	notBefore time.Time // what Retry-After asked for holds for every request
}

// NewClient sends through given, or through connections of its own if that is nil.
func NewClient(given *http.Client, policy Policy) *Client {
	policy.Timeout = cmp.Or(max(policy.Timeout, 0), 30*time.Second)
	policy.Attempts = cmp.Or(max(policy.Attempts, 0), 6)
	policy.Backoff = cmp.Or(max(policy.Backoff, 0), 200*time.Millisecond)
	return &Client{Policy: policy, given: given, current: cmp.Or(given, policy.newPool())}
}

func (p Policy) newPool() *http.Client {
	return &http.Client{Transport: &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		TLSClientConfig:     &tls.Config{RootCAs: p.RootCAs},
		ForceAttemptHTTP2:   true,
		MaxIdleConnsPerHost: idleConnections,
		IdleConnTimeout:     90 * time.Second,
	}}
}

func (c *Client) pool() *http.Client {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.current
}

// Close closes the idle connections that are the Client's own.
func (c *Client) Close() {
	if c.given == nil {
		c.pool().CloseIdleConnections()
	}
}

// A Redirect decides whether next is sent, and may change it, as http.Client.CheckRedirect does.
type Redirect func(next *http.Request, via []*http.Request) error

// Do makes one attempt. Any status but 2xx is a *StatusError, and so is a redirect if follow is nil.
// The error is marked as [Permanent] unless another attempt may work. The response's body fails if it stalls.
func (c *Client) Do(request *http.Request, follow Redirect) (*http.Response, error) {
	a := &attempt{client: c, pool: c.pool(), outer: request.Context(), doubtful: isDoubtful(request.URL.String())}
	a.ctx, a.cancel = context.WithCancelCause(a.outer)
	a.watchdog = time.AfterFunc(c.Timeout, func() { a.cancel(errStalled) })
	trace := &httptrace.ClientTrace{GotConn: func(got httptrace.GotConnInfo) { a.conn.Store(&got.Conn) }}
	request = request.WithContext(httptrace.WithClientTrace(a.ctx, trace))
	if request.Body != nil && request.Body != http.NoBody {
		request.Body = upload{request.Body, a}
	}
	sender := *a.pool
	sender.CheckRedirect = a.checkRedirect(follow)
	response, err := sender.Do(request)
	a.answered.Store(true)
	a.watchdog.Stop()
	if err != nil {
		defer a.end()
		return nil, a.failure(err)
	}
	a.body = response.Body
	if response.StatusCode/100 != 2 {
		defer a.end()
		return nil, a.refusal(response)
	}
	response.Body = a
	return response, nil
}

// An attempt is a request under way, and then the body of its response.
type attempt struct {
	client   *Client
	pool     *http.Client
	outer    context.Context
	ctx      context.Context // also ends with a stall
	cancel   context.CancelCauseFunc
	watchdog *time.Timer
	doubtful bool // what was taken for the host may be part of a password
	conn     atomic.Pointer[net.Conn]
	answered atomic.Bool
	body     io.ReadCloser
}

func (a *attempt) checkRedirect(follow Redirect) Redirect {
	return func(next *http.Request, via []*http.Request) error {
		if follow == nil {
			return http.ErrUseLastResponse
		}
		a.watchdog.Stop()
		defer a.watchdog.Reset(a.client.Timeout)
		err := follow(next, via)
		if err == http.ErrUseLastResponse { //nolint:errorlint // package http compares it so too
			return err
		}
		if err != nil {
			return Permanent(err)
		}
		wait, _ := retryAfter(next.Response.Header, time.Now())
		if wait > maxWait {
			return waitTooLong(&StatusError{StatusCode: next.Response.StatusCode}, wait)
		}
		return sleep(a.ctx, wait)
	}
}

// Read runs the watchdog only while it waits, since a slow caller is no fault of the server.
func (a *attempt) Read(p []byte) (int, error) {
	a.watchdog.Reset(a.client.Timeout)
	n, err := a.body.Read(p)
	a.watchdog.Stop()
	if err != nil && err != io.EOF {
		err = a.failure(err)
	}
	return n, err
}

func (a *attempt) Close() error {
	a.end()
	return nil
}

func (a *attempt) end() {
	if a.body != nil {
		_ = a.body.Close() // it was only read
	}
	a.watchdog.Stop()
	a.cancel(nil)
	if a.pool != a.client.pool() {
		a.pool.CloseIdleConnections()
	}
}

// renew keeps later attempts off the present connections. Cancelling a request is not enough: HTTP/2
// resets only its stream, and idle connections may have died with this one.
func (a *attempt) renew(broken bool) {
	c := a.client
	c.mutex.Lock()
	if c.given == nil && c.current == a.pool {
		c.current = c.newPool() // requests under way finish in the old one
	}
	c.mutex.Unlock()
	conn := a.conn.Load()
	if c.given != nil && broken && conn != nil {
		hangUp(*conn) // another's pool cannot be replaced
	}
	a.pool.CloseIdleConnections()
}

// hangUp closes the connection below TLS, whose farewell would wait for a dead peer.
func hangUp(conn net.Conn) {
	secure, ok := conn.(interface{ NetConn() net.Conn })
	if ok {
		conn = secure.NetConn()
	}
	_ = conn.Close() // it may be closed already
}

// An upload is a request's body. It is no stall while that moves.
type upload struct {
	io.ReadCloser
	attempt *attempt
}

func (u upload) Read(p []byte) (int, error) {
	if !u.attempt.answered.Load() {
		u.attempt.watchdog.Reset(u.attempt.client.Timeout)
	}
	return u.ReadCloser.Read(p)
}
