package disk

import (
	"fmt"
	"io/fs"
	"slices"
	"sync/atomic"
	"time"

	"github.com/huffar/huffar/archive"
)

// An item shares the content of an earlier one in three steps. Here a hash or an inode number
// suggests a twin. In compare.go the two are compared byte for byte. In origin.go the item's digest
// must equal that of the bytes that were archived for the twin, which may have changed since.

// minDuplicate is about where a reference becomes smaller than the content.
const minDuplicate = 64

// A match is what is known of an item's relation to others.
type match struct {
	isOutput bool
	isBase   bool
	twin     *original // an earlier file that it may equal
	link     bool      // it may even be another name for twin
	equal    bool      // it had the bytes that twin has on disk
	read     bool      // digest is of all its content
	self     *original // its own record, if later files may refer to it
}

// The states of an original.
const (
	unusable int32 = iota
	beingRead
	stored
)

// An original is a file that later ones may share their content with.
type original struct {
	location
	ref    archive.Ref
	digest digest // of what was archived; it is set before the state becomes stored
	state  atomic.Int32
}

// record returns the item's own record.
func (it *item) record() *original {
	if it.self == nil {
		it.self = &original{location: it.location}
	}
	return it.self
}

type originals = table[original]

// A matcher suggests twins. It sees the items in order, so its choices are the same in every run.
type matcher struct {
	*feed
	ahead        *readAhead
	small, large originals
	linked       map[digest]*linkedFile
}

func newMatcher(f *feed, ahead *readAhead) *matcher {
	return &matcher{feed: f, ahead: ahead, linked: map[digest]*linkedFile{}}
}

// linkedFile is a file with names that the walk has yet to meet.
type linkedFile struct {
	first  *original
	unseen int
}

// matchBatch has the batch's twins compared, after which it is ready again.
func (m *matcher) matchBatch(b *batch) {
	compares := false
	for i := 0; i < len(b.items) && m.ctx.Err() == nil; i++ {
		it := &b.items[i]
		it.isOutput = m.isOutput(it)
		it.isBase = m.isBase(it)
		if it.err != nil || it.isOutput || it.isBase {
			continue
		}
		m.match(it)
		compares = compares || it.needsComparing()
		if it.twin == nil && it.isOpen {
			it.ahead = m.ahead.add(it.file, it.layout(), false)
			it.isOpen = false
		}
	}
	if !compares {
		b.ready <- struct{}{}
		return
	}
	m.crew.Go(func(r *reader) {
		for i := 0; i < len(b.items) && r.ctx.Err() == nil; i++ {
			if b.items[i].needsComparing() {
				r.compare(&b.items[i])
			}
		}
		b.ready <- struct{}{}
	})
}

func (it *item) needsComparing() bool { return it.twin != nil && !it.isProvenLink() }

func (m *matcher) match(it *item) {
	if it.extent == misstated || it.changed != nil {
		return
	}
	if it.hasOtherNames() && m.matchLink(it) {
		return
	}
	if m.options.NoDedup || it.kind != 0 || it.info.Size < minDuplicate || it.source != nil {
		return
	}
	table := &m.small
	key := it.digest.Lo
	if it.extent == large {
		table = &m.large
		key = it.sample
	}
	it.twin = table.find(key)
	if it.twin == nil {
		table.put(key, it.record())
	}
}

func (m *matcher) matchLink(it *item) bool {
	key := it.linkKey()
	file := m.linked[key]
	if file == nil {
		m.linked[key] = &linkedFile{first: it.record(), unseen: it.info.Links - 1}
		return false
	}
	file.unseen--
	if file.unseen == 0 {
		delete(m.linked, key)
	}
	it.twin = file.first
	it.link = true
	return true
}

// linkKey is the same for all names of a file. An inode number is only a hint. Where the system
// has no better proof, all else that can be seen must agree, and then the contents are compared.
func (it *item) linkKey() digest {
	info := &it.info
	key := fmt.Appendf(nil, "%d %d %d %d %q", info.ID, info.Size, info.ModTime.UnixNano(), it.kind, it.identity)
	if it.identity == "" {
		key = fmt.Appendln(key, info.ChangeTime, info.Links, info.Perm, info.UID, info.GID, info.Major, info.Minor)
		key = fmt.Appendf(key, "%q %q %d", it.target, it.xattrs, it.sample)
		if it.extent == small {
			key = fmt.Append(key, it.digest)
		}
	}
	return digestOf(key)
}

// isProvenLink reports whether the item is another name for its twin, with no content to compare.
func (it *item) isProvenLink() bool {
	return it.link && (it.identity != "" || it.kind != 0 || it.info.Size == 0)
}

// isOutput reports whether the item is a file that the archive goes to.
func (f *feed) isOutput(it *item) bool { return f.isAmong(it, f.options.Outputs) }

// isBase reports whether the item is a file that the archive borrows from.
func (f *feed) isBase(it *item) bool { return f.base != nil && f.isAmong(it, f.base.Files) }

// isAmong reports whether the item is one of the files. Its inode number alone does not say so:
// it must also be as it was described, or have been written to since.
func (f *feed) isAmong(it *item, files []fs.FileInfo) bool {
	const coarsestClock = 2 * time.Second
	return it.kind == 0 && slices.ContainsFunc(files, func(file fs.FileInfo) bool {
		if file == nil || !it.info.Same(file) {
			return false
		}
		modified := it.info.ModTime
		if file.Size() == 0 {
			return !modified.Before(file.ModTime()) // this needs no clock that agrees with ours
		}
		return modified.Equal(file.ModTime()) || modified.After(f.started.Add(-coarsestClock))
	})
}
