package store

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// direct is the sink for pipes, devices and standard output, where no byte can be taken back.
type direct struct {
	name string
	file *os.File
	sync bool
}

func createDirect(name string, file *os.File, info fs.FileInfo, options CreateOptions) (*Output, error) {
	d := &direct{name: name, file: file, sync: isDisk(info) && !options.NoSync}
	if isTerminal(file) {
		d.abort()
		return nil, fmt.Errorf("%s %w", name, ErrTerminal)
	}
	widenPipe(file)
	return &Output{Name: name, sink: d, files: []fs.FileInfo{info}}, nil
}

func (d *direct) Write(b []byte) (int, error) {
	n, err := d.file.Write(b)
	return n, writeError(d.name, err)
}

func (d *direct) commit() error { return writeError(d.name, finish(d.file, d.sync)) }

func (d *direct) abort() {
	if d.file != os.Stdout {
		_ = d.file.Close() // it is closed already, or its bytes are given up
	}
}

// finish closes a file, after syncing it if that is wanted and the file system can.
func finish(file *os.File, sync bool) error {
	var err error
	if sync {
		err = file.Sync()
	}
	if errors.Is(err, errors.ErrUnsupported) {
		err = nil
	}
	return cmp.Or(err, file.Close())
}

// writeError names the output, not its temporary file.
func writeError(name string, err error) error {
	if err == nil {
		return nil
	}
	cause := cmp.Or(errors.Unwrap(err), err)
	return &fs.PathError{Op: "write", Path: name, Err: cause}
}
