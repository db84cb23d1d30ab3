package cli

import (
	"cmp"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/huffar/huffar/archive/remote"
	"github.com/huffar/huffar/cmd/huffar/internal/slurm"
)

// hideSecrets takes users, passwords, queries, secret keys and the values of headers out of a message,
// whoever worded it. Those on the command line are known exactly, spaces and all. Other URLs, such as a
// list's, are found by their look.
func (a *app) hideSecrets(message string) string {
	return hideSecretKeys(hideInURLs(hideArguments(message, a.args)))
}

// A secret is some text of an argument, and what to show in its place.
type secret struct{ given, shown string }

func secretsIn(args []string) (secrets []secret) {
	for i, arg := range args {
		header, joined := strings.CutPrefix(arg, "--header=")
		isHeader := joined || i > 0 && args[i-1] == "--header"
		name, value, _ := strings.Cut(header, ":")
		if isHeader && value != "" && !strings.HasPrefix(header, "@") {
			secrets = append(secrets, secret{header, name + ": ..."})
			continue
		}
		start := findURL(arg)
		if start < 0 || redact(arg[start:]) == arg[start:] {
			continue
		}
		location := arg[start:]
		secrets = append(secrets, secret{location, redact(location)})
		// A URL that was taken for a path is also shown by its last element.
		last := path.Base(location)
		query := strings.IndexAny(last, "?#")
		if query > 0 {
			secrets = append(secrets, secret{last, last[:query]})
		}
	}
	// One may be the start of another.
	slices.SortStableFunc(secrets, func(a, b secret) int { return cmp.Compare(len(b.given), len(a.given)) })
	return secrets
}

// hideArguments knows the ways in which messages respell an argument.
func hideArguments(message string, args []string) string {
	asItIs := func(s string) string { return s }
	quoted := func(s string) string { return unwrap(strconv.Quote(s), `"`) }
	forShell := func(s string) string { return unwrap(slurm.Words(s), "'") }
	for _, s := range secretsIn(args) {
		for _, spell := range []func(string) string{quoted, forShell, asItIs, path.Clean} {
			message = strings.ReplaceAll(message, spell(s.given), spell(s.shown))
		}
	}
	return message
}

func unwrap(s, quote string) string { return strings.TrimSuffix(strings.TrimPrefix(s, quote), quote) }

// findURL returns where the first URL in s starts, or -1. One that was cleaned as a path has a single slash.
func findURL(s string) int {
	if !strings.Contains(s, ":/") {
		return -1
	}
	found := urlStart().FindStringIndex(s)
	if found == nil {
		return -1
	}
	return found[0]
}

var urlStart = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)[a-z][a-z0-9]*://|\b(https?|s?ftp|s3):/`)
})

// redact is remote.Redact for a URL with one slash or two. An object's key has no secrets, whatever its marks.
func redact(location string) string {
	if isPlainObject(location) {
		return location
	}
	scheme, rest, _ := strings.Cut(location, ":/")
	if strings.HasPrefix(rest, "/") {
		return remote.Redact(location)
	}
	return strings.Replace(remote.Redact(scheme+"://"+rest), "://", ":/", 1)
}

func hideInURLs(message string) string {
	var shown strings.Builder
	for {
		start := findURL(message)
		if start < 0 {
			return shown.String() + message
		}
		location := leadingURL(message[start:])
		shown.WriteString(message[:start] + redact(location))
		message = message[start+len(location):]
	}
}

// leadingURL returns the URL that s starts with. One without secrets ends at a space. A secret may hold
// spaces, so a URL with one goes on to where messages end a name.
func leadingURL(s string) string {
	const punctuation = `:;,."')`
	word := strings.Fields(s)[0]
	word = strings.TrimRight(word, punctuation)
	name := s
	for _, end := range []string{": ", `" `, "' ", "\n"} {
		name, _, _ = strings.Cut(name, end)
	}
	if len(name) <= len(word) {
		return word
	}
	if redact(word) == word && (strings.Count(word, "/") > 2 || !strings.Contains(name[len(word):], "@")) {
		return word
	}
	return strings.TrimRight(name, punctuation)
}
