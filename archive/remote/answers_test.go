package remote_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/huffar/huffar/archive/internal/fixture"
	"github.com/huffar/huffar/archive/remote"
)

// An exchange is a request with the range that it asks for.
type exchange struct {
	http.ResponseWriter
	content     []byte
	first, last int
	suffix      bool
	ranged      bool
}

func newExchange(w http.ResponseWriter, r *http.Request, content []byte) exchange {
	x := exchange{ResponseWriter: w, content: content, last: len(content) - 1}
	positions, ranged := strings.CutPrefix(r.Header.Get("Range"), "bytes=")
	x.ranged = ranged
	_, _ = fmt.Sscanf(positions, "%d-%d", &x.first, &x.last)
	x.suffix = x.first < 0
	if x.suffix {
		x.first = max(len(content)+x.first, 0)
	}
	return x
}

func (x exchange) whole() {
	x.Header().Set("Content-Length", fmt.Sprint(len(x.content)))
	_, _ = x.Write(x.content)
}

func (x exchange) chunked() {
	x.ResponseWriter.(http.Flusher).Flush()
	_, _ = x.Write(x.content)
}

const usual = "bytes %d-%d/%d"

// part answers with a range that is clipped to the content, and a Content-Range of the given form.
func (x exchange) part(form string, first, last int) {
	first, last = max(first, 0), min(last, len(x.content)-1)
	switch {
	case !x.ranged:
		x.whole()
	case first > last:
		x.WriteHeader(http.StatusRequestedRangeNotSatisfiable)
	default:
		x.Header().Set("Content-Range", fmt.Sprintf(form, first, last, len(x.content)))
		x.WriteHeader(http.StatusPartialContent)
		_, _ = x.Write(x.content[first : last+1])
	}
}

func (x exchange) plain() { x.part(usual, x.first, x.last) }

func (x exchange) unlessSuffix(otherwise func()) {
	if x.suffix {
		otherwise()
	} else {
		x.plain()
	}
}

const noTotal = "bytes %[1]d-%[2]d/*"

var legalAnswers = map[string]struct {
	keepsRanges bool
	answer      func(exchange)
}{
	"whole":              {false, exchange.whole},
	"whole and chunked":  {false, exchange.chunked},
	"whole as a range":   {true, func(x exchange) { x.part(usual, 0, len(x.content)) }},
	"shorter":            {true, func(x exchange) { x.part(usual, x.first, min(x.last, x.first+40_000)) }},
	"only its end":       {true, func(x exchange) { x.part(usual, max(x.first, x.last-40_000), x.last) }},
	"wider":              {true, func(x exchange) { x.part(usual, x.first-5000, x.last+5000) }},
	"to the end":         {true, func(x exchange) { x.part(usual, x.first, len(x.content)) }},
	"an aligned piece":   {true, func(x exchange) { x.part(usual, x.first&^0xffff, x.first|0xffff) }},
	"shifted":            {true, func(x exchange) { x.part(usual, x.first+10, x.last+10) }},
	"no total":           {true, func(x exchange) { x.part(noTotal, x.first, x.last) }},
	"aligned, no total":  {true, func(x exchange) { x.part(noTotal, x.first, min(x.last, x.first|0x7fff)) }},
	"unit in upper case": {true, func(x exchange) { x.part("BYTES %d-%d/%d", x.first, x.last) }},
	"suffix ignored":     {true, func(x exchange) { x.unlessSuffix(x.whole) }},
	"suffix, chunked":    {true, func(x exchange) { x.unlessSuffix(x.chunked) }},
	"suffix refused": {true, func(x exchange) {
		x.unlessSuffix(func() { x.WriteHeader(http.StatusRequestedRangeNotSatisfiable) })
	}},
	"ranges refused": {false, func(x exchange) {
		x.Header().Set("Content-Range", fmt.Sprint("bytes */", len(x.content)))
		x.part(usual, 1, 0)
	}},
	"early hints": {true, func(x exchange) {
		x.WriteHeader(http.StatusEarlyHints)
		x.plain()
	}},
	"weak tag": {true, func(x exchange) {
		x.Header().Set("ETag", `W/"1"`)
		x.plain()
	}},
	"a label for a coding": {true, func(x exchange) {
		x.Header().Set("Content-Encoding", "aws-chunked")
		x.plain()
	}},
	"falsely labelled gzip": {false, func(x exchange) {
		x.Header().Set("Content-Encoding", "gzip")
		x.plain()
	}},
	"gzip": {false, func(x exchange) {
		x.Header().Set("Content-Encoding", "gzip")
		x.Header().Set("ETag", `"1-gzip"`)
		packer, _ := gzip.NewWriterLevel(x, gzip.NoCompression)
		_, _ = packer.Write(x.content)
		_ = packer.Close()
	}},
	"multipart": {true, func(x exchange) {
		x.Header().Set("Content-Type", "Multipart/ByteRanges; boundary=cut")
		x.WriteHeader(http.StatusPartialContent)
		last := min(x.last, len(x.content)-1)
		fmt.Fprintf(x, "\r\n--cut\r\nContent-Range: "+usual+"\r\n\r\n%s\r\n--cut--\r\n",
			x.first, last, len(x.content), x.content[x.first:last+1])
	}},
}

func serve(t *testing.T, handler http.HandlerFunc) string {
	t.Helper()
	running := httptest.NewServer(handler)
	t.Cleanup(running.Close)
	return running.URL
}

func open(t *testing.T, url string, options remote.Options) (*remote.File, error) {
	t.Helper()
	options.Backoff = time.Millisecond
	file, err := remote.Open(t.Context(), url, options)
	if err == nil {
		t.Cleanup(func() { _ = file.Close() })
	}
	return file, err
}

func mustOpen(t *testing.T, url string) *remote.File {
	t.Helper()
	file, err := open(t, url, remote.Options{})
	Check(t, err)
	return file
}

func checkReads(t *testing.T, file *remote.File, content []byte) {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	for i := 0; i < 4 && file.Ranged() && len(content) > 0; i++ {
		offset := random.IntN(len(content))
		got := make([]byte, min(100_000, len(content)-offset))
		_, err := file.ReadAt(got, int64(offset))
		if err != nil || !bytes.Equal(got, content[offset:][:len(got)]) {
			t.Fatalf("wrong bytes at %d, error %v", offset, err)
		}
	}
	got, err := io.ReadAll(file)
	if err != nil || !bytes.Equal(got, content) {
		t.Fatalf("read %d bytes of %d, error %v", len(got), len(content), err)
	}
}

func TestEveryLegalAnswerAtAnyPoint(t *testing.T) {
	noise := []byte(Noise(2, 1_500_000))
	schedules := map[string]func(n int64) bool{
		"always":      func(int64) bool { return true },
		"later":       func(n int64) bool { return n > 1 },
		"every other": func(n int64) bool { return n%2 == 1 },
	}
	for name, c := range legalAnswers {
		for when, applies := range schedules {
			for _, size := range []int{1000, 64 << 10, len(noise)} {
				t.Run(fmt.Sprint(name, "/", when, "/", size), func(t *testing.T) {
					var requests atomic.Int64
					file := mustOpen(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
						w.Header().Set("ETag", `"1"`)
						x := newExchange(w, r, noise[:size])
						if applies(requests.Add(1)) {
							c.answer(x)
						} else {
							x.plain()
						}
					}))
					if c.keepsRanges && size == len(noise) && !file.Ranged() {
						t.Error("ranges were given up")
					}
					checkReads(t, file, noise[:size])
				})
			}
		}
	}
}

func TestAnEmptyFile(t *testing.T) {
	for _, name := range []string{"whole", "suffix refused", "ranges refused", "no total"} {
		checkReads(t, mustOpen(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
			legalAnswers[name].answer(newExchange(w, r, nil))
		})), nil)
	}
}

func TestAServerThatStopsServingRangesIsDownloadedOnce(t *testing.T) {
	content := []byte(Noise(3, 3_000_000))
	var requests atomic.Int64
	file := mustOpen(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		x := newExchange(w, r, content)
		x.ranged = requests.Add(1) == 1
		x.plain()
	}))
	for offset := range int64(50) {
		_, err := file.ReadAt(make([]byte, 10), 2_000_000+offset)
		Check(t, err)
	}
	if requests.Load() != 4 {
		t.Errorf("%d requests, want the tail, two ranges and the download", requests.Load())
	}
}

func TestALinkThatWorksOnce(t *testing.T) {
	content := []byte(Noise(4, 200_000))
	var used atomic.Bool
	checkReads(t, mustOpen(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
		if used.Swap(true) {
			w.WriteHeader(http.StatusGone)
			return
		}
		newExchange(w, r, content).whole()
	})), content)
}

func TestWhatCannotBeTrustedIsRefused(t *testing.T) {
	content := []byte(Noise(5, 200_000))
	changed := remote.ErrChanged.Error()
	for name, c := range map[string]struct {
		want   string
		answer func(exchange)
	}{
		"412":     {changed, func(x exchange) { x.WriteHeader(http.StatusPreconditionFailed) }},
		"416":     {changed, func(x exchange) { x.part(usual, 1, 0) }},
		"shorter": {changed, func(x exchange) { x.content = content[1:]; x.plain() }},
		"newer": {changed, func(x exchange) {
			x.Header().Set("Last-Modified", "Tue, 02 Jan 2024 00:00:00 GMT")
			x.plain()
		}},
		"another unit": {"Content-Range", func(x exchange) { x.part("items %d-%d/%d", x.first, x.last) }},
		"more than labelled": {"Content-Range", func(x exchange) {
			x.part(fmt.Sprintf("bytes %d-%d/%%[3]d", x.first, x.last), 0, len(content))
		}},
		"brotli": {"Content-Encoding br", func(x exchange) {
			x.Header().Set("Content-Encoding", "br")
			x.plain()
		}},
	} {
		file := mustOpen(t, serve(t, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Last-Modified", "Mon, 01 Jan 2024 00:00:00 GMT")
			x := newExchange(w, r, content)
			if x.suffix {
				x.plain()
			} else {
				c.answer(x)
			}
		}))
		_, err := file.ReadAt(make([]byte, 10), 5)
		if !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s: error %v", name, err)
		}
	}
}

func TestADownloadThatChangesWhileItIsResumed(t *testing.T) {
	var requests atomic.Int64
	file := mustOpen(t, serve(t, func(w http.ResponseWriter, _ *http.Request) {
		n := requests.Add(1)
		w.Header().Set("Accept-Ranges", "none")
		w.Header().Set("Content-Length", "400000")
		_, _ = io.WriteString(w, Noise(byte(n), min(int(n), 2)*200_000))
	}))
	if _, err := io.ReadAll(file); !errors.Is(err, remote.ErrChanged) {
		t.Errorf("error %v", err)
	}
}
