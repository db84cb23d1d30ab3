package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/s3"
	"github.com/huffar/huffar/archive/store"
)

// partSize is --part-size.
type partSize struct{ size }

func (p *partSize) Set(given string) error {
	if err := p.size.Set(given); err != nil {
		return err
	}
	if p.size < s3.MinPartSize || p.size > s3.MaxPartSize {
		return errors.New("it must be from 5M to 5G")
	}
	return nil
}

// isPlainObject reports whether a location is a bucket and a key, with no user or password before them.
func isPlainObject(location string) bool {
	_, _, err := s3.Split(location)
	return err == nil
}

// guardObject is guardParts for an output in an object store.
func (a *app) guardObject(output string, in *input, r *archive.Reader) error {
	if store.SameObject(output, in.Name) {
		return fmt.Errorf("%s: %w", output, store.ErrSameFile)
	}
	parts, err := neededParts(r)
	if err != nil || len(parts) == 0 {
		return aboutArchive(in.Name, err)
	}
	old, err := a.openStored(context.Background(), output)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	var size int64 // stays 0 if the object cannot be read, so that only its name speaks
	if err == nil {
		size = old.Size
		old.close()
	}
	for _, part := range parts {
		named := in.parts.LeadsToObject(part.Name, output)
		alike := size >= part.Size && part.Check(onlyFile{output, a.openOptions()}) == nil
		if isNeeded(part, in, named, alike) {
			return neededPartError(output, in)
		}
	}
	return nil
}
