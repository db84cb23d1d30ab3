package archive

import (
	"io/fs"
	"iter"
	"time"

	"github.com/huffar/huffar/archive/internal/format"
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
	// Stamp is written if Options.Stamps is set. Readers leave it zero: see [Reader.StampOf].
	Stamp Stamp

	// The fields below are set by readers, and ignored by a Writer.

	// Origin names the earlier entry whose content this one shares, if there is one.
	Origin string
	// HardLink says that this entry is another name for Origin, and not a copy of it.
	HardLink bool
	// Incomplete says that the file could not be read to its end when it was archived.
	// A [StreamReader] cannot know that until it reads the content.
	Incomplete bool

	start       int64 // of its own content in the data stream
	ordinal     int64 // 1 more than its record's
	loans       []format.Loan
	lent        bool // a Lender gave it the loans, so a Writer takes them
	borrowsGaps bool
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

// DataRange returns where the entry's bytes, less its holes and its [Entry.Loans], are in the archive's
// data stream. Block n holds the stream from n times the block size.
func (e *Entry) DataRange() Range { return Range{e.start, e.ContentSize() - format.Borrowed(e.loans)} }

// ContentSize returns the size without the holes.
func (e *Entry) ContentSize() int64 { return e.Size - format.TotalLength(e.Holes) }

// ContentID is the same for entries of one archive that have one type and share their content.
func (e *Entry) ContentID() uint64 {
	r := format.Record{Mode: e.Mode, Content: e.content()}
	return r.ContentHash()
}

// Extents yields the parts of the file that are not holes, in order.
func (e *Entry) Extents() iter.Seq[Range] { return format.Between(e.Size, e.Holes) }

// UnixMode returns the permissions with the setuid, setgid and sticky bits as Unix numbers them.
func (e *Entry) UnixMode() uint32 { return format.UnixMode(e.Mode) }

// SetUnixMode sets all of Mode but the type from the low twelve bits of mode.
func (e *Entry) SetUnixMode(mode uint32) { e.Mode = e.Mode.Type() | format.FileMode(mode) }

// entryOf returns a record as users see it.
func entryOf(r *format.Record) *Entry {
	e := &Entry{
		Name:       r.Name,
		Mode:       r.Mode,
		Size:       r.Size,
		ModTime:    r.ModTime,
		Owner:      (*Owner)(r.Owner),
		Target:     r.Target,
		Major:      r.Major,
		Minor:      r.Minor,
		Holes:      format.ConvertRanges[Range](r.Holes),
		Origin:     r.Origin,
		HardLink:   r.HardLink,
		Incomplete: r.Incomplete,
		start:      r.Start,
		ordinal:    r.Ordinal + 1,
		loans:      r.Loans,
	}
	for _, xattr := range r.Xattrs {
		e.Xattrs = append(e.Xattrs, Xattr(xattr))
	}
	return e
}

// record returns what a Writer takes from e.
func (e *Entry) record() format.Record {
	r := format.Record{
		Name:        e.Name,
		Mode:        e.Mode,
		ModTime:     e.ModTime,
		Owner:       (*format.Owner)(e.Owner),
		Target:      e.Target,
		Major:       e.Major,
		Minor:       e.Minor,
		Content:     e.content(),
		BorrowsGaps: e.borrowsGaps,
	}
	if !e.lent {
		r.Loans = nil
	}
	for _, xattr := range e.Xattrs {
		r.Xattrs = append(r.Xattrs, format.Xattr(xattr))
	}
	return r
}

func (e *Entry) content() format.Content {
	return format.Content{
		Size:  e.Size,
		Holes: format.ConvertRanges[format.Range](e.Holes),
		Loans: e.loans,
		Start: e.start,
	}
}
