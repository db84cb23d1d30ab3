package store

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"sync"

	"github.com/huffar/huffar/archive/crypt"
	"github.com/huffar/huffar/archive/parity"
)

// The bytes of an output are encrypted first, so that parity heals them without a key.

// ParityLocation returns where the parity of the file at location is by default: beside it, with
// ".parity" added to its name. It returns "" for standard input and output.
func ParityLocation(location string) string {
	const suffix = ".parity"
	if location == "-" {
		return ""
	}
	if kindOf(location) != (web{}) {
		return location + suffix
	}
	parsed, err := url.Parse(location)
	if err != nil {
		return ""
	}
	parsed.RawQuery = "" // a signature holds for one object
	parsed.Path += suffix
	parsed.RawPath += suffix
	return parsed.String()
}

// aborts lets one function tidy up after all the files of an output.
type aborts struct {
	mutex   sync.Mutex
	each    []func()
	aborted bool
}

// collect returns a BeforeTemporary that calls the user's only once.
func (a *aborts) collect(before func(abort func())) func(abort func()) {
	if before == nil {
		return nil
	}
	tell := sync.OnceFunc(func() { before(a.all) })
	return func(abort func()) {
		a.mutex.Lock()
		a.each = append(a.each, abort)
		if a.aborted {
			abort()
		}
		a.mutex.Unlock()
		tell()
	}
}

func (a *aborts) all() {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.aborted = true
	for _, abort := range a.each {
		abort()
	}
}

// protect adds the layer that writes the parity file.
func (o *Output) protect(ctx context.Context, location string, options CreateOptions) error {
	side := options.ParityLocation
	if side == "" && !o.isDirect() {
		side = ParityLocation(location)
	}
	if side == "" {
		return fmt.Errorf("%s: %w", o.Name, ErrNoParityLocation)
	}
	if isSameLocation(side, location) {
		return fmt.Errorf("%s: the parity needs a file of its own: %w", o.Name, fs.ErrInvalid)
	}
	sideOptions := options
	if options.ExpectedSize != nil {
		const usual, hashes = 5, 0.5 // per cent
		share := (cmp.Or(options.Parity.Percent, usual) + hashes) / 100
		sideOptions.ExpectedSize = func() int64 { return int64(float64(options.ExpectedSize()) * share) }
	}
	var err error
	o.parity, err = kindOf(side).create(ctx, side, sideOptions)
	if err != nil {
		return err
	}
	o.parity.ctx = ctx
	layer := &protected{sink: o.sink, side: o.parity}
	o.sink = layer
	layer.coder, err = parity.NewWriter(o.parity, *options.Parity)
	return err
}

// isSameLocation also knows two spellings of a file that is yet to be made.
func isSameLocation(a, b string) bool {
	if isURL(a) || isURL(b) || a == "-" || b == "-" {
		return a == b || SameObject(a, b)
	}
	first, _ := os.Stat(a)
	second, _ := os.Stat(b)
	sameFolder := outputFolder(a) != "" && outputFolder(a) == outputFolder(b)
	return os.SameFile(first, second) || sameFolder && filepath.Base(a) == filepath.Base(b)
}

func (o *Output) isDirect() bool {
	_, is := o.sink.(*direct)
	return is
}

// protected is the layer that writes parity beside its sink.
type protected struct {
	sink
	side  *Output
	coder *parity.Writer
}

func (p *protected) Write(b []byte) (int, error) {
	n, err := p.sink.Write(b)
	if err != nil {
		return n, err
	}
	return p.coder.Write(b)
}

// commit names the file first: old parity beside a new file is refused, while new parity beside the
// old file would have taken away what protects that.
func (p *protected) commit() error {
	if err := p.coder.Close(); err != nil {
		return err
	}
	if err := p.sink.commit(); err != nil {
		return err
	}
	if err := p.side.Commit(); err != nil {
		return fmt.Errorf("the archive is written, but not its parity: %w", err)
	}
	return nil
}

func (p *protected) abort() {
	p.sink.abort()
	p.side.Abort()
}

// encrypt adds the layer that makes an age file.
func (o *Output) encrypt(options CreateOptions) error {
	encrypter, err := crypt.NewWriter(o.sink, options.Recipients...)
	if err != nil {
		return fmt.Errorf("%s: %w", o.Name, err)
	}
	o.sink = &encrypted{sink: o.sink, encrypter: encrypter}
	return nil
}

type encrypted struct {
	sink
	encrypter io.WriteCloser
}

func (e *encrypted) Write(b []byte) (int, error) { return e.encrypter.Write(b) }

func (e *encrypted) commit() error {
	if err := e.encrypter.Close(); err != nil {
		return err
	}
	return e.sink.commit()
}
