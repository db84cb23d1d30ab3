package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

const setuid, setgid, ownerAll = 0o4000, 0o2000, 0o700

// metadata is the part of an entry that is set once it exists.
type metadata struct {
	name    string
	kind    fs.FileMode
	perm    uint32
	modTime time.Time
	owner   *archive.Owner
	xattrs  []archive.Xattr
}

func metadataOf(e *archive.Entry) metadata {
	return metadata{e.Name, e.Mode.Type(), e.UnixMode(), e.ModTime, e.Owner, e.Xattrs}
}

// restore sets metadata, in the order that keeps each step from undoing another. What the
// destination cannot hold is a Notice. now is the node's present state, if that is known.
func (x *extractor) restore(node fsys.Node, m metadata, now *fsys.Info) {
	check := func(what string, err error) bool {
		if err != nil {
			x.Notice(m.name, fmt.Errorf("%s is not restored: %w", what, err))
		}
		return err == nil
	}
	sameUser := m.owner != nil && now != nil && now.HasOwner && now.UID == m.owner.UID
	sameGroup := m.owner != nil && now != nil && now.HasOwner && now.GID == m.owner.GID
	if x.options.Owners && m.owner != nil && (!sameUser || !sameGroup) && check("its owner", node.Chown(m.owner.UID, m.owner.GID)) {
		sameUser, sameGroup = true, true
	}
	for _, xattr := range m.xattrs {
		check("its attribute "+xattr.Name, node.SetXattr(xattr))
	}
	// These bits grant the owner's rights, so they must not pass to another owner.
	if !sameUser && m.kind != fs.ModeDir {
		m.perm &^= setuid
	}
	if !sameGroup && m.kind != fs.ModeDir {
		m.perm &^= setgid
	}
	if m.kind != fs.ModeSymlink && (now == nil || now.Perm != m.perm || len(m.xattrs) > 0) {
		check("its mode", node.Chmod(m.perm))
	}
	if !m.modTime.IsZero() {
		check("its time", node.SetTime(m.modTime))
	}
}

// makeDir makes a directory that only its owner may enter. finishDirs gives it its metadata.
func (x *extractor) makeDir(parent fsys.Handle, leaf string, e *archive.Entry, existing Existing) error {
	err := parent.Mkdir(leaf, ownerAll)
	if errors.Is(err, fs.ErrExist) {
		var info fsys.Info
		switch info, err = parent.StatChild(leaf, false); {
		case err != nil:
		case info.Mode != fs.ModeDir:
			if err = onExisting(existing); err == nil {
				err = errors.Join(parent.Remove(leaf), parent.Mkdir(leaf, ownerAll))
			}
		case existing != Replace && !x.implied[x.pathOf(e.Name)]:
			return nil
		case info.Perm&ownerAll != ownerAll:
			_ = fsys.Node{Handle: parent, Name: leaf}.Chmod(info.Perm | ownerAll) // if not, its children say so
		}
	}
	if err == nil {
		delete(x.implied, x.pathOf(e.Name))
		x.dirs = append(x.dirs, metadataOf(e))
	}
	return err
}

// finishDirs goes from the bottom up, since a directory's mode may forbid entering it.
// After a run that failed they stay writable, so that another can finish the job.
func (x *extractor) finishDirs(failed bool) {
	x.own.cursor.Made = nil
	slices.SortStableFunc(x.dirs, func(a, b metadata) int { return archive.CompareNames(x.pathOf(b.name), x.pathOf(a.name)) })
	for i, m := range x.dirs {
		if i+1 < len(x.dirs) && x.dirs[i+1].name == m.name {
			continue // the later entry counts
		}
		parent, leaf, err := x.parentOf(&x.own.cursor, m.name)
		var dir fsys.Handle
		if err == nil {
			dir, err = parent.OpenDir(leaf, false)
		}
		if err != nil {
			x.Notice(m.name, fmt.Errorf("its metadata is not restored: %w", err))
			continue
		}
		if failed {
			m.perm |= ownerAll
		}
		x.restore(fsys.Node{Handle: dir}, m, nil)
		_ = dir.Close()
	}
}
