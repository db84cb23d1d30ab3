// Package tarball converts between huffar archives and tar.
package tarball

import (
	"archive/tar"
	"bufio"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/report"
)

const xattrPrefix = "SCHILY.xattr."

// tarTypes has the tar type of each type of entry.
var tarTypes = map[fs.FileMode]byte{
	0: tar.TypeReg, fs.ModeDir: tar.TypeDir, fs.ModeSymlink: tar.TypeSymlink, fs.ModeNamedPipe: tar.TypeFifo,
	fs.ModeDevice | fs.ModeCharDevice: tar.TypeChar, fs.ModeDevice: tar.TypeBlock,
}

// Import adds the entries of a tar, plain or gzip, to w in the order that they come. It does not
// close w. An entry that an archive cannot hold is an [archive.Problem]. Any entry may be the
// target of a later hard link, so memory grows with their number. Progress counts bytes of r.
func Import(ctx context.Context, w *archive.Writer, r io.Reader, observer archive.Observer) (archive.Stats, error) {
	im := importer{Reporter: report.Reporter{Observer: observer}, writer: w, added: map[string]added{}, noticed: map[string]bool{}}
	return im.Result(im.run(ctx, r))
}

type importer struct {
	report.Reporter
	writer  *archive.Writer
	added   map[string]added
	noticed map[string]bool
}

// added is what a hard link takes from its target.
type added struct {
	ref  archive.Ref
	size int64
	rare *archive.Entry // the whole entry, unless it is a regular file without attributes
}

// watched counts what is read.
type watched struct {
	io.Reader
	count func(int64)
}

func (w watched) Read(b []byte) (int, error) {
	n, err := w.Reader.Read(b)
	w.count(int64(n))
	return n, err
}

// decompressed returns the tar in r.
func decompressed(r io.Reader) (io.Reader, error) {
	buffered := bufio.NewReaderSize(r, 128<<10)
	head, err := buffered.Peek(6)
	if len(head) == 0 {
		if err == io.EOF {
			err = errors.New("not a tar file: it is empty")
		}
		return nil, err
	}
	for tool, magic := range map[string]string{"zstd": "\x28\xb5\x2f\xfd", "xz": "\xfd7zXZ\x00", "bzip2": "BZh9", "lz4": "\x04\x22\x4d\x18"} {
		if strings.HasPrefix(string(head), magic) {
			return nil, fmt.Errorf("not a plain or gzip tar: pipe it through '%s -dc' first", tool)
		}
	}
	if strings.HasPrefix(string(head), "\x1f\x8b") {
		return gzip.NewReader(buffered)
	}
	return buffered, nil
}

func (im *importer) run(ctx context.Context, r io.Reader) error {
	plain, err := decompressed(watched{r, im.Progress})
	if err != nil {
		return err
	}
	var position int64
	reader := tar.NewReader(watched{plain, func(n int64) { position += n }})
	for first := true; ctx.Err() == nil; first = false {
		if _, err := io.Copy(io.Discard, reader); err != nil {
			return fmt.Errorf("the tar is truncated or damaged at byte %d: %w", position, err)
		}
		end := position
		header, err := reader.Next()
		switch {
		case err == io.EOF:
			if position-end < blockSize {
				im.Problem("", errors.New("the tar has no end marker, so it may be truncated"))
			}
			// This checks gzip's checksum, and lets the writer of a pipe finish.
			_, err = io.Copy(io.Discard, plain)
			return err
		case err != nil && first:
			return fmt.Errorf("not a tar file: %w", err)
		case err != nil && !errors.Is(err, tar.ErrInsecurePath):
			return fmt.Errorf("the tar is truncated or damaged at byte %d: %w", position, err)
		}
		switch err := im.add(header, reader); {
		case errors.Is(err, archive.ErrInvalid):
			im.Problem("", err)
		case errors.Is(err, archive.ErrIncomplete):
			return fmt.Errorf("the tar is truncated or damaged at byte %d, within %s", position, header.Name)
		case err != nil:
			return err
		}
	}
	return context.Cause(ctx)
}

func (im *importer) add(h *tar.Header, content io.Reader) (err error) {
	name, dropped := archive.CleanName(h.Name)
	if h.Typeflag == tar.TypeXGlobalHeader || name == "" && h.Typeflag == tar.TypeDir {
		return nil
	}
	if dropped != "" && !im.noticed[dropped] {
		im.noticed[dropped] = true
		im.Notice(h.Name, fmt.Errorf("the leading %q is dropped from names", dropped))
	}
	e, err := entryOf(name, h)
	if err != nil {
		return fmt.Errorf("%s %w: %w", h.Name, archive.ErrInvalid, err)
	}
	var ref archive.Ref
	if h.Typeflag == tar.TypeLink {
		target, _ := archive.CleanName(h.Linkname)
		origin, ok := im.added[target]
		switch {
		case !ok:
			return fmt.Errorf("%s %w: it is a hard link to %s, which the tar does not have before it", name, archive.ErrInvalid, h.Linkname)
		case target == name:
			return nil
		case origin.rare != nil:
			*e = *origin.rare
		}
		e.Name, e.Size = name, origin.size
		ref, err = im.writer.AddHardLink(e, origin.ref)
	} else {
		ref, err = im.writer.Add(e, content)
	}
	if err != nil {
		return err
	}
	switch {
	case e.Mode.IsDir():
		delete(im.added, name)
	case e.Mode.IsRegular() && e.Xattrs == nil:
		im.added[name] = added{ref, e.Size, nil}
	default:
		im.added[name] = added{ref, e.Size, e}
	}
	im.Done(name, e.Size)
	return nil
}

func entryOf(name string, h *tar.Header) (*archive.Entry, error) {
	e := &archive.Entry{Name: name, ModTime: h.ModTime}
	switch h.Typeflag {
	case tar.TypeReg, tar.TypeCont, tar.TypeGNUSparse:
		e.Size = h.Size
	case tar.TypeLink:
	case tar.TypeDir, 'D': // GNU's incremental archives have their own type for a directory
		e.Mode = fs.ModeDir
	case tar.TypeSymlink:
		e.Mode, e.Target = fs.ModeSymlink, h.Linkname
	case tar.TypeFifo, tar.TypeChar, tar.TypeBlock:
		e.Mode, e.Major, e.Minor = h.FileInfo().Mode().Type(), uint32(h.Devmajor), uint32(h.Devminor)
	default:
		return nil, fmt.Errorf("its tar type is %q", h.Typeflag)
	}
	e.SetUnixMode(uint32(h.Mode))
	if uid, gid := int64(h.Uid), int64(h.Gid); min(uid, gid) >= 0 && max(uid, gid) <= math.MaxUint32 {
		e.Owner = &archive.Owner{UID: uint32(uid), GID: uint32(gid), User: h.Uname, Group: h.Gname}
	}
	for _, key := range slices.Sorted(maps.Keys(h.PAXRecords)) {
		if attribute, ok := strings.CutPrefix(key, xattrPrefix); ok {
			e.Xattrs = append(e.Xattrs, archive.Xattr{Name: unescapeKey.Replace(attribute), Value: h.PAXRecords[key]})
		}
	}
	return e, nil
}

// A PAX key cannot hold "=", so GNU tar escapes it.
var (
	escapeKey   = strings.NewReplacer("%", "%25", "=", "%3D")
	unescapeKey = strings.NewReplacer("%25", "%", "%3D", "=")
)
