package disk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"syscall"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// A location is where a file is on disk.
type location struct {
	in   *folder
	leaf string
}

// An item is a name that the walk found, and then what was learnt of it.
type item struct {
	location
	name string
	kind fs.FileMode // its type; until it is described, only as its directory gave it

	excluded  bool
	described bool
	info      fsys.Info
	identity  string // see fsys.Node.Identity; only for a file with several names
	target    string
	xattrs    []archive.Xattr
	holes     []archive.Range

	extent  extent
	buffer  *buffer // holds content
	content []byte  // of a small file
	digest  digest  // of a small file, or of a large one once it is compared
	sample  uint64  // of a large file

	file     fsys.Handle
	isOpen   bool
	leftOpen bool       // file counts against the budget
	putOff   bool       // it is read at the end of its batch
	ahead    *aheadFile // takes the place of file, once that is sure to be archived

	marks
	borrowing
	match

	err     error // it cannot be archived
	changed error // it is archived, but is a Problem
	notices []error
}

// An extent says how an item's content is read.
type extent uint8

const (
	small     extent = iota // at once; all that is not a regular file counts as small
	large                   // by the Writer's workers
	misstated               // to its end, since its size is not to be believed
	unread                  // not at all, since its stamp in the base shows that it has not changed
)

var (
	errReplaced = fsys.ErrNotRegular
	errChanged  = errors.New("it changed while being read")
)

// openFile opens and describes a regular file.
func (r *reader) openFile(l location) (fsys.Handle, fsys.Info, error) {
	parent, err := r.cursor.At(l.in.base, l.in.dir)
	if err != nil {
		return fsys.Handle{}, fsys.Info{}, err
	}
	return openRegular(r.ctx, parent, l.leaf, r.options.Dereference)
}

// openRegular opens and describes a child that was just seen to be a regular file.
func openRegular(ctx context.Context, parent fsys.Handle, leaf string, follow bool) (fsys.Handle, fsys.Info, error) {
	file, err := parent.OpenListed(leaf, follow)
	if errors.Is(err, syscall.EWOULDBLOCK) {
		file, err = parent.OpenLeased(ctx, leaf, follow)
	}
	if err != nil {
		return fsys.Handle{}, fsys.Info{}, err
	}
	info, err := file.Stat()
	if err == nil && info.Mode != 0 {
		err = errReplaced
	}
	if err != nil {
		_ = file.Close()
	}
	return file, info, err
}

// describe takes down what the item is, without opening it. That corrects its kind.
func (it *item) describe(cursor *fsys.Cursor) error {
	parent, err := cursor.At(it.in.base, it.in.dir)
	if err != nil {
		return err
	}
	follow := cursor.Follow && it.kind != fs.ModeSymlink // the walk leaves only links that lead nowhere
	it.info, err = parent.StatChild(it.leaf, follow)
	if err != nil {
		return err
	}
	it.kind = it.info.Mode
	switch it.kind {
	case 0:
		return nil // the rest comes from the open file
	case fs.ModeDir:
		return errReplaced // the walk has gone by
	case fs.ModeSymlink:
		it.target, err = parent.Readlink(it.leaf)
	}
	it.describeNode(fsys.Node{Handle: parent, Name: it.leaf})
	return err
}

// describeNode takes down what a stat does not give.
func (it *item) describeNode(node fsys.Node) {
	if it.hasOtherNames() {
		it.identity = node.Identity()
	}
	xattrs, err := node.Xattrs()
	slices.SortFunc(xattrs, func(a, b archive.Xattr) int { return cmp.Compare(a.Name, b.Name) })
	size := 0
	for _, x := range xattrs {
		if size+len(x.Name)+len(x.Value) > archive.MaxXattrSize {
			err = fmt.Errorf("%s is too large", x.Name)
			continue
		}
		size += len(x.Name) + len(x.Value)
		it.xattrs = append(it.xattrs, x)
	}
	if err != nil {
		it.notices = append(it.notices, fmt.Errorf("an extended attribute is not archived: %w", err))
	}
}

func (it *item) hasOtherNames() bool { return it.kind != fs.ModeDir && it.info.Links > 1 }

// linksByContent reports whether only a regular file's content can prove which names are its own.
func (it *item) linksByContent() bool { return it.hasOtherNames() && it.identity == "" }

// layout returns an entry with only the size and the holes of a regular file. Parts that are
// borrowed count as holes, since they are not read again either.
func (it *item) layout() *archive.Entry {
	if len(it.loans) > 0 {
		return &archive.Entry{Size: it.info.Size, Holes: unite(it.holes, it.loans)}
	}
	return &archive.Entry{Size: it.info.Size, Holes: it.holes}
}

// newDigester returns a digester for the item's layout. Its result also stands for the borrowed parts.
func (it *item) newDigester() *digester {
	d := newDigester(it.layout())
	d.sum.Hi += it.loansSum
	return d
}

// looksUnchanged reports whether two descriptions give no sign that the content has changed.
// It allows for changes, such as a new link, that leave the content alone.
func looksUnchanged(before, after *fsys.Info) bool {
	return before.ID == after.ID && before.Size == after.Size && before.ModTime.Equal(after.ModTime)
}

// heldStill reports whether the open file still looks as it was described.
func heldStill(file fsys.Handle, before *fsys.Info) bool {
	after, err := file.Stat()
	return err == nil && looksUnchanged(before, &after)
}
