package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"sync"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// A Base is an earlier archive that [Create] borrows content from, instead of storing it again.
// Any archive will do. With stamps, it also spares reading the files that have not changed.
type Base struct {
	Reader *archive.Reader
	// Name is what the new archive knows it by, as in [archive.Part].
	Name string
	// Files are those of the base and its parts. They are left out wherever they are met.
	Files []fs.FileInfo
	// Borrowed, if not nil, is told how many bytes of each file are not stored, by one goroutine.
	Borrowed func(bytes int64)
}

// A base is a Base during one run. It is safe for concurrent use.
type base struct {
	*Base
	lender *archive.Lender
	// Hands come to a page of the catalog together. Taking turns, only the first fetches and parses it.
	lookups sync.Mutex

	indexed sync.Once
	index   baseIndex
}

// openBase returns nil if there is no base.
func openBase(given *Base) (*base, error) {
	if given == nil {
		return nil, nil
	}
	if given.Reader == nil {
		return nil, fmt.Errorf("the base %w: it has no Reader", archive.ErrInvalid)
	}
	lender, err := archive.NewLender(given.Reader, given.Name)
	return &base{Base: given, lender: lender}, err
}

// file returns the complete regular file of the given name, or nil.
func (b *base) file(name string) (*archive.Entry, error) {
	b.lookups.Lock()
	e, err := b.Reader.Lookup(name)
	b.lookups.Unlock()
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case err != nil:
		return nil, err
	case !e.Mode.IsRegular():
		return nil, nil
	case e.Incomplete:
		return nil, archive.ErrIncomplete
	}
	return e, nil
}

// takeUnchanged looks the item up in the base. If its stamp proves that it has not changed, it
// describes the item and borrows its content, all without opening it.
func (r *reader) takeUnchanged(it *item) bool {
	it.namesake, it.baseErr = r.base.file(it.name)
	old := it.namesake
	if old == nil {
		return false
	}
	stamp := r.base.Reader.StampOf(old)
	if stamp.ChangeTime == 0 {
		return false
	}
	parent, err := r.cursor.At(it.in.base, it.in.dir)
	if err != nil {
		return false
	}
	info, err := parent.StatChild(it.leaf, r.options.Dereference)
	if err != nil || !r.agrees(&info, old, stamp) {
		return false
	}
	identity := ""
	if info.Links > 1 {
		identity = r.identityOf(parent, it.leaf)
		if identity == "" {
			return false // only its content can tie it to its other names
		}
	}
	if !r.borrowAll(it, old) {
		return false
	}
	it.info = info
	it.identity = identity
	it.xattrs = old.Xattrs // changing one moves the change time
	it.holes = old.Holes
	it.hint = stamp.Hint
	it.extent = unread
	return true
}

// agrees reports whether a file is as it was when it was stamped.
func (r *reader) agrees(info *fsys.Info, old *archive.Entry, stamp archive.Stamp) bool {
	sameFile := info.Mode == 0 && info.ID.Inode == stamp.Inode
	sameTimes := info.ChangeTime == stamp.ChangeTime && r.options.clamp(info.ModTime).Equal(old.ModTime)
	return sameFile && sameTimes && info.Size == old.Size
}

// identityOf returns the identity of a regular file that is not open, or "".
func (r *reader) identityOf(parent fsys.Handle, leaf string) string {
	if r.options.Dereference {
		info, err := parent.StatChild(leaf, false)
		if err != nil || info.Mode != 0 {
			return "" // it would be that of the symbolic link
		}
	}
	return fsys.Node{Handle: parent, Name: leaf}.Identity()
}
