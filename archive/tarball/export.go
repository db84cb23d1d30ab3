package tarball

import (
	"archive/tar"
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/report"
	"github.com/huffar/huffar/archive/tarball/internal/tarfile"
)

const blockSize = tarfile.BlockSize

// Export writes the entries of source to w as a POSIX tar. source must be seekable, since a tar
// repeats the content of duplicates.
// Damage to content stops the export, as a tar cannot take back a header.
func Export(ctx context.Context, w io.Writer, source archive.Source, options Options) (archive.Stats, error) {
	if !source.Seekable() {
		return archive.Stats{}, fmt.Errorf("exporting a stream: %w", errors.ErrUnsupported)
	}
	if source.Info().DataOnly() {
		return archive.Stats{}, archive.ErrDataOnly
	}
	ex := exporter{
		Reporter: report.Reporter{Observer: options.Observer}, out: bufio.NewWriterSize(w, 256<<10),
		unpacker: archive.NewUnpacker(ctx, source, archive.UnpackOptions{Workers: options.Workers, InOrder: true}),
		seed:     maphash.MakeSeed(), written: map[uint64]bool{}, standIns: map[file]string{},
	}
	var err error
	for e, entryErr := range source.Entries(ctx) {
		if errors.Is(entryErr, archive.ErrDamaged) {
			ex.Problem("", entryErr)
		} else if err = entryErr; err == nil {
			err = ex.add(e)
		}
		if err != nil {
			break
		}
	}
	// A tar that stops early gets no end marker, so that nobody takes it for whole.
	if err = cmp.Or(ex.unpacker.Close(), err); err == nil {
		_, err = ex.out.Write(make([]byte, 2*blockSize))
	}
	return ex.Result(cmp.Or(err, ex.out.Flush()))
}

type exporter struct {
	report.Reporter
	out      *bufio.Writer
	unpacker *archive.Unpacker
	seed     maphash.Seed
	written  map[uint64]bool // by the hash of a file
	standIns map[file]string // for each origin that is left out, the link that took its place
}

// file tells an entry from an earlier one that it supersedes.
type file struct {
	name    string
	content uint64
}

func (ex *exporter) Write(b []byte) (int, error) {
	ex.Progress(int64(len(b)))
	return ex.out.Write(b)
}

// linkTarget returns the name that e can be a hard link to, or "".
func (ex *exporter) linkTarget(e *archive.Entry) string {
	origin := file{e.Origin, e.ContentID()}
	switch {
	case !e.HardLink:
		return ""
	case ex.written[maphash.Comparable(ex.seed, origin)]:
		return e.Origin
	}
	return ex.standIns[origin]
}

func (ex *exporter) add(e *archive.Entry) error {
	link := ex.linkTarget(e)
	header, size, err := encodeHeader(e, link)
	if e.Incomplete {
		err = fmt.Errorf("it %w", archive.ErrIncomplete)
	}
	if err != nil {
		ex.Problem(e.Name, fmt.Errorf("not exported: %w", err))
		return nil
	}
	ex.written[maphash.Comparable(ex.seed, file{e.Name, e.ContentID()})] = true
	if e.HardLink && link == "" {
		ex.standIns[file{e.Origin, e.ContentID()}] = e.Name
	}
	if err := ex.unpacker.Do(func(int) error { _, err := ex.out.Write(header); return err }); err != nil {
		return err
	}
	if size > 0 && !sparse(e) {
		err = ex.unpacker.Copy(ex, e, archive.Range{Length: e.Size})
	} else if size > 0 {
		err = ex.unpacker.Add(e, archive.Range{Length: e.Size}, func(p archive.Piece) error {
			if p.Err != nil {
				return fmt.Errorf("%s: %w", e.Name, p.Err)
			}
			_, err := ex.Write(p.Data)
			return err
		})
	}
	return cmp.Or(err, ex.unpacker.Do(func(int) error {
		ex.Done(e.Name, e.Size)
		_, err := ex.out.Write(padding(size))
		return err
	}))
}

// sparse reports whether e has holes that tar can keep. GNU tar reads extents in whole blocks.
func sparse(e *archive.Entry) bool {
	return len(e.Holes) > 0 && !slices.ContainsFunc(e.Holes, func(hole archive.Range) bool {
		return hole.Offset%blockSize != 0 || hole.End()%blockSize != 0 && hole.End() != e.Size
	})
}

func padding(size int64) []byte { return make([]byte, -size&(blockSize-1)) }

// encodeHeader returns all that precedes an entry's content, and the size of that content.
func encodeHeader(e *archive.Entry, link string) (encoded []byte, size int64, err error) {
	h := &tar.Header{
		Format:     tar.FormatPAX,
		Typeflag:   tarTypes[e.Mode.Type()],
		Name:       e.Name,
		Linkname:   e.Target,
		Size:       e.Size,
		Mode:       int64(e.UnixMode()),
		ModTime:    e.ModTime,
		Devmajor:   int64(e.Major),
		Devminor:   int64(e.Minor),
		PAXRecords: map[string]string{},
	}
	if e.Owner != nil {
		h.Uid = int(e.Owner.UID)
		h.Gid = int(e.Owner.GID)
		h.Uname = e.Owner.User
		h.Gname = e.Owner.Group
	} else if !e.Mode.IsDir() {
		h.Mode &^= 0o6000 // a tar would pair setuid with root
	}
	for _, xattr := range e.Xattrs {
		putXattr(h.PAXRecords, xattr)
		putACL(h.PAXRecords, xattr, e.UnixMode())
	}
	for _, text := range []string{e.Name, e.Target, link, h.Uname, h.Gname} {
		if !utf8.ValidString(text) {
			h.PAXRecords["hdrcharset"] = "BINARY"
		}
	}
	var sparseMap []byte
	switch {
	case link != "":
		h.Typeflag = tar.TypeLink
		h.Linkname = link
		h.Size = 0
	case e.Mode.IsDir():
		h.Name += "/"
	case sparse(e):
		sparseMap = makeSparse(h, e)
	}
	var out bytes.Buffer
	if err := tar.NewWriter(&out).WriteHeader(h); err != nil {
		return nil, 0, err
	}
	encoded = out.Bytes()
	if sparseMap != nil {
		undisguise(encoded[blockSize : len(encoded)-blockSize])
		encoded = append(encoded, sparseMap...)
	}
	return encoded, h.Size - int64(len(sparseMap)), nil
}

// Package tar will not write GNU's sparse records, so they pass through it under another key.
const sparsePrefix, disguisedSparse = "GNU.sparse.", "GNU.SPARSE."

// undisguise restores the keys of records, each of which is "LENGTH KEY=VALUE\n".
func undisguise(records []byte) {
	for {
		number, rest, _ := bytes.Cut(records, []byte(" "))
		length, err := strconv.Atoi(string(number))
		if err != nil || length == 0 || length > len(records) {
			return
		}
		if bytes.HasPrefix(rest, []byte(disguisedSparse)) {
			copy(rest, sparsePrefix)
		}
		records = records[length:]
	}
}

// makeSparse turns h into GNU's sparse format 1.0, and returns the map that precedes the data.
func makeSparse(h *tar.Header, e *archive.Entry) []byte {
	extents := append(slices.Collect(e.Extents()), archive.Range{Offset: e.Size})
	sparseMap := fmt.Appendln(nil, len(extents))
	for _, extent := range extents {
		sparseMap = fmt.Appendf(sparseMap, "%d\n%d\n", extent.Offset, extent.Length)
	}
	sparseMap = append(sparseMap, padding(int64(len(sparseMap)))...)
	records := map[string]string{
		"major":    "1",
		"minor":    "0",
		"name":     e.Name,
		"realsize": strconv.FormatInt(e.Size, 10),
	}
	for key, value := range records {
		h.PAXRecords[disguisedSparse+key] = value
	}
	h.Name = "GNUSparseFile.0/data"
	h.Size = int64(len(sparseMap)) + e.ContentSize()
	return sparseMap
}
