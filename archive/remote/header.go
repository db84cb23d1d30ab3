package remote

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
)

// Origin returns the scheme, host and port of an http:// or https:// URL, spelled so that equal
// origins give equal strings (RFC 9110, 4.3.1). For anything else it returns "".
func Origin(location string) string {
	parsed, err := url.Parse(location)
	if err != nil {
		return ""
	}
	return originOf(parsed)
}

func originOf(u *url.URL) string {
	usualPort := map[string]string{"http": "80", "https": "443"}[u.Scheme]
	if usualPort == "" || u.Hostname() == "" {
		return ""
	}
	return u.Scheme + "://" + net.JoinHostPort(strings.ToLower(u.Hostname()), cmp.Or(u.Port(), usualPort))
}

// CheckHeader refuses fields that are malformed, or that would break reading by ranges.
// Its error holds no value, and no malformed name, which may be a value in the wrong place.
func CheckHeader(header http.Header) error {
	for name, values := range header {
		if name == "" || strings.ContainsFunc(name, notInName) {
			return errors.New("a header's name may have only letters, digits and marks such as '-', and no spaces")
		}
		name = http.CanonicalHeaderKey(name)
		if isReserved(name) {
			return fmt.Errorf("the header %s cannot be set, since reading by ranges depends on it", name)
		}
		for _, value := range values {
			if strings.ContainsFunc(value, notInValue) {
				return errors.New("a header's value has a line break or another control character")
			}
		}
	}
	return nil
}

// notInName and notInValue follow RFC 9110, 5.6.2 and 5.5.
func notInName(r rune) bool {
	return r <= ' ' || r > '~' || strings.ContainsRune(`"(),/:;<=>?@[\]{}`, r)
}
func notInValue(r rune) bool { return r < ' ' && r != '\t' || r == 0x7f }

// isReserved reports whether a field decides which bytes come, or how they are framed.
func isReserved(name string) bool {
	switch name {
	case "Range", "If-Range", "X-Ms-Range", "If-None-Match", "If-Modified-Since", "Accept-Encoding",
		"Content-Length", "Content-Range", "Transfer-Encoding", "Te", "Trailer", "Expect",
		"Connection", "Keep-Alive", "Proxy-Connection", "Upgrade":
		return true
	}
	return false
}
