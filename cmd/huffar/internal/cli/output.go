package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/spf13/pflag"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

// outputFlags say how a file may be written.
type outputFlags struct {
	force, noSync bool
}

func (f *outputFlags) register(flags *pflag.FlagSet) {
	flags.BoolVarP(&f.force, "force", "f", false, "replace the output if it exists")
	flags.BoolVar(&f.noSync, "no-sync", false, "do not wait for the output to reach the disk")
}

// An output is a file that gets its name only when it is complete, or a pipe or a device.
type output struct {
	outputFlags
	name string // for messages
	file *os.File
	// path is the name that file, a temporary one, is to get. It is empty for the others.
	path string
	perm fs.FileMode
	// identities are of any file that it will replace, and then of the file itself.
	identities       []fs.FileInfo
	written, started int64 // started bytes are on their way to the disk
}

// createOutput refuses to write over in, which may be nil.
func (a *app) createOutput(name string, flags outputFlags, in *input) (*output, error) {
	if isURL(name) || name == "" {
		return nil, usagef("the output must be a file or -")
	}
	o := &output{outputFlags: flags, name: name, perm: 0o666 &^ umask()}
	old, err := os.Stat(name)
	stdout, stdoutErr := os.Stdout.Stat()
	switch {
	case name == "-" || name == "/dev/stdout":
		if o.name, o.file, old, err = "standard output", os.Stdout, stdout, stdoutErr; err != nil {
			return nil, err
		}
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return nil, err
	case err == nil && old.IsDir():
		return nil, fmt.Errorf("%s: it is a directory; the name of the file to write comes first", name)
	}
	if old != nil && in != nil && old.Mode().IsRegular() && os.SameFile(old, in.info) {
		return nil, fmt.Errorf("%s: the input and the output are the same file", o.name)
	}
	switch {
	case o.file != nil:
	case old == nil || old.Mode().IsRegular():
		return o, a.createTemporary(o, old)
	case old.Mode().Type() == fs.ModeDevice && !o.force:
		return nil, fmt.Errorf("%s: it is a disk; --force writes over it", name)
	default:
		if o.file, err = os.OpenFile(name, os.O_WRONLY, 0); err != nil {
			return nil, err
		}
	}
	if isTerminal(o.file) {
		return nil, usagef("%s is a terminal, and the output is binary; redirect it or name a file", o.name)
	}
	widenPipe(o.file)
	o.identities = []fs.FileInfo{old}
	return o, nil
}

func (a *app) createTemporary(o *output, old fs.FileInfo) (err error) {
	if _, err := os.Lstat(o.name); err == nil && !o.force {
		return o.exists()
	}
	if o.path = o.name; old != nil {
		if o.path, err = filepath.EvalSymlinks(o.name); err != nil {
			return err
		}
		o.perm, o.identities = old.Mode().Perm(), []fs.FileInfo{old}
	}
	// Holding the lock keeps an interrupt from falling between making the file and noting it.
	var making sync.Mutex
	making.Lock()
	defer making.Unlock()
	a.signals.onInterrupt(func() {
		making.Lock()
		o.discard()
		os.Exit(a.die())
	})
	dir, _ := filepath.Split(o.path)
	if o.file, err = os.CreateTemp(cmp.Or(dir, "."), ".huffar-*.tmp"); err != nil {
		return o.failed(err)
	}
	info, err := o.file.Stat()
	if o.identities = append(o.identities, info); err != nil {
		o.discard()
	}
	return err
}

func (o *output) exists() error { return fmt.Errorf("%s: it exists; --force replaces it", o.name) }

// failed names the output, not its temporary file.
func (o *output) failed(err error) error {
	if err == nil {
		return nil
	}
	return &fs.PathError{Op: "write", Path: o.name, Err: cmp.Or(errors.Unwrap(err), err)}
}

// writebackStep bytes at a time are sent on to the disk, so that the last sync has little to wait for.
const writebackStep = 8 << 20

func (o *output) Write(b []byte) (int, error) {
	n, err := o.file.Write(b)
	if o.written += int64(n); o.path != "" && !o.noSync && o.written-o.started >= writebackStep {
		startWriteback(o.file, o.started, o.written-o.started)
		o.started = o.written
	}
	return n, o.failed(err)
}

// commit makes the output durable, and then gives it its name.
func (o *output) commit() error {
	var err error
	if o.path != "" {
		if len(o.identities) > 1 {
			copyOwner(o.file, o.identities[0])
		}
		_ = o.file.Chmod(o.perm) // where there are no modes, it does not matter
	}
	if !o.noSync && (o.path != "" || o.identities[0].Mode().Type() == fs.ModeDevice) {
		if err = o.file.Sync(); errors.Is(err, errors.ErrUnsupported) {
			err = nil
		}
	}
	if err = cmp.Or(err, o.file.Close()); err != nil || o.path == "" {
		return o.failed(err)
	}
	// A link fails where a rename would replace a file that has appeared meanwhile.
	if o.force || os.Link(o.file.Name(), o.path) != nil {
		if _, err := os.Lstat(o.path); err == nil && !o.force {
			return o.exists()
		}
		if err := os.Rename(o.file.Name(), o.path); err != nil {
			return o.failed(err)
		}
	}
	o.discard()
	if o.noSync {
		return nil
	}
	dir, _ := filepath.Split(o.path) // not cleaned, since ".." may follow a link
	if err := syncDir(cmp.Or(dir, ".")); err != nil {
		return fmt.Errorf("%s: it is written, but may not outlast a power cut: %w", o.name, err)
	}
	return nil
}

// discard removes the temporary name. After commit it does no harm.
func (o *output) discard() {
	if o.path != "" && o.file != nil && os.Remove(o.file.Name()) != nil {
		_ = o.file.Close() // Windows removes only closed files
		_ = os.Remove(o.file.Name())
	}
}

// writeArchive has fill add to a new archive, and completes it unless that fails outright.
func (a *app) writeArchive(out *output, coding codingFlags, fill func(*archive.Writer) error) error {
	defer out.discard()
	w, err := archive.NewWriter(context.Background(), out, coding.options(a.jobs))
	if err != nil {
		return err
	}
	defer w.Abort()
	partial := fill(w)
	if partial != nil && !errors.Is(partial, archive.ErrPartial) {
		return partial
	}
	if err := w.Close(); err != nil {
		return err
	}
	return cmp.Or(out.commit(), partial)
}

// ratio words the output's size beside that of what went in.
func (o *output) ratio(bytes int64) string {
	if bytes < o.written/2 {
		return " to " + text.Size(o.written)
	}
	return fmt.Sprintf(" to %s (%s)", text.Size(o.written), text.Percent(o.written, bytes))
}
