package transfer

import (
	"net/netip"
	"strings"
)

// hidden stands for a host that cannot be told from a secret.
const hidden = "..."

// Redact returns a URL without its user, password, query and fragment.
//
// People paste passwords with / ? # and @ unescaped, so that a parser finds the host in the wrong place.
// Where a URL can be read in both ways, only what is safe in both is shown.
func Redact(location string) string {
	scheme, rest, found := strings.Cut(location, "://")
	if !found || strings.ContainsAny(scheme, "?#") {
		return location[:indexOrEnd(location, "?#")]
	}
	scheme += "://"
	query := indexOrEnd(rest, "?#")
	authority := rest[:indexOrEnd(rest, "/?#")]
	host := strings.LastIndexByte(authority, '@') + 1
	parses := isHost(authority[host:])
	other := otherHost(rest)
	switch {
	case other == 0 && (parses || authority == ""):
		return scheme + rest[host:query]
	case other == 0 || other > query:
		return scheme + hidden
	case !parses:
		return Redact(scheme + rest[other:])
	}
	path := rest[other:query]
	return scheme + hidden + path[indexOrEnd(path, "/"):]
}

// isDoubtful reports whether what a parser takes for the URL's host may be part of a secret.
func isDoubtful(location string) bool {
	_, rest, _ := strings.Cut(location, "://")
	return otherHost(rest) > 0
}

// otherHost returns where the host starts if an @ after the authority may be what ends the password, or 0.
func otherHost(rest string) int {
	end := indexOrEnd(rest, "/?#")
	authority := rest[:end]
	host := authority[strings.LastIndexByte(authority, '@')+1:]
	parses := isHost(host)
	plainName := strings.Contains(authority, ".") && !strings.ContainsAny(authority, ":@")
	if parses && (plainName || isAddress(host)) {
		return 0
	}
	for at := len(rest) - 1; at >= end; at-- {
		if rest[at] != '@' {
			continue
		}
		// A file's name or an address in a query may hold an @ too, but no port or path follows those.
		next, _, hasPath := strings.Cut(rest[at+1:], "/")
		if !parses || isHost(next) && (hasPath || isAddress(next) || withoutPort(next) != next) {
			return at + 1
		}
	}
	return 0
}

func indexOrEnd(s, marks string) int {
	i := strings.IndexAny(s, marks)
	if i < 0 {
		return len(s)
	}
	return i
}

// withoutPort leaves a port that is no number.
func withoutPort(host string) string {
	bare := strings.TrimRight(host, "0123456789")
	name, hasPort := strings.CutSuffix(bare, ":")
	if hasPort {
		return name
	}
	return host
}

// isHost reports whether s is a name or an address, with any port.
func isHost(s string) bool {
	name := withoutPort(s)
	foreign := func(r rune) bool { return r <= ' ' || strings.ContainsRune(`:@/?#%&=[]\"`, r) }
	return isAddress(s) || name != "" && !strings.ContainsFunc(name, foreign)
}

func isAddress(host string) bool {
	name := withoutPort(host)
	_, err := netip.ParseAddr(strings.Trim(name, "[]"))
	return err == nil || name == "localhost"
}
