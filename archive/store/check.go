package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Check returns the error with which [Create] would refuse a location at once, and writes nothing.
// It also returns any local file that the output would replace or go to.
func Check(ctx context.Context, location string, options CreateOptions) ([]fs.FileInfo, error) {
	switch kindOf(location).(type) {
	case local:
		return checkLocal(location, options)
	case objects:
		return nil, objects{}.check(ctx, location, options)
	case web:
		_, err := web{}.create(ctx, location, options)
		return nil, err
	}
	return nil, nil
}

func checkLocal(location string, options CreateOptions) ([]fs.FileInfo, error) {
	switch location {
	case "":
		return nil, fmt.Errorf("the name is empty: %w", ErrNotWritable)
	case "-", "/dev/stdout":
		info, err := os.Stdout.Stat()
		return []fs.FileInfo{info}, err
	}
	old, err := os.Stat(location)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, checkTemporary(location, location, options)
	case err != nil:
		return nil, err
	}
	if err := options.refuse(location, old); err != nil {
		return nil, err
	}
	if !old.Mode().IsRegular() {
		return []fs.FileInfo{old}, writeError(location, checkWritable(location))
	}
	target, err := filepath.EvalSymlinks(location)
	if err != nil {
		return nil, err
	}
	return []fs.FileInfo{old}, checkTemporary(location, target, options)
}

// refuse returns an error for a file that exists and is never written over, or only with Force.
func (o CreateOptions) refuse(location string, old fs.FileInfo) error {
	switch {
	case old.IsDir():
		return fmt.Errorf("%s: %w", location, ErrDirectory)
	case o.isInput(old):
		return fmt.Errorf("%s: %w", location, ErrSameFile)
	case isDisk(old) && !o.Force:
		return fmt.Errorf("%s: %w", location, ErrDisk)
	}
	return nil
}

func checkTemporary(name, path string, options CreateOptions) error {
	t := temporary{name: name, path: path, options: options}
	if err := t.checkFree(); err != nil {
		return err
	}
	return writeError(name, checkWritable(directoryOf(path)))
}
