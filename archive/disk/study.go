package disk

import "bytes"

// study finds the marks of a file that was read or sampled, and what it can borrow.
func (r *reader) study(it *item) {
	if it.err != nil || it.kind != 0 || it.changed != nil || r.isOutput(it) || r.isBase(it) {
		return
	}
	switch it.extent {
	case small:
		content := bytes.NewReader(it.content)
		r.mark(it, content)
		if r.base != nil {
			r.borrow(it, content)
		}
	case large:
		r.studyLarge(it)
	case misstated, unread:
	}
}

func (r *reader) studyLarge(it *item) {
	file := it.file
	if !it.isOpen {
		reopened, _, err := r.openFile(it.location)
		if err != nil {
			return // it shows again, and is reported, when the file is read
		}
		defer reopened.Close()
		file = reopened
	}
	r.mark(it, file)
	if r.base == nil {
		return
	}
	r.borrow(it, file)
	if it.source != nil && it.linksByContent() {
		r.compareLarge(it, file, nil) // for the digest, which its other names must have too
	}
	if it.lent != nil && !heldStill(file, &it.info) {
		it.borrowing = borrowing{}
	}
	if it.source != nil {
		r.closeFile(it)
	}
}
