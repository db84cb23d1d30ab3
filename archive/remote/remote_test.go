package remote_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
	"github.com/huffar/huffar/archive/remote"
)

const secret = "X-Amz-Signature=s3cr3t"

// server serves content, after letting fault answer in its place.
type server struct {
	content         []byte
	fault           func(n int64, w http.ResponseWriter, r *http.Request) (handled bool)
	requests, bytes atomic.Int64
}

type countedResponse struct {
	http.ResponseWriter
	bytes *atomic.Int64
}

func (c countedResponse) Write(b []byte) (int, error) {
	c.bytes.Add(int64(len(b)))
	return c.ResponseWriter.Write(b)
}

func (s *server) open(t *testing.T) (*remote.File, error) {
	t.Helper()
	running := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if n := s.requests.Add(1); r.Method != http.MethodGet || r.URL.RawQuery != secret {
			w.WriteHeader(http.StatusForbidden)
		} else if w.Header().Set("ETag", `"1"`); s.fault == nil || !s.fault(n, w, r) {
			http.ServeContent(countedResponse{w, &s.bytes}, r, "", time.Time{}, bytes.NewReader(s.content))
		}
	}))
	t.Cleanup(running.Close)
	file, err := remote.Open(t.Context(), running.URL+"/a.hfa?"+secret, remote.Options{Backoff: time.Millisecond, Timeout: 500 * time.Millisecond})
	if err == nil {
		t.Cleanup(func() { _ = file.Close() })
	}
	return file, err
}

func TestOnlyTheBlocksNeededAreFetched(t *testing.T) {
	s := &server{content: Build(t, archive.Options{BlockSize: 64 << 10}, func(b Builder) {
		for i := range 400 {
			b.File(fmt.Sprintf("d%d/f%03d", i/100, i), Noise(byte(i), 30_000))
		}
	})}
	file, err := s.open(t)
	Check(t, err)
	r, err := archive.NewReader(file, file.Size())
	Check(t, err)
	if got, err := fs.ReadFile(r, "d1/f100"); string(got) != Noise(100, 30_000) || s.requests.Load() > 3 || s.bytes.Load() > 200<<10 {
		t.Errorf("one file took %d requests and %d bytes; error %v", s.requests.Load(), s.bytes.Load(), err)
	}

	s.requests.Store(0)
	s.bytes.Store(0)
	var got bytes.Buffer
	u := archive.NewUnpacker(t.Context(), r, archive.UnpackOptions{InOrder: true})
	for e, err := range r.Select([]string{"d2"}, archive.Patterns{}).Entries(t.Context()) {
		Check(t, errors.Join(err, u.Copy(&got, e, archive.Range{Length: e.Size})))
	}
	Check(t, u.Close())
	// 46 blocks hold the directory. How many requests they share depends on timing.
	if got.Len() != 3_000_000 || s.requests.Load() > 23 || s.bytes.Load() > 3_000_000+150<<10 {
		t.Errorf("%d bytes took %d requests and %d bytes", got.Len(), s.requests.Load(), s.bytes.Load())
	}
}

// cutShort passes on some bytes of a response and then drops the connection.
type cutShort struct {
	http.ResponseWriter
	room int
}

func (c *cutShort) Write(b []byte) (int, error) {
	if c.room -= len(b); c.room < 0 {
		panic(http.ErrAbortHandler)
	}
	return c.ResponseWriter.Write(b)
}

func TestFaultsAreOvercome(t *testing.T) {
	content := []byte(Noise(1, 5_000_000))
	serve := func(w http.ResponseWriter, r *http.Request) bool {
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(content))
		return true
	}
	for name, c := range map[string]struct {
		ranged bool
		fault  func(int64, http.ResponseWriter, *http.Request) bool
	}{
		"busy": {true, func(n int64, w http.ResponseWriter, _ *http.Request) bool {
			if n < 3 || n == 4 {
				w.WriteHeader([]int{http.StatusTooManyRequests, http.StatusServiceUnavailable}[n%2])
			}
			return n < 3 || n == 4
		}},
		"always cut short": {true, func(_ int64, w http.ResponseWriter, r *http.Request) bool { return serve(&cutShort{w, 200_000}, r) }},
		"stalled": {true, func(n int64, _ http.ResponseWriter, r *http.Request) bool {
			if n == 2 {
				<-r.Context().Done()
			}
			return n == 2
		}},
		"no suffix ranges": {true, func(_ int64, w http.ResponseWriter, r *http.Request) bool {
			if strings.HasPrefix(r.Header.Get("Range"), "bytes=-") {
				r.Header.Del("Range")
			}
			return serve(w, r)
		}},
		"no ranges, and cut short once": {false, func(n int64, w http.ResponseWriter, _ *http.Request) bool {
			_, _ = (&cutShort{w, len(content)}).Write(content[:1_000_000])
			_, _ = (&cutShort{w, int(n-1) * len(content)}).Write(content[1_000_000:])
			return true
		}},
	} {
		file, err := (&server{fault: c.fault, content: content}).open(t)
		Check(t, err)
		if got, err := io.ReadAll(file); err != nil || !bytes.Equal(got, content) || file.Ranged() != c.ranged {
			t.Errorf("%s: %d bytes, error %v, ranged %t", name, len(got), err, file.Ranged())
		}
	}
}

func TestFailuresAreNamedWithoutTheQuery(t *testing.T) {
	status := func(code int) func(int64, http.ResponseWriter, *http.Request) bool {
		return func(_ int64, w http.ResponseWriter, _ *http.Request) bool { w.WriteHeader(code); return true }
	}
	for want, c := range map[string]struct {
		requests int64
		is       error
		fault    func(int64, http.ResponseWriter, *http.Request) bool
	}{
		"404 Not Found":   {1, fs.ErrNotExist, status(http.StatusNotFound)},
		"403 Forbidden":   {1, fs.ErrPermission, status(http.StatusForbidden)},
		"502 Bad Gateway": {6, nil, status(http.StatusBadGateway)},
		"Content-Range":   {1, nil, status(http.StatusPartialContent)},
		"keeps closing":   {6, nil, func(int64, http.ResponseWriter, *http.Request) bool { panic(http.ErrAbortHandler) }},
		"Location": {1, nil, func(_ int64, w http.ResponseWriter, _ *http.Request) bool {
			w.Header().Set("Location", "/%zz?"+secret)
			return status(http.StatusFound)(0, w, nil)
		}},
		"changed on the server": {2, remote.ErrChanged, func(n int64, w http.ResponseWriter, _ *http.Request) bool {
			w.Header().Set("ETag", fmt.Sprintf(`"%d"`, n))
			return false
		}},
	} {
		s := &server{content: make([]byte, 100_000), fault: c.fault}
		file, err := s.open(t)
		if err == nil {
			_, err = file.ReadAt(make([]byte, 10), 0)
		}
		if message := fmt.Sprint(err); !strings.Contains(message, want) || strings.Contains(message, "s3cr3t") ||
			c.is != nil && !errors.Is(err, c.is) || s.requests.Load() != c.requests {
			t.Errorf("%s: error %v after %d requests", want, err, s.requests.Load())
		}
	}
	if got := remote.Redact("https://user:pass@host/a@b.hfa?" + secret + "#x"); got != "https://host/a@b.hfa" {
		t.Errorf("the name is %s", got)
	}
}

func Example() {
	site := httptest.NewServer(http.FileServer(http.Dir("../testdata/golden")))
	defer site.Close()

	file, err := remote.Open(context.Background(), site.URL+"/v1-entries.hfa", remote.Options{})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer file.Close()
	r, err := archive.NewReader(file, file.Size())
	if err != nil {
		fmt.Println(err)
		return
	}
	content, err := fs.ReadFile(r, "d/owned")
	fmt.Println(string(content), err)
	// Output: owned <nil>
}

// An encrypted file's ranges overlap in this way.
func TestRangesThatOverlapAreFetchedOnce(t *testing.T) {
	const size, step, overlap, tail = 6 << 20, 200_000, 70_000, 64 << 10
	s := &server{content: []byte(Noise(1, size))}
	file, err := s.open(t)
	Check(t, err)
	for at := int64(0); at+step+overlap < size; at += step {
		file.Prefetch(at, step+overlap)
	}
	got := make([]byte, step+overlap)
	for at := 0; at+step+overlap < size; at += step {
		if _, err := file.ReadAt(got, int64(at)); err != nil || !bytes.Equal(got, s.content[at:][:len(got)]) {
			t.Fatalf("at %d: %v", at, err)
		}
	}
	if s.requests.Load() > 4 || s.bytes.Load() > size+tail {
		t.Errorf("it took %d requests and %d bytes", s.requests.Load(), s.bytes.Load())
	}
}
