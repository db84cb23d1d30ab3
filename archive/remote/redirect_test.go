package remote_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	. "github.com/huffar/huffar/archive/internal/fixture"
	"github.com/huffar/huffar/archive/remote"
)

// A redirector hands out numbered links.
type redirector struct {
	links   atomic.Int64
	renewed bool // links differ only in their query, and have one tag
	// refuse returns the status for a link's nth request, or 0.
	refuse  func(link, n int64) int
	content func(link int64) []byte

	mutex sync.Mutex
	uses  map[int64]int64
}

func (s *redirector) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path == "/d/a" {
		link := s.links.Add(1)
		path := fmt.Sprint("mirror", link)
		if s.renewed {
			path = "object"
		}
		w.Header().Set("Location", fmt.Sprintf("../%s?%d", path, link))
		w.WriteHeader(http.StatusTemporaryRedirect)
		return
	}
	var link int64
	_, _ = fmt.Sscan(r.URL.RawQuery, &link)
	s.mutex.Lock()
	s.uses[link]++
	status := s.refuse(link, s.uses[link])
	s.mutex.Unlock()
	if status != 0 {
		w.WriteHeader(status)
		return
	}
	w.Header().Set("ETag", `"`+r.URL.Path+`"`)
	newExchange(w, r, s.content(link)).plain()
}

func (s *redirector) open(t *testing.T) *remote.File {
	t.Helper()
	s.uses = map[int64]int64{}
	return mustOpen(t, serve(t, s.ServeHTTP)+"/d/a")
}

// firstLinkEnds refuses the first link after some requests.
func firstLinkEnds(after int64, status int) func(link, n int64) int {
	return func(link, n int64) int {
		if link == 1 && n > after {
			return status
		}
		return 0
	}
}

func TestARedirectIsResolvedAgainOnlyWhenItsTargetIsLost(t *testing.T) {
	content := []byte(Noise(6, 9_000_000))
	for _, status := range []int{0, 302, 400, 401, 403, 404, 410, 502} {
		for _, renewed := range []bool{false, true} {
			s := &redirector{renewed: renewed, refuse: firstLinkEnds(2, status)}
			s.content = func(int64) []byte { return content }
			got, err := io.ReadAll(s.open(t))
			if err != nil || !bytes.Equal(got, content) || s.links.Load() != int64(1+min(status, 1)) {
				t.Errorf("status %d: %d bytes from %d links, error %v", status, len(got), s.links.Load(), err)
			}
		}
	}
}

func TestLinksThatLastAFewRequests(t *testing.T) {
	content := []byte(Noise(7, 5_000_000))
	for uses := int64(1); uses <= 3; uses++ {
		for _, renewed := range []bool{false, true} {
			s := &redirector{renewed: renewed, content: func(int64) []byte { return content }}
			s.refuse = func(_, n int64) int { return http.StatusForbidden * int(min(max(n-uses, 0), 1)) }
			checkReads(t, s.open(t), content)
		}
	}
}

func TestAnotherTargetWithOtherBytesIsRefused(t *testing.T) {
	old := []byte(Noise(8, 300_000))
	for _, at := range []int{5, len(old) - 1} { // in what was read, and in the tail
		for _, shortLived := range []bool{false, true} {
			changed := bytes.Clone(old)
			changed[at]++
			s := &redirector{content: func(link int64) []byte { return [][]byte{old, changed}[min(link-1, 1)] }}
			s.refuse = func(link, n int64) int {
				if link == 1 && n > 2 || link > 1 && n > 1 && shortLived {
					return http.StatusForbidden
				}
				return 0
			}
			file := s.open(t)
			_, err := file.ReadAt(make([]byte, 10), 0)
			Check(t, err)
			if _, err := file.ReadAt(make([]byte, 10), 1000); !errors.Is(err, remote.ErrChanged) {
				t.Errorf("byte %d differs, short-lived %t: error %v", at, shortLived, err)
			}
		}
	}
}

type counter struct{ atomic.Int64 }

func (c *counter) Sign(r *http.Request) error {
	r.Header.Set("X-Signature", fmt.Sprint(c.Add(1)))
	return nil
}

func TestCredentialsStayWithTheirOrigin(t *testing.T) {
	content := []byte(Noise(9, 200_000))
	other := serve(t, func(w http.ResponseWriter, r *http.Request) {
		for _, name := range []string{"Authorization", "X-Token", "X-Signature", "Referer"} {
			if r.Header.Get(name) != "" {
				t.Errorf("the other origin got %s", name)
			}
		}
		newExchange(w, r, content).plain()
	})
	home := serve(t, func(w http.ResponseWriter, r *http.Request) {
		_, password, _ := r.BasicAuth()
		switch {
		case password != "p/w" || r.Header.Get("X-Token") != "t" || r.Header.Get("X-Signature") == "":
			w.WriteHeader(http.StatusUnauthorized)
		case r.URL.Path == "/here":
			http.Redirect(w, r, "HTTP://"+r.Host+"/file?a b", http.StatusFound)
		case r.URL.Path == "/there":
			http.Redirect(w, r, other, http.StatusFound)
		default:
			newExchange(w, r, content).plain()
		}
	})
	for _, path := range []string{"/here", "/there?" + secret} {
		options := remote.Options{Header: &http.Header{"x-token": {"t"}}, Signer: new(counter)}
		file, err := open(t, strings.Replace(home, "//", "//me:p%2Fw@", 1)+path, options)
		Check(t, err)
		checkReads(t, file, content)
	}
}

func TestRedirectsThatAreRefused(t *testing.T) {
	plain := serve(t, func(http.ResponseWriter, *http.Request) { t.Error("a request went out without TLS") })
	for want, location := range map[string]string{
		"https to http":      plain + "/?" + secret,
		"too many redirects": "/loop?" + secret,
		"no http://":         "file:///a?" + secret,
		"answered 302":       "",
	} {
		secure := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Location", location)
			w.WriteHeader(http.StatusFound)
		}))
		_, err := open(t, secure.URL, remote.Options{Client: secure.Client()})
		secure.Close()
		if !strings.Contains(fmt.Sprint(err), want) || strings.Contains(fmt.Sprint(err), secret) {
			t.Errorf("%s: error %v", want, err)
		}
	}
}

func TestEachAttemptIsSignedAndARefusalIsHandedOver(t *testing.T) {
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("X-Signature") != "3" {
			w.WriteHeader(http.StatusInternalServerError)
			return
		}
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(http.StatusMovedPermanently)
		_, _ = io.WriteString(w, strings.Repeat("why", 10_000))
	})
	_, err := open(t, url, remote.Options{Signer: new(counter), NoRedirects: true})
	refusal, ok := errors.AsType[*remote.StatusError](err)
	if !ok || refusal.StatusCode != 301 || refusal.Header.Get("Location") != "/elsewhere" ||
		len(refusal.Body) != 8<<10 {
		t.Errorf("error %v", err)
	}
}

func TestHeadersThatAreRefused(t *testing.T) {
	url := serve(t, func(http.ResponseWriter, *http.Request) { t.Error("a request was sent") })
	for _, header := range []http.Header{
		{"range": {"s3cr3t"}}, {"Accept-Encoding": {"gzip"}}, {"Bearer s3cr3t": {"x"}}, {"A": {"s3cr3t\r\nB: c"}},
	} {
		_, err := open(t, url, remote.Options{Header: &header})
		if err == nil || strings.Contains(err.Error(), "s3cr3t") {
			t.Errorf("%q: error %v", header, err)
		}
	}
}

func TestOrigins(t *testing.T) {
	for url, want := range map[string]string{
		"HTTP://me:pw@Example.COM/a?b": "http://example.com:80",
		"https://example.com:443":      "https://example.com:443",
		"https://[::1]:8/":             "https://[::1]:8",
		"s3://bucket/key":              "",
		"a.hfa":                        "",
	} {
		got := remote.Origin(url)
		if got != want {
			t.Errorf("%s: %q", url, got)
		}
	}
}
