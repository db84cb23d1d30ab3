package archive

import (
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"sort"
	"strings"
	"time"
)

// An Entry describes a file, directory, symbolic link, FIFO or device in an archive.
// Entries that are read share their Owner, Xattrs and Holes: replace those, never change them.
type Entry struct {
	// Name is a relative path with forward slashes, and no empty, "." or ".." element.
	// It may hold any byte but NUL, and need not be UTF-8.
	Name string
	// Mode has the type, the permissions, and the setuid, setgid and sticky bits.
	Mode    fs.FileMode
	Size    int64 // of a regular file, holes included
	ModTime time.Time
	Owner   *Owner // nil if none is recorded
	Target  string // of a symbolic link
	// Major and Minor number a device.
	Major, Minor uint32
	Xattrs       []Xattr
	// Holes are the parts of a regular file that read as zeros and are not stored.
	// They are in order, not empty, and do not touch.
	Holes []Range

	// The fields below are set by readers, and ignored by a Writer.

	// Origin names the earlier entry whose content this one shares, if there is one.
	Origin string
	// HardLink says that this entry is another name for Origin, and not a copy of it.
	HardLink bool
	// Incomplete says that the file could not be read to its end when it was archived.
	// A [StreamReader] cannot know that until it reads the content.
	Incomplete bool

	start      int64 // of the content in the data stream
	ordinal    int64 // the entry's page and place, which orders entries
	superseded bool  // by a later entry of the same page
}

// An Owner is a user and a group. The names are optional.
type Owner struct {
	UID, GID    uint32
	User, Group string
}

// An Xattr is an extended attribute.
type Xattr struct {
	Name, Value string
}

// A Range is a run of bytes.
type Range struct {
	Offset, Length int64
}

// End returns the offset just past r.
func (r Range) End() int64 { return r.Offset + r.Length }

// overlaps reports whether r shares a byte with any of ranges, which are in order.
func (r Range) overlaps(ranges []Range) bool {
	i := sort.Search(len(ranges), func(i int) bool { return ranges[i].End() > r.Offset })
	return r.Length > 0 && i < len(ranges) && ranges[i].Offset < r.End()
}

// appendRange adds r to ranges in order, joining it to the last if they touch.
func appendRange(ranges []Range, r Range) []Range {
	if n := len(ranges); n > 0 && ranges[n-1].End() == r.Offset {
		ranges[n-1].Length += r.Length
		return ranges
	}
	return append(ranges, r)
}

// DataRange returns where the entry's bytes, less its holes, are in the archive's data stream.
// Block n holds the stream from n times the block size.
func (e *Entry) DataRange() Range {
	stored := e.Size
	for _, hole := range e.Holes {
		stored -= hole.Length
	}
	return Range{e.start, stored}
}

// Extents yields the parts of the file that are not holes, in order.
func (e *Entry) Extents() iter.Seq[Range] {
	return func(yield func(Range) bool) {
		at := int64(0)
		for _, hole := range e.Holes {
			if hole.Offset > at && !yield(Range{at, hole.Offset - at}) {
				return
			}
			at = hole.End()
		}
		if at < e.Size {
			yield(Range{at, e.Size - at})
		}
	}
}

// entryTypes lists the types in the order of their numbers in the format.
var entryTypes = [...]fs.FileMode{0, fs.ModeDir, fs.ModeSymlink, fs.ModeNamedPipe, fs.ModeDevice | fs.ModeCharDevice, fs.ModeDevice}

var specialBits = [...]fs.FileMode{fs.ModeSticky, fs.ModeSetgid, fs.ModeSetuid}

// UnixMode returns the permissions with the setuid, setgid and sticky bits as Unix numbers them.
func (e *Entry) UnixMode() uint32 {
	mode := uint32(e.Mode.Perm())
	for i, bit := range specialBits {
		if e.Mode&bit != 0 {
			mode |= 0o1000 << i
		}
	}
	return mode
}

// SetUnixMode sets all of Mode but the type from the low twelve bits of mode.
func (e *Entry) SetUnixMode(mode uint32) {
	e.Mode = e.Mode.Type() | fs.FileMode(mode).Perm()
	for i, bit := range specialBits {
		if mode&(0o1000<<i) != 0 {
			e.Mode |= bit
		}
	}
}

// check holds the rules that both a Writer and the readers apply.
func (e *Entry) check() error {
	switch {
	case len(e.Name) > MaxNameSize || len(e.Target) > MaxNameSize:
		return fmt.Errorf("its name or target is over %d bytes", MaxNameSize)
	case !validName(e.Name):
		return errors.New("its name is not a clean relative path")
	case e.Size < 0 || e.Size > maxOffset || e.Size > 0 && !e.Mode.IsRegular():
		return errors.New("its size is out of range")
	case (e.Mode.Type() == fs.ModeSymlink) != (e.Target != "") || strings.Contains(e.Target, "\x00"):
		return errors.New("a symbolic link, and nothing else, needs a target, without NUL")
	case e.Owner != nil && max(len(e.Owner.User), len(e.Owner.Group)) > maxOwnerNameSize:
		return fmt.Errorf("its owner's name is over %d bytes", maxOwnerNameSize)
	case len(e.Holes) > MaxHoles:
		return fmt.Errorf("it has over %d holes", MaxHoles)
	}
	end := int64(-1)
	for _, hole := range e.Holes {
		if hole.Offset <= end || hole.Length <= 0 || hole.Length > e.Size-hole.Offset {
			return errors.New("its holes are out of order or out of range")
		}
		end = hole.End()
	}
	size := 0
	for _, xattr := range e.Xattrs {
		if xattr.Name == "" || len(xattr.Name) > MaxNameSize || strings.Contains(xattr.Name, "\x00") {
			return errors.New("an extended attribute has an invalid name")
		}
		size += len(xattr.Name) + len(xattr.Value)
	}
	if size > MaxXattrSize || len(e.Xattrs) > maxXattrs {
		return fmt.Errorf("its extended attributes are over %d bytes or %d in number", MaxXattrSize, maxXattrs)
	}
	return nil
}
