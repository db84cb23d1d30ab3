// Package store opens a location for reading, and writes one so that it is whole or not there.
//
// A location is a path, "-" for standard input or output, an http:// or https:// URL, or s3://BUCKET/KEY.
// The package finds an archive's parts, but knows nothing of what the bytes mean.
// It catches no signal and changes no setting of the process.
package store

import (
	"context"
	"errors"
	"io/fs"
	"strings"
)

// These say why a location was refused. They come wrapped in an error that names it.
var (
	ErrDirectory   = errors.New("it is a directory")
	ErrDisk        = errors.New("it is a disk")
	ErrTerminal    = errors.New("is a terminal")
	ErrSameFile    = errors.New("the input and the output are the same file")
	ErrNotWritable = errors.New("a location of this kind cannot be written")
	// ErrExists also matches fs.ErrExist.
	ErrExists error = existsError{}
)

type existsError struct{}

func (existsError) Error() string        { return "it exists" }
func (existsError) Is(target error) bool { return target == fs.ErrExist }

// A kind is a family of locations. Each has a file of its own, and a case in kindOf.
type kind interface {
	open(ctx context.Context, location string, options OpenOptions) (*Input, error)
	create(ctx context.Context, location string, options CreateOptions) (*Output, error)
	// sibling is given a name that stays within the location's directory.
	sibling(location, name string) (string, error)
}

func kindOf(location string) kind {
	scheme, _, isURL := strings.Cut(location, "://")
	if !isURL {
		return local{}
	}
	switch strings.ToLower(scheme) {
	case "http", "https":
		return web{}
	case "s3":
		return objects{}
	default:
		return local{}
	}
}
