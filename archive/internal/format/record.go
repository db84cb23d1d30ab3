package format

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/archive/internal/tree"
)

// A Record is an entry as a catalog page has it. archive.Entry says what the fields mean.
type Record struct {
	Name         string
	Mode         fs.FileMode
	Major, Minor uint32
	ModTime      time.Time
	Owner        *Owner
	Target       string
	Xattrs       []Xattr
	Content
	Origin   string
	HardLink bool
	// BorrowsGaps says that the file was incomplete in the archive that it is borrowed from.
	BorrowsGaps bool

	// Readers set these.
	Incomplete bool
	Superseded bool  // by a later record of the same page
	Ordinal    int64 // its page and its place there, which orders records
}

// An Owner is a user and a group.
type Owner struct {
	UID, GID    uint32
	User, Group string
}

// An Xattr is an extended attribute.
type Xattr struct {
	Name, Value string
}

// ContentHash is the same for a record and its origin.
func (r *Record) ContentHash() uint64 {
	var buffer [64]byte
	b := appendNumber(buffer[:0], uint32(r.Mode.Type()))
	b = appendNumber(b, r.Start)
	b = appendNumber(b, r.Size)
	b = appendRanges(b, r.Holes, 0)
	for i := range r.Loans {
		loan := &r.Loans[i]
		b = appendNumber(b, loan.Offset)
		b = appendNumber(b, loan.Length)
		b = appendNumber(b, loan.Start)
		for _, ref := range loan.Blocks {
			b = le.AppendUint64(b, ref.Sum)
		}
	}
	return xxh3.Hash(b)
}

// ordinalBits are for a record's place in its page.
const ordinalBits = 16

// PageNumber returns the page that the record was read from.
func (r *Record) PageNumber() int { return int(r.Ordinal >> ordinalBits) }

// Locate returns the page and the place in it that an ordinal stands for.
func Locate(ordinal int64) (page, place int) {
	return int(ordinal >> ordinalBits), int(ordinal & (1<<ordinalBits - 1))
}

// types lists the types in the order of their numbers in the format.
var types = [...]fs.FileMode{
	0,
	fs.ModeDir,
	fs.ModeSymlink,
	fs.ModeNamedPipe,
	fs.ModeDevice | fs.ModeCharDevice,
	fs.ModeDevice,
}

// specialBits are in the order of Unix's, from 0o1000 up.
var specialBits = [...]fs.FileMode{fs.ModeSticky, fs.ModeSetgid, fs.ModeSetuid}

// UnixMode returns the permissions with the setuid, setgid and sticky bits as Unix numbers them.
func UnixMode(mode fs.FileMode) uint32 {
	bits := uint32(mode.Perm())
	for i, special := range specialBits {
		if mode&special != 0 {
			bits |= 0o1000 << i
		}
	}
	return bits
}

// FileMode is the reverse of UnixMode, for the low twelve bits.
func FileMode(bits uint32) fs.FileMode {
	mode := fs.FileMode(bits).Perm()
	for i, special := range specialBits {
		if bits&(0o1000<<i) != 0 {
			mode |= special
		}
	}
	return mode
}

// Check holds the rules that both the writer and the readers apply.
func (r *Record) Check() error {
	isLink := r.Mode.Type() == fs.ModeSymlink
	switch {
	case len(r.Name) > MaxNameSize || len(r.Target) > MaxNameSize:
		return fmt.Errorf("its name or target is over %d bytes", MaxNameSize)
	case !tree.Valid(r.Name):
		return errors.New("its name is not a clean relative path")
	case r.Size < 0 || r.Size > MaxOffset || r.Size > 0 && !r.Mode.IsRegular():
		return errors.New("its size is out of range")
	case isLink != (r.Target != "") || strings.Contains(r.Target, "\x00"):
		return errors.New("a symbolic link, and nothing else, needs a target, without NUL")
	case r.Owner != nil && max(len(r.Owner.User), len(r.Owner.Group)) > maxOwnerNameSize:
		return fmt.Errorf("its owner's name is over %d bytes", maxOwnerNameSize)
	case !slices.Contains(types[:], r.Mode.Type()):
		return fmt.Errorf("its type is %v", r.Mode.Type())
	}
	if err := r.check(); err != nil {
		return err
	}
	return checkXattrs(r.Xattrs)
}

func checkXattrs(xattrs []Xattr) error {
	size := 0
	for _, xattr := range xattrs {
		if xattr.Name == "" || len(xattr.Name) > MaxNameSize || strings.Contains(xattr.Name, "\x00") {
			return errors.New("an extended attribute has an invalid name")
		}
		size += len(xattr.Name) + len(xattr.Value)
	}
	if size > MaxXattrSize || len(xattrs) > maxXattrs {
		return fmt.Errorf("its extended attributes are over %d bytes or %d in number", MaxXattrSize, maxXattrs)
	}
	return nil
}
