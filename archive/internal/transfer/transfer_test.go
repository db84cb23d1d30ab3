package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestRetryAfter(t *testing.T) {
	now := time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)
	const none = -1
	for _, c := range []struct {
		value, date string
		want        time.Duration
	}{
		{"120", "", 2 * time.Minute},
		{"0", "", 0},
		{"99999999999999999999", "", math.MaxInt64},
		{"Mon, 01 Jan 2024 00:00:07 GMT", "", 7 * time.Second},
		{"Monday, 01-Jan-24 00:00:07 GMT", "", 7 * time.Second},
		{"Mon Jan  1 00:00:07 2024", "", 7 * time.Second},
		{"Sat, 01 Jan 2000 00:00:07 GMT", "Sat, 01 Jan 2000 00:00:04 GMT", 3 * time.Second},
		{"Sat, 01 Jan 2000 00:00:07 GMT", "", 0},
		{"Fri, 31 Dec 9999 23:59:59 GMT", "", math.MaxInt64},
		{"-1", "", none},
		{"soon", "", none},
	} {
		got, asked := retryAfter(http.Header{"Retry-After": {c.value}, "Date": {c.date}}, now)
		if got != max(c.want, 0) || asked != (c.want != none) {
			t.Errorf("%+v: %v, %t", c, got, asked)
		}
	}
}

// A script answers without a network, so that time can be simulated.
type script func(*http.Request) (*http.Response, error)

func (s script) RoundTrip(r *http.Request) (*http.Response, error) { return s(r) }

func reply(status int, header http.Header) (*http.Response, error) {
	return &http.Response{StatusCode: status, Header: header, Body: http.NoBody}, nil
}

func call(ctx context.Context, c *Client, url string, body io.Reader) error {
	return c.Retry(ctx, func() error {
		request, err := http.NewRequestWithContext(ctx, http.MethodPut, url, body)
		if err != nil {
			return err
		}
		response, err := c.Do(request, func(*http.Request, []*http.Request) error { return nil })
		if err != nil {
			return err
		}
		return response.Body.Close()
	})
}

func TestWaits(t *testing.T) {
	const deadline = 4 * time.Minute
	for _, c := range []struct {
		status     int
		retryAfter string
		waited     time.Duration
		failure    string
	}{
		{408, "1", time.Second, ""},
		{429, "100", 100 * time.Second, ""},
		{503, "Sat, 01 Jan 2000 00:01:00 GMT", time.Minute, ""}, // simulated time starts at that midnight
		{403, "2", 2 * time.Second, ""},
		{307, "45", 45 * time.Second, ""},
		{404, "2", 0, "404"},
		{503, "301", 0, "5m1s; the longest wait is 5 minutes"},
		{503, "300", deadline, "deadline"},
	} {
		synctest.Test(t, func(t *testing.T) {
			var requests atomic.Int64
			client := NewClient(&http.Client{Transport: script(func(*http.Request) (*http.Response, error) {
				if requests.Add(1) > 1 {
					return reply(http.StatusOK, nil)
				}
				return reply(c.status, http.Header{"Retry-After": {c.retryAfter}, "Location": {"/b"}})
			})}, Policy{})
			ctx, cancel := context.WithTimeout(t.Context(), deadline)
			defer cancel()
			start := time.Now()
			err := call(ctx, client, "http://127.0.0.1/", nil)
			if time.Since(start) != c.waited || (err == nil) != (c.failure == "") ||
				!strings.Contains(fmt.Sprint(err), c.failure) {
				t.Errorf("%+v: waited %v, error %v", c, time.Since(start), err)
			}
		})
	}
}

func TestASlowUploadIsNoStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		client := NewClient(&http.Client{Transport: script(func(r *http.Request) (*http.Response, error) {
			for range 10 {
				time.Sleep(20 * time.Second)
				_, _ = r.Body.Read(make([]byte, 1))
			}
			if r.Context().Err() != nil {
				return nil, r.Context().Err()
			}
			return reply(http.StatusOK, nil)
		})}, Policy{Attempts: 1})
		if err := call(t.Context(), client, "http://127.0.0.1/", strings.NewReader("0123456789")); err != nil {
			t.Error(err)
		}
	})
}

func TestARetryUsesAFreshConnection(t *testing.T) {
	for name, c := range map[string]struct{ http2, own, stall bool }{
		"own, 502":      {false, true, false},
		"own, HTTP/2":   {true, true, true},
		"given, 502":    {false, false, false},
		"given, HTTP/2": {true, false, true},
	} {
		var first atomic.Pointer[string]
		server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			first.CompareAndSwap(nil, &r.RemoteAddr)
			switch {
			case *first.Load() != r.RemoteAddr:
			case c.stall:
				<-r.Context().Done()
			default:
				w.WriteHeader(http.StatusBadGateway)
			}
		}))
		server.Config.Protocols = new(http.Protocols)
		server.Config.Protocols.SetHTTP1(true)
		server.Config.Protocols.SetUnencryptedHTTP2(true)
		server.Start()
		protocols := new(http.Protocols)
		protocols.SetUnencryptedHTTP2(c.http2)
		protocols.SetHTTP1(!c.http2)
		pool := &http.Client{Transport: &http.Transport{Protocols: protocols}}
		client := NewClient(pool, Policy{Timeout: 300 * time.Millisecond, Backoff: time.Millisecond})
		if c.own {
			client.given = nil
		}
		// Another request keeps an HTTP/2 connection from being idle.
		ctx, cancel := context.WithCancel(t.Context())
		if c.http2 {
			go func() {
				request, _ := http.NewRequestWithContext(ctx, http.MethodGet, server.URL, nil)
				_, _ = pool.Do(request) //nolint:bodyclose // it is never answered
			}()
			for first.Load() == nil {
				time.Sleep(time.Millisecond)
			}
		}
		if err := call(ctx, client, server.URL, nil); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		cancel()
		server.Close()
	}
}

func TestErrorsOfPackageHTTPHoldNoSecret(t *testing.T) {
	lookup := &net.OpError{Op: "dial", Err: &net.DNSError{Name: "SECRET", Err: "no such host", IsNotFound: true}}
	for url, cause := range map[string]error{
		"http://me:p@SECRET/word@127.0.0.1/a": lookup,
		"http://127.0.0.1/proxy":              &net.OpError{Op: "proxyconnect", Err: lookup},
		"http://127.0.0.1/echo?SECRET":        errors.New(`malformed HTTP response "Bearer \" SECRET"`),
	} {
		fail := script(func(*http.Request) (*http.Response, error) { return nil, cause })
		err := call(t.Context(), NewClient(&http.Client{Transport: fail}, Policy{Attempts: 1}), url, nil)
		if !errors.Is(err, cause) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%s: error %v", url, err)
		}
	}
}

func TestRedact(t *testing.T) {
	for url, want := range map[string]string{
		"https://me:pw@host/a@b.hfa?q#f":          "https://host/a@b.hfa",
		"https://token@example.com:8/a#f":         "https://example.com:8/a",
		"https://example.com/pkg@1.0/a?to=a@b/c":  "https://example.com/pkg@1.0/a",
		"http://[::1]:80/pkg@1.0/a":               "http://[::1]:80/pkg@1.0/a",
		"http://me:pw/x@127.0.0.1/a?q":            "http://127.0.0.1/a",
		"http://me:p w%zz\n@host":                 "http://host",
		"http://me:123/x@host/a":                  "http://.../a",
		"http://me:p@ss/word@host/a":              "http://.../a",
		"http://to/ken@host/a":                    "http://.../a",
		"http://me:pw#x@host/a":                   "http://...",
		"http://me:pw/x@host/a?to=a@b":            "http://...",
		"http://me:pw":                            "http://...",
		"http://me:pw@host/a?to=a@b&path=c/d&s=x": "http://host/a",
		"http://":             "http://",
		"a.hfa?next=http://b": "a.hfa",
	} {
		got := Redact(url)
		if got != want {
			t.Errorf("%q is shown as %q, want %q", url, got, want)
		}
	}
}

func TestNoPasswordSurvivesRedact(t *testing.T) {
	marks := []string{"", "@", "/", "?", "#", "%", " ", ":", "\n", "://", "1", "."}
	for _, a := range marks {
		for _, b := range marks {
			for _, c := range marks {
				for _, rest := range []string{"host/a", "host:80", "127.0.0.1", "127.0.0.1:80/a?Z=Z@Z/Z#Z"} {
					url := "http://me:" + a + "Z" + b + "Z" + c + "Z@" + rest
					if strings.Contains(Redact(url), "Z") {
						t.Errorf("%q is shown as %q", url, Redact(url))
					}
				}
			}
		}
	}
}
