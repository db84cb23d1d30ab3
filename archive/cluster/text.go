package cluster

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/huffar/huffar/archive"
)

// A plan is text: the first line, lines with a key and a value, and the last line. Names are quoted
// as in Go, so they may hold any bytes.
const (
	firstLine   = "huffar plan 1"
	lastLine    = "end"
	longestLine = 1 << 20
)

// ErrNotPlan is returned for a file that does not start as a plan does.
var ErrNotPlan = errors.New("not a huffar plan")

// WriteTo writes the plan as text, for [ReadPlan].
func (p *Plan) WriteTo(w io.Writer) (int64, error) { return p.text().WriteTo(w) }

func (p *Plan) text() *bytes.Buffer {
	text := new(bytes.Buffer)
	quoted := func(key string, values ...string) {
		for _, value := range values {
			fmt.Fprintf(text, "%s %+q\n", key, value)
		}
	}
	fmt.Fprintln(text, firstLine)
	quoted("nonce", p.nonce)
	fmt.Fprintln(text, "shards", p.Shards())
	quoted("directory", p.tree.Dir)
	quoted("path", p.tree.Paths...)
	quoted("filled", p.filled...)
	quoted("exclude", p.tree.Exclude...)
	quoted("output", p.tree.Outputs...)
	fmt.Fprintln(text, "dereference", p.tree.Dereference)
	fmt.Fprintln(text, "one-file-system", p.tree.OneFileSystem)
	for _, s := range p.tree.switches() {
		if *s.isOn {
			fmt.Fprintln(text, s.key, true)
		}
	}
	quoted("boundary", p.boundaries...)
	fmt.Fprintln(text, lastLine)
	return text
}

// A treeSwitch has a line only if it is on. A reader that lacks it then refuses just the plans that need it.
type treeSwitch struct {
	key  string
	isOn *bool
}

func (t *Tree) switches() []treeSwitch {
	return []treeSwitch{
		{"no-recursion", &t.NoRecursion},
		{"exclude-caches", &t.ExcludeCaches},
		{"exclude-vcs", &t.ExcludeVCS},
		{"gitignore", &t.GitIgnore},
	}
}

func (p *Plan) digest() [16]byte {
	sum := sha256.Sum256(p.text().Bytes())
	return [16]byte(sum[:16])
}

// ReadPlan reads what [Plan.WriteTo] wrote.
func ReadPlan(r io.Reader) (*Plan, error) {
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, longestLine)
	if !lines.Scan() && lines.Err() != nil && !errors.Is(lines.Err(), bufio.ErrTooLong) {
		return nil, lines.Err()
	}
	if !strings.HasPrefix(lines.Text(), "huffar plan ") {
		return nil, ErrNotPlan
	}
	if lines.Text() != firstLine {
		return nil, errors.New("the plan is from a later version of huffar")
	}
	var parsed parser
	for number := 2; lines.Scan(); number++ {
		if err := parsed.line(lines.Text()); err != nil {
			return nil, fmt.Errorf("line %d of the plan: %w", number, err)
		}
	}
	if err := lines.Err(); err != nil {
		return nil, fmt.Errorf("reading the plan: %w", err)
	}
	if err := parsed.check(); err != nil {
		return nil, err
	}
	parsed.id = parsed.digest()
	return &parsed.Plan, nil
}

type parser struct {
	Plan
	shards int
	ended  bool
}

func (p *parser) line(line string) error {
	key, value, _ := strings.Cut(line, " ")
	var err error
	unquoted := func() (text string) {
		text, err = strconv.Unquote(value)
		return text
	}
	if p.ended {
		return errors.New("it comes after the end")
	}
	switch key {
	case "nonce":
		p.nonce = unquoted()
	case "shards":
		p.shards, err = strconv.Atoi(value)
	case "directory":
		p.tree.Dir = unquoted()
	case "path":
		p.tree.Paths = append(p.tree.Paths, unquoted())
	case "filled":
		p.filled = append(p.filled, unquoted())
	case "exclude":
		p.tree.Exclude = append(p.tree.Exclude, unquoted())
	case "output":
		p.tree.Outputs = append(p.tree.Outputs, unquoted())
	case "dereference":
		p.tree.Dereference, err = strconv.ParseBool(value)
	case "one-file-system":
		p.tree.OneFileSystem, err = strconv.ParseBool(value)
	case "boundary":
		p.boundaries = append(p.boundaries, unquoted())
	case lastLine:
		p.ended = true
	default:
		switches := p.tree.switches()
		i := slices.IndexFunc(switches, func(s treeSwitch) bool { return s.key == key })
		if i < 0 {
			return fmt.Errorf("unknown key %.40q", key)
		}
		*switches[i].isOn, err = strconv.ParseBool(value)
	}
	if err != nil {
		return fmt.Errorf("the value of %s is malformed", key)
	}
	if p.Shards() > MaxShards {
		return fmt.Errorf("there are more than %d shards", MaxShards)
	}
	return nil
}

func (p *parser) check() error {
	switch {
	case !p.ended:
		return errors.New("the plan is cut short")
	case p.shards != p.Shards():
		return fmt.Errorf("the plan has %d boundaries for %d shards", len(p.boundaries), p.shards)
	case slices.Contains(p.boundaries, "") || !slices.IsSortedFunc(p.boundaries, archive.CompareNames):
		return errors.New("the plan's boundaries are not names in sorted order")
	case !filepath.IsAbs(p.tree.Dir):
		return errors.New("the plan has no absolute directory")
	case len(p.tree.Paths) == 0:
		return errors.New("the plan has no path")
	}
	return nil
}
