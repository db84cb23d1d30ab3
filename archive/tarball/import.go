// Package tarball converts between huffar archives and tar.
package tarball

import (
	"archive/tar"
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

// Options configure [Import] and [Export]. The zero value is the default.
type Options struct {
	// Workers decode in parallel for Export; the default is GOMAXPROCS.
	Workers  int
	Observer archive.Observer
}

// Import adds the entries of a tar, plain or gzip, to w in the order that they come. It does not
// close w, but aborts it if the tar ends within a file.
// An entry that an archive cannot hold is an [archive.EventProblem]. Any entry may be the
// target of a later hard link, so memory grows with their number. Progress counts bytes of r.
func Import(ctx context.Context, w *archive.Writer, r io.Reader, options Options) (archive.Stats, error) {
	im := importer{
		Reporter: report.Reporter{Observer: options.Observer},
		writer:   w,
		added:    map[string]added{},
		noticed:  map[string]bool{},
	}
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
			// Reading on also checks gzip's checksum, and lets the writer of a pipe finish.
			var rest zerosOnly
			if _, err := io.Copy(&rest, plain); err != nil {
				return fmt.Errorf("the tar is truncated or damaged after its last entry: %w", err)
			} else if rest.violated {
				im.Problem("", fmt.Errorf("what follows the end marker at byte %d is not imported; "+
					"the tar is damaged, or several are joined", end))
			}
			return nil
		case first && (errors.Is(err, tar.ErrHeader) || errors.Is(err, io.ErrUnexpectedEOF)):
			return errors.New("not a tar file, or its first header is damaged")
		case err != nil && !errors.Is(err, tar.ErrInsecurePath):
			return fmt.Errorf("the tar is truncated or damaged at byte %d: %w", position, err)
		}
		content := abortingReader{Reader: reader, writer: im.writer}
		switch err := im.add(header, &content); {
		case errors.Is(err, archive.ErrInvalid):
			im.Problem("", err)
		case content.err != nil:
			return fmt.Errorf("the tar is truncated or damaged at byte %d, within %s: %w",
				position, header.Name, content.err)
		case err != nil:
			return err
		}
	}
	return context.Cause(ctx)
}

func (im *importer) add(h *tar.Header, content io.Reader) (err error) {
	name, dropped := archive.CleanName(h.Name)
	const volumeLabel = 'V'
	if h.Typeflag == tar.TypeXGlobalHeader || h.Typeflag == volumeLabel || name == "" && h.Typeflag == tar.TypeDir {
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
			return fmt.Errorf("%s %w: it is a hard link to %s, which the tar does not have before it",
				name, archive.ErrInvalid, h.Linkname)
		case target == name:
			return nil
		case origin.rare != nil:
			*e = *origin.rare
		}
		e.Name = name
		e.Size = origin.size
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
		e.Mode = fs.ModeSymlink
		e.Target = h.Linkname
	case tar.TypeFifo, tar.TypeChar, tar.TypeBlock:
		e.Mode = h.FileInfo().Mode().Type()
		e.Major = uint32(h.Devmajor)
		e.Minor = uint32(h.Devminor)
	default:
		return nil, fmt.Errorf("its tar type is %q", h.Typeflag)
	}
	e.SetUnixMode(uint32(h.Mode))
	uid := int64(h.Uid)
	gid := int64(h.Gid)
	if min(uid, gid) >= 0 && max(uid, gid) <= math.MaxUint32 {
		e.Owner = &archive.Owner{UID: uint32(uid), GID: uint32(gid), User: h.Uname, Group: h.Gname}
	}
	for _, key := range slices.Sorted(maps.Keys(h.PAXRecords)) {
		attribute, ok := strings.CutPrefix(key, xattrPrefix)
		if ok {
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
