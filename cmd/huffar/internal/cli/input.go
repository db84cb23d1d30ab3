package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/remote"
)

// An input is a file, a pipe or a URL that is read.
type input struct {
	name     string // for messages
	stream   io.Reader
	readerAt io.ReaderAt // nil if it cannot seek
	size     int64       // 0 or less if it is unknown
	info     fs.FileInfo // of a local file
	closers  []func() error
}

func isURL(name string) bool {
	scheme, _, found := strings.Cut(name, "://")
	return found && (strings.EqualFold(scheme, "http") || strings.EqualFold(scheme, "https"))
}

func openInput(ctx context.Context, name string) (*input, error) {
	if isURL(name) {
		in := &input{name: remote.Redact(name)}
		file, err := remote.Open(ctx, name, remote.Options{})
		if err != nil {
			return nil, fmt.Errorf("%s: %w", in.name, err)
		}
		if in.stream, in.size, in.closers = file, file.Size(), []func() error{file.Close}; file.Ranged() {
			in.readerAt = file
		}
		return in, nil
	}

	in, file := &input{name: "standard input"}, os.Stdin
	var err error
	if name != "-" {
		if file, err = os.Open(name); err != nil {
			return nil, err
		}
		in.name, in.closers = name, []func() error{file.Close}
	}
	in.info, err = file.Stat()
	switch {
	case err != nil:
	case in.info.IsDir():
		err = fmt.Errorf("%s: it is a directory, where a file is needed", in.name)
	case in.info.Mode()&fs.ModeCharDevice != 0 && isTerminal(file):
		err = usagef("%s is a terminal; redirect it from a file or a pipe", in.name)
	case in.info.Mode().IsRegular() || in.info.Mode().Type() == fs.ModeDevice:
		err = in.setSeekable(file)
	default:
		widenPipe(file)
		if in.stream = file; ctx.Done() != nil {
			in.stream = abandoningReader{ctx, file}
		}
	}
	if err != nil {
		in.close()
		return nil, err
	}
	return in, nil
}

// setSeekable takes the rest of a file, from where a shell may have left it.
func (in *input) setSeekable(file *os.File) error {
	start, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return err
	}
	end, err := file.Seek(0, io.SeekEnd)
	section := io.NewSectionReader(file, start, end-start)
	in.stream, in.readerAt, in.size = section, section, section.Size()
	return err
}

func (in *input) close() {
	for _, closer := range in.closers {
		_ = closer() // nothing that matters was written
	}
}

// spool copies an input that cannot seek to a temporary file.
func (in *input) spool() error {
	if in.readerAt != nil {
		return nil
	}
	file, err := os.CreateTemp("", "huffar-spool-")
	if err != nil {
		return fmt.Errorf("%s: it must be spooled, so set TMPDIR to a directory with room: %w", in.name, err)
	}
	if in.closers = append(in.closers, file.Close); os.Remove(file.Name()) != nil { // Windows removes only closed files
		in.closers = append(in.closers, func() error { return os.Remove(file.Name()) })
	}
	if in.size, err = io.Copy(file, in.stream); err != nil {
		return fmt.Errorf("%s: while spooling it: %w", in.name, err)
	}
	in.readerAt = file
	return nil
}

// index opens the input through its index.
func (in *input) index() (*archive.Reader, error) {
	if err := in.spool(); err != nil {
		return nil, err
	}
	r, err := archive.NewReader(in.readerAt, in.size)
	return r, aboutArchive(in.name, err)
}

// withReader runs use on the named archive, and names the archive in its error.
func withReader(name string, use func(*archive.Reader, *input) error) error {
	in, err := openInput(context.Background(), name)
	if err != nil {
		return err
	}
	defer in.close()
	r, err := in.index()
	if err != nil {
		return err
	}
	return aboutArchive(in.name, use(r, in))
}

// source returns the chosen entries, and the archive's totals if it has an index at hand.
// A pipe is streamed, unless part of it is chosen, or mayStream is false: what is left out may
// be what a later entry shares its content with.
func (in *input) source(names []string, exclude *excludeFlags, mayStream bool) (archive.Source, archive.Info, error) {
	if in.readerAt == nil && mayStream && len(names) == 0 && !exclude.given() {
		s, err := archive.NewStreamReader(in.stream)
		if err != nil {
			return nil, archive.Info{}, aboutArchive(in.name, err)
		}
		return s, s.Info(), nil
	}
	patterns, err := exclude.compile()
	if err != nil {
		return nil, archive.Info{}, err
	}
	r, err := in.index()
	if err != nil {
		return nil, archive.Info{}, err
	}
	info := r.Info()
	if len(names) > 0 || exclude.given() {
		info.FileBytes = 0 // unknown
	}
	return r.Select(names, patterns), info, nil
}

// startSourceBar draws progress over the files of source. It counts a selection meanwhile.
func (a *app) startSourceBar(ctx context.Context, label string, source archive.Source, info archive.Info) {
	if !a.startBar(label, info.FileBytes) || info.FileBytes > 0 || info.Entries == 0 {
		return
	}
	go func() {
		var total int64
		for e, err := range source.Entries(ctx) {
			if err != nil && !errors.Is(err, fs.ErrNotExist) {
				return
			} else if err == nil {
				total += e.Size
			}
		}
		a.console.total.Store(total)
	}()
}
