package remote

import (
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/huffar/huffar/archive/internal/transfer"
)

// unknown stands for a size or an end that the server does not give.
const unknown = -1

// A span is the bytes from start up to end.
type span struct{ start, end int64 }

func (s span) length() int64 { return s.end - s.start }

// String spells the span as a Range does.
func (s span) String() string {
	return strconv.FormatInt(s.start, 10) + "-" + strconv.FormatInt(s.end-1, 10)
}

// An answer is a response with content.
type answer struct {
	io.Reader
	span     // what it holds of the file
	response *http.Response
	version  version
	partial  bool
	coding   string // a compression that the server applied; positions then mean nothing
}

func (a *answer) close() {
	if a != nil {
		_ = a.response.Body.Close() // it was only read
	}
}

var errContentRange = errors.New("the server sent a malformed Content-Range")

func newAnswer(response *http.Response, from *url.URL) (*answer, error) {
	a := &answer{
		Reader:   response.Body,
		response: response,
		version:  newVersion(from, response.Header),
		coding:   codingOf(response.Header),
	}
	if err := a.locate(); err != nil {
		a.close()
		return nil, err
	}
	if a.coding != "" || response.Uncompressed {
		a.version.size = unknown
		a.version.etag = "" // each coding has its own
	}
	return a, nil
}

// locate finds what part of the file the body is (RFC 9110, 15.3.7).
func (a *answer) locate() error {
	length := a.response.ContentLength
	contentRange := a.response.Header.Get("Content-Range")
	switch a.response.StatusCode {
	case http.StatusPartialContent:
	case http.StatusOK, http.StatusNonAuthoritativeInfo:
		// Some servers send a range with this status. It must not pass for the start of the file.
		part, size, ok := parseContentRange(contentRange)
		if ok && part.length() != size && (length == part.length() || length == unknown) {
			break
		}
		a.span = span{0, length}
		a.version.size = length
		return nil
	default:
		return transfer.Permanent(&StatusError{StatusCode: a.response.StatusCode, Header: a.response.Header})
	}
	kind, parameters, _ := mime.ParseMediaType(a.response.Header.Get("Content-Type"))
	if contentRange == "" && kind == "multipart/byteranges" {
		// What later parts hold is asked for again, as after any short answer.
		part, err := multipart.NewReader(a.Reader, parameters["boundary"]).NextRawPart()
		if err != nil {
			return errors.New("the server's multipart answer is malformed or cut short")
		}
		a.Reader = part
		contentRange = part.Header.Get("Content-Range")
		length = unknown
	}
	a.span, a.version.size, a.partial = parseContentRange(contentRange)
	if !a.partial || a.coding == "" && length > a.length() {
		return transfer.Permanent(errContentRange)
	}
	return nil
}

// parseContentRange reads "bytes 0-99/1000" or "bytes 0-99/*" (RFC 9110, 14.4).
func parseContentRange(value string) (part span, size int64, ok bool) {
	positions, size, ok := splitContentRange(value)
	first, last, _ := strings.Cut(positions, "-")
	part = span{parseNumber(first), parseNumber(last) + 1}
	return part, size, ok && part.start >= 0 && part.length() > 0 && (size == unknown || part.end <= size)
}

func splitContentRange(value string) (positions string, size int64, ok bool) {
	rest, inBytes := strings.CutPrefix(strings.ToLower(value), "bytes")
	positions, total, _ := strings.Cut(strings.TrimLeft(rest, " \t="), "/")
	size = parseNumber(total)
	return positions, size, inBytes && (size != unknown || total == "*")
}

// parseNumber leaves room to add to a position.
func parseNumber(digits string) int64 {
	n, err := strconv.ParseUint(digits, 10, 62)
	if err != nil {
		return unknown
	}
	return int64(n)
}

// unsatisfiable reports whether err is a 416, and the size that its "bytes */1000" gives.
func unsatisfiable(err error) (size int64, is bool) {
	refusal, ok := errors.AsType[*StatusError](err)
	if !ok || refusal.StatusCode != http.StatusRequestedRangeNotSatisfiable {
		return unknown, false
	}
	_, size, _ = splitContentRange(refusal.Header.Get("Content-Range"))
	return size, true
}

// codingOf ignores the labels, such as aws-chunked or UTF-8, that uploads leave on unchanged bytes.
func codingOf(header http.Header) string {
	var codings []string
	for name := range strings.SplitSeq(strings.Join(header.Values("Content-Encoding"), ","), ",") {
		name = strings.TrimPrefix(strings.ToLower(strings.TrimSpace(name)), "x-")
		switch name {
		case "gzip", "deflate", "br", "zstd", "compress":
			codings = append(codings, name)
		}
	}
	return strings.Join(codings, ", ")
}
