package cli

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive/remote"
	"github.com/huffar/huffar/archive/store"
)

// maxHeaderFile is more than servers take, and stops a wrong file from being read whole.
const maxHeaderFile = 256 << 10

// headerFlag is --header. No error here quotes what was given, since any part of it may be a token.
type headerFlag struct {
	files   []string // each as "@FILE"
	literal bool     // a value is on the command line
	header  http.Header
	origin  string // the only one that is sent the header
}

// Set takes a literal header at once: one without its quotes must fail before its other words are
// shown as unexpected arguments.
func (f *headerFlag) Set(given string) error {
	if strings.HasPrefix(given, "@") {
		f.files = append(f.files, given)
		return nil
	}
	f.literal = true
	if err := f.add(given); err != nil {
		return fmt.Errorf("%w; give 'NAME: VALUE' in quotes, or @FILE", err)
	}
	return nil
}

func (f *headerFlag) Type() string   { return "header" }
func (f *headerFlag) String() string { return strings.Join(f.files, ",") }

// GetSlice, Append and Replace make it a pflag.SliceValue, so that submit hands on each file, and never a value.
func (f *headerFlag) GetSlice() []string        { return f.files }
func (f *headerFlag) Append(given string) error { return f.Set(given) }

func (f *headerFlag) Replace(all []string) (err error) {
	*f = headerFlag{}
	for _, given := range all {
		err = errors.Join(err, f.Set(given))
	}
	return err
}

func (f *headerFlag) add(line string) error {
	name, value, found := strings.Cut(line, ":")
	name = strings.TrimSpace(name)
	value = strings.TrimSpace(value)
	if !found {
		return errors.New("a header needs a colon after its name")
	}
	if value == "" {
		return errors.New("a header's value is empty")
	}
	if err := remote.CheckHeader(http.Header{name: {value}}); err != nil {
		return err
	}
	if f.header == nil {
		f.header = http.Header{}
	}
	f.header.Add(name, value)
	return nil
}

// addFile takes one header a line. Lines that start with # are comments.
func (f *headerFlag) addFile(name string) error {
	raw, err := readHeaderFile(name)
	if err != nil {
		return errors.New(describe(err))
	}
	lines, err := splitLines(raw)
	if err != nil {
		return fmt.Errorf("%s: it is not text", name)
	}
	count := 0
	for _, line := range lines {
		line = tidy(line)
		if strings.HasPrefix(line, "#") {
			continue
		}
		count++
		if err := f.add(line); err != nil {
			return fmt.Errorf("%s: header %d: %w; each line is NAME: VALUE", name, count, err)
		}
	}
	if count == 0 {
		return fmt.Errorf("%s: it holds no header", name)
	}
	return nil
}

func readHeaderFile(name string) ([]byte, error) {
	file := os.Stdin
	if name != "-" {
		named, err := os.Open(name)
		if err != nil {
			return nil, err
		}
		defer named.Close()
		file = named
	}
	raw, err := io.ReadAll(io.LimitReader(file, maxHeaderFile+1))
	if len(raw) > maxHeaderFile {
		return nil, fmt.Errorf("%s: it is too large to be a list of headers", name)
	}
	return raw, err
}

func (f *headerFlag) openOptions() store.OpenOptions {
	if f.origin == "" {
		return store.OpenOptions{}
	}
	return store.OpenOptions{Remote: remote.Options{Header: &f.header}, HeaderOrigin: f.origin}
}

// acceptHeaders reads the files, and settles which origin gets the headers.
func (a *app) acceptHeaders(cmd *cobra.Command, operands []string) (err error) {
	f := &a.headers
	if !f.literal && len(f.files) == 0 {
		return nil
	}
	submitted := cmd.HasParent() && cmd.Parent().Name() == "submit"
	if submitted && (f.literal || slices.ContainsFunc(f.files, isFleeting)) {
		return errors.New("submit takes only --header @FILE, with a regular file that every node can read, " +
			"so that no value is in a job's script")
	}
	if slices.Contains(f.files, "@-") && slices.ContainsFunc(a.args, namesAPipe) {
		return errors.New("--header @- cannot be used with another -")
	}
	for _, given := range f.files {
		if err := f.addFile(given[1:]); err != nil {
			return fmt.Errorf("--header: %w", err)
		}
	}
	var base []string
	flag := cmd.Flags().Lookup("base")
	if flag != nil {
		base = append(base, flag.Value.String())
	}
	f.origin, err = soleOrigin(operands, base, a.parts)
	return err
}

func namesAPipe(arg string) bool { return arg == "-" || arg == "-T-" || strings.HasSuffix(arg, "=-") }

// isFleeting reports whether @FILE is something that only this process can read.
func isFleeting(given string) bool {
	name := given[1:]
	info, err := os.Stat(name)
	if err == nil && !info.Mode().IsRegular() {
		return true
	}
	return isStandardInput(name) || strings.HasPrefix(name, "/dev/fd/") || strings.HasPrefix(name, "/proc/")
}

// soleOrigin returns the origin of the first group of locations that has a URL, or "" if none has.
// It refuses to guess between two: a token that reaches the wrong server cannot be called back.
func soleOrigin(groups ...[]string) (string, error) {
	sole := ""
	for _, locations := range groups {
		for _, location := range locations {
			origin := remote.Origin(location)
			if origin != "" && sole != "" && origin != sole {
				return "", errors.New("--header goes to one origin only, but the URLs differ in scheme, host or port")
			}
			if origin != "" {
				sole = origin
			}
		}
		if sole != "" {
			break
		}
	}
	return sole, nil
}
