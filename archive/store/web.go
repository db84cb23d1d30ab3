package store

import (
	"context"
	"fmt"
	"io/fs"
	"net/url"

	"github.com/huffar/huffar/archive/remote"
)

// web is the kind of http:// and https:// URLs, which are only read.
type web struct{}

func (web) open(ctx context.Context, location string, options OpenOptions) (*Input, error) {
	name := remote.Redact(location)
	if options.HeaderOrigin != "" && remote.Origin(options.HeaderOrigin) != remote.Origin(location) {
		options.Remote.Header = nil
		options.Remote.Signer = nil
	}
	file, err := remote.Open(ctx, location, options.Remote)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return remoteInput(name, file), nil
}

func remoteInput(name string, file *remote.File) *Input {
	in := &Input{Name: name, Reader: file, Size: file.Size()}
	in.closers = append(in.closers, file.Close)
	if file.Ranged() {
		in.ReaderAt = file
	}
	return in
}

func (web) create(_ context.Context, location string, _ CreateOptions) (*Output, error) {
	return nil, fmt.Errorf("%s: %w", remote.Redact(location), ErrNotWritable)
}

func (web) sibling(location, name string) (string, error) {
	base, err := url.Parse(location)
	if err != nil {
		return "", notAURL(location)
	}
	return base.ResolveReference(&url.URL{Path: name}).String(), nil
}

// notAURL takes the place of url.Parse's error, which quotes the URL with any secret.
func notAURL(location string) error {
	return fmt.Errorf("%s: it is not a URL: %w", remote.Redact(location), fs.ErrInvalid)
}
