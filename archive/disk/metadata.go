package disk

import (
	"fmt"
	"io/fs"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

const setuid, setgid = 0o4000, 0o2000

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
