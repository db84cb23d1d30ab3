package tarball

import (
	"fmt"
	"io"
	"slices"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/tarball/internal/tarfile"
)

// added is what a hard link takes from its target.
type added struct {
	ref  archive.Ref
	size int64
	rare *archive.Entry // the whole entry, unless a link's own header says as much
	next *added         // another name of the same file; these form a ring
}

// remember reports an entry that was made from h, and keeps what later ones may need of it.
func (im *importer) remember(e *archive.Entry, h *tarfile.Header, ref archive.Ref) *added {
	im.Done(e.Name, e.Size)
	if e.Mode.IsDir() {
		delete(im.added, e.Name)
		return nil
	}
	file := &added{ref: ref, size: e.Size}
	file.next = file
	// GNU tar gives a link no ACL, so its header lacks what that did to the mode.
	if !e.Mode.IsRegular() || len(e.Xattrs) > 0 || e.UnixMode() != uint32(h.Mode)&modeBits {
		file.rare = e
	}
	im.added[e.Name] = file
	return file
}

func (im *importer) addHardLink(e *archive.Entry, h *tarfile.Header, data io.Reader) error {
	name, _ := archive.CleanName(h.Target)
	target := im.added[name]
	if target != nil && target.rare != nil && (target.rare.Mode.IsRegular() || e.Size == 0) {
		if len(e.Xattrs) > 0 && !slices.Equal(e.Xattrs, target.rare.Xattrs) {
			im.losses.note(e.Name, "a hard link has its target's ACL and attributes, so its own are not kept")
		}
		link := *target.rare
		link.Name = e.Name
		link.Size = e.Size
		e = &link
	}
	switch {
	case e.Size > 0:
		return im.addLinkWithData(e, h, data, target)
	case target == nil:
		return invalid(e.Name, fmt.Errorf("it is a hard link to %s, which the tar does not have before it", h.Target))
	case name == e.Name:
		return nil
	}
	return im.link(*e, h, target)
}

// link adds e as another name of target.
func (im *importer) link(e archive.Entry, h *tarfile.Header, target *added) error {
	e.Size = target.size
	ref, err := im.writer.AddHardLink(&e, target.ref)
	if err != nil {
		return err
	}
	file := im.remember(&e, h, ref)
	file.next = target.next
	target.next = file
	return nil
}

// maxRelinked limits the names that one link's data is given to, so that a small tar cannot make a vast catalog.
const maxRelinked = 1000

// addLinkWithData is for pax's links that carry content, which replaces that of all the file's
// names. Those have been written, so they are added again. target is nil if the tar lacks it.
func (im *importer) addLinkWithData(e *archive.Entry, h *tarfile.Header, data io.Reader, target *added) error {
	var names []string
	for other, steps := target, 0; other != nil && (other != target || steps == 0); other = other.next {
		steps++
		if steps > maxRelinked {
			return invalid(e.Name, fmt.Errorf("it is a hard link with data, to a file of over %d names", maxRelinked))
		}
		name := other.ref.Name()
		if im.added[name] == other && name != e.Name {
			names = append(names, name)
		}
	}
	file, err := im.addFile(e, h, data)
	for i := 0; err == nil && i < len(names); i++ {
		link := *e
		link.Name = names[i]
		err = im.link(link, h, file)
	}
	return err
}
