package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/term"
)

// local is the kind of files, disks, pipes, and standard input and output.
type local struct{}

func isDisk(info fs.FileInfo) bool { return info.Mode().Type() == fs.ModeDevice }

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

func (local) open(ctx context.Context, location string, _ OpenOptions) (*Input, error) {
	in := &Input{Name: "standard input"}
	file := os.Stdin
	if location != "-" {
		named, err := os.Open(location)
		if err != nil {
			return nil, err
		}
		file = named
		in.Name = location
		in.closers = append(in.closers, file.Close)
	}
	if err := in.attach(ctx, file); err != nil {
		_ = in.Close() // nothing was written
		return nil, err
	}
	return in, nil
}

// attach has the input read file, in the way that its type allows.
func (in *Input) attach(ctx context.Context, file *os.File) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	in.Info = info
	switch {
	case info.IsDir():
		return fmt.Errorf("%s: %w, where a file is needed", in.Name, ErrDirectory)
	case info.Mode()&fs.ModeCharDevice != 0 && isTerminal(file):
		return fmt.Errorf("%s %w", in.Name, ErrTerminal)
	case info.Mode().IsRegular() || isDisk(info):
		return in.attachSeekable(file)
	}
	widenPipe(file)
	in.Reader = pipeReader{ctx, file}
	return nil
}

// attachSeekable takes the rest of a file, from where a shell may have left it.
func (in *Input) attachSeekable(file *os.File) error {
	start, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return err
	}
	end, err := file.Seek(0, io.SeekEnd) // Stat gives no size for a disk
	if err != nil {
		return err
	}
	section := io.NewSectionReader(file, start, end-start)
	in.Reader = section
	in.ReaderAt = section
	in.Size = section.Size()
	return nil
}

// pipeReader stops with its context, since a pipe may have no end.
type pipeReader struct {
	ctx  context.Context
	file *os.File
}

func (p pipeReader) Read(b []byte) (int, error) {
	if err := context.Cause(p.ctx); err != nil {
		return 0, err
	}
	return p.file.Read(b)
}

func (local) create(_ context.Context, location string, options CreateOptions) (*Output, error) {
	switch location {
	case "":
		return nil, fmt.Errorf("the name is empty: %w", ErrNotWritable)
	case "-", "/dev/stdout":
		return createStandardOutput(options)
	}
	old, err := os.Stat(location)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return createTemporary(location, nil, options)
	case err != nil:
		return nil, err
	}
	if err := options.refuse(location, old); err != nil {
		return nil, err
	}
	if old.Mode().IsRegular() {
		return createTemporary(location, old, options)
	}
	file, err := os.OpenFile(location, os.O_WRONLY, 0)
	if err != nil {
		return nil, err
	}
	return createDirect(location, file, old, options)
}

func createStandardOutput(options CreateOptions) (*Output, error) {
	const name = "standard output"
	info, err := os.Stdout.Stat()
	if err != nil {
		return nil, err
	}
	if options.isInput(info) {
		return nil, fmt.Errorf("%s: %w", name, ErrSameFile)
	}
	return createDirect(name, os.Stdout, info, options)
}

func (o CreateOptions) isInput(info fs.FileInfo) bool {
	return o.Input != nil && info.Mode().IsRegular() && os.SameFile(info, o.Input.Info)
}

func (local) sibling(location, name string) (string, error) {
	if location == "-" {
		return "", fmt.Errorf("standard input and output have no directory to hold %q: %w", name, fs.ErrInvalid)
	}
	return directoryOf(location) + filepath.FromSlash(name), nil
}

// directoryOf is not cleaned, since ".." may follow a link. A name that is added to it is always
// a path, even "-".
func directoryOf(path string) string {
	dir, _ := filepath.Split(path)
	if dir == "" {
		return "." + string(filepath.Separator)
	}
	return dir
}
