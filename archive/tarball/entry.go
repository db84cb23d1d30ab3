package tarball

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"slices"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/tarball/internal/tarfile"
)

const (
	modeBits         = 0o7777
	maxOwnerNameSize = 255 // in an archive
)

// tarTypes has the tar type of each type of entry.
var tarTypes = map[fs.FileMode]byte{
	0:                                 tarfile.TypeFile,
	fs.ModeDir:                        tarfile.TypeDir,
	fs.ModeSymlink:                    tarfile.TypeSymlink,
	fs.ModeNamedPipe:                  tarfile.TypeFifo,
	fs.ModeDevice | fs.ModeCharDevice: tarfile.TypeChar,
	fs.ModeDevice:                     tarfile.TypeBlock,
}

// entryOf returns all that an archive can hold of a header, but for its holes, and notes the rest as lost.
// It takes from h.Records.
func (im *importer) entryOf(h *tarfile.Header) (*archive.Entry, error) {
	name, dropped := archive.CleanName(h.Name)
	e := &archive.Entry{Name: name, ModTime: h.ModTime}
	if err := im.setType(e, h); err != nil {
		return nil, err
	}
	if dropped != "" && name != "" && !im.noticed[dropped] {
		im.noticed[dropped] = true
		im.Notice(h.Name, fmt.Errorf("the leading %q is dropped from names", dropped))
	}
	e.SetUnixMode(uint32(h.Mode))
	im.setOwner(e, h)
	if len(h.Records) == 0 && im.solarisACL == nil {
		return e, nil
	}
	xattrs := im.takeXattrs(h)
	im.takeACLs(e, h, xattrs)
	for _, name := range slices.Sorted(maps.Keys(xattrs)) {
		e.Xattrs = append(e.Xattrs, archive.Xattr{Name: name, Value: xattrs[name]})
	}
	im.noteRecords(h.Name, h.Records)
	return e, nil
}

func (im *importer) setType(e *archive.Entry, h *tarfile.Header) error {
	switch h.Type {
	case tarfile.TypeFile, tarfile.TypeHardLink:
		e.Size = h.Size
	case tarfile.TypeDir:
		e.Mode = fs.ModeDir
	case tarfile.TypeDumpDir:
		e.Mode = fs.ModeDir
		im.losses.note(h.Name, dumpDirLoss)
	case tarfile.TypeSymlink:
		e.Mode = fs.ModeSymlink
		e.Target = h.Target
	case tarfile.TypeFifo:
		e.Mode = fs.ModeNamedPipe
	case tarfile.TypeChar, tarfile.TypeBlock:
		if !fits32(h.Major) || !fits32(h.Minor) {
			return errors.New("its device numbers are out of range")
		}
		e.Mode = fs.ModeDevice
		if h.Type == tarfile.TypeChar {
			e.Mode |= fs.ModeCharDevice
		}
		e.Major = uint32(h.Major)
		e.Minor = uint32(h.Minor)
	default: // POSIX asks for this
		e.Size = h.Size
		im.losses.noteVaried(h.Name, fmt.Sprintf("its tar type %q is unknown, so it is a regular file", h.Type),
			"its tar type is unknown, so it is a regular file")
	}
	return nil
}

func fits32(n int64) bool { return 0 <= n && n <= math.MaxUint32 }

func (im *importer) setOwner(e *archive.Entry, h *tarfile.Header) {
	if !fits32(h.UID) || !fits32(h.GID) {
		im.losses.note(h.Name, "its owner is not kept, since its uid or gid is out of range")
		return
	}
	e.Owner = &archive.Owner{UID: uint32(h.UID), GID: uint32(h.GID), User: h.User, Group: h.Group}
	for _, name := range []*string{&e.Owner.User, &e.Owner.Group} {
		if len(*name) > maxOwnerNameSize {
			*name = ""
			im.losses.note(h.Name, fmt.Sprintf("a uname or gname of over %d bytes is not kept", maxOwnerNameSize))
		}
	}
	im.qualifiers.learn(e.Owner)
}

const dumpDirLoss = "the list of an incremental dump (GNU.dumpdir) is not kept, so extracting deletes no files"

// noteRecords notes the pax records that nothing has taken.
func (im *importer) noteRecords(name string, records map[string]string) {
	for _, key := range slices.Sorted(maps.Keys(records)) {
		value := records[key]
		switch {
		case value == "" || isHarmless(key, value): // an empty value deletes a record
		case key == "GNU.dumpdir":
			im.losses.note(name, dumpDirLoss)
		default:
			im.losses.noteVaried(name, fmt.Sprintf("the pax record %.100s is not kept", key),
				"pax records of yet other kinds are not kept")
		}
	}
}

// isHarmless reports whether a record tells only of the tar, or of the disk that it was made from.
func isHarmless(key, value string) bool {
	switch key {
	case "atime", "ctime", "comment":
		return true
	case "SCHILY.dev", "SCHILY.ino", "SCHILY.nlink", "SCHILY.filetype":
		return true
	case "SCHILY.archtype", "SCHILY.release": //nolint:misspell // as star spells it
		return true
	case "hdrcharset", "charset": // names and content are kept as bytes
		return value == "BINARY" || value == "ISO-IR 10646 2000 UTF-8"
	}
	return false
}
