package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

const setuid, setgid, sticky = 0o4000, 0o2000, 0o1000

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

// A restoration gives one node its metadata. What the destination cannot hold is a Notice.
type restoration struct {
	metadata
	x      *extractor
	node   fsys.Node
	now    *fsys.Info // the node's present state, if that is known
	device uint64
	proofs *proofs
	// strayACL says that the node may have ACLs that are not its own.
	strayACL bool
	lacking  bool // a step has failed
}

// restore sets the metadata of anything but a directory, which was just made in parent.
func (x *extractor) restore(w *worker, node fsys.Node, p *placement, now *fsys.Info) {
	r := restoration{
		metadata: metadataOf(p.Entry), x: x, node: node, now: now,
		device: p.parent.device, proofs: &w.proofs, strayACL: p.parent.defaultACL,
	}
	// A change of owner clears capabilities and setuid, and an ACL may take away the right to set
	// attributes. The time is last, so that it shows a later run that the file was finished.
	r.setOwner()
	r.setXattrs()
	r.setACLs()
	r.setMode()
	r.setTime()
}

func (r *restoration) check(what string, err error) bool {
	if err != nil {
		r.lacking = true
		r.x.Notice(r.name, fmt.Errorf("%s is not restored: %w", what, err))
	}
	return err == nil
}

// ownedAs reports which of the recorded user and group a file has.
func ownedAs(info *fsys.Info, owner *archive.Owner) (user, group bool) {
	if info == nil || owner == nil || !info.HasOwner {
		return false, false
	}
	return info.UID == owner.UID, info.GID == owner.GID
}

func (r *restoration) setOwner() {
	user, group := ownedAs(r.now, r.owner)
	if r.x.options.Owners && r.owner != nil && (!user || !group) {
		user, group = r.chown()
		if !group {
			r.limitGroup()
		}
	}
	// These bits grant the owner's rights, so they must not pass to another owner.
	if !user && r.kind != fs.ModeDir {
		r.perm &^= setuid
	}
	if !group && r.kind != fs.ModeDir {
		r.perm &^= setgid
	}
}

// chown does not take success on trust: an ID of -1 means "as it is", and some file systems
// ignore the call.
func (r *restoration) chown() (user, group bool) {
	if !r.check("its owner", r.node.Chown(r.owner.UID, r.owner.GID)) {
		return ownedAs(r.now, r.owner)
	}
	claim := claim{device: r.device, kind: r.kind, uid: r.owner.UID, gid: r.owner.GID, ofOwner: true}
	if r.perm&(setuid|setgid) == 0 && r.proofs.held[claim] {
		return true, true
	}
	info, err := r.node.Info()
	if !r.check("its owner", err) || !info.HasOwner {
		return false, r.perm&setgid == 0 && err == nil
	}
	user, group = ownedAs(&info, r.owner)
	if user && group {
		r.proofs.add(claim)
	} else {
		r.check("its owner", fmt.Errorf("the destination made it %d:%d", info.UID, info.GID))
	}
	return user, group
}

// limitGroup leaves a group that is not the recorded one no more rights than everyone has.
func (r *restoration) limitGroup() {
	others := r.perm & otherBits
	if xattrValue(r.xattrs, accessACL) == "" {
		r.perm &^= groupBits &^ (others << 3)
		return
	}
	r.xattrs = append([]archive.Xattr(nil), r.xattrs...) // entries share theirs
	for i, xattr := range r.xattrs {
		if xattr.Name == accessACL {
			r.xattrs[i].Value = limitOwningGroup(xattr.Value, others)
		}
	}
}

func (r *restoration) setXattrs() {
	for _, xattr := range r.xattrs {
		if xattr.Name == accessACL || xattr.Name == defaultACL {
			continue
		}
		err := r.node.SetXattr(xattr)
		// The umask or a default ACL may have made a new file read-only.
		if errors.Is(err, fs.ErrPermission) && r.kind.IsRegular() && r.node.Chmod(ownerOnly) == nil {
			err = r.node.SetXattr(xattr)
		}
		r.check("its attribute "+xattr.Name, err)
	}
}

func (r *restoration) setACLs() {
	if r.kind == fs.ModeDir {
		r.setACL(defaultACL)
	}
	if r.kind != fs.ModeSymlink {
		r.setACL(accessACL)
	}
}

// setACL leaves the node with the recorded ACL or with none, or else narrows its mode.
func (r *restoration) setACL(name string) {
	acl := xattrValue(r.xattrs, name)
	if acl != "" {
		if r.check("its attribute "+name, r.node.SetXattr(archive.Xattr{Name: name, Value: acl})) {
			return
		}
		if name == accessACL {
			r.perm = permWithoutACL(r.perm, acl)
		}
	}
	if r.strayACL && !r.check("its lack of an ACL", r.node.RemoveACL(name)) && name == accessACL {
		r.perm &^= groupBits // these are now the mask of the ACL that stayed
	}
}

func (r *restoration) setMode() {
	isSet := r.now != nil && r.now.Perm == r.perm && len(r.xattrs) == 0
	if r.kind == fs.ModeSymlink || isSet || !r.check("its mode", r.node.Chmod(r.perm)) {
		return
	}
	// Whether setgid holds depends on the file's group, so that is never taken as proven.
	claim := claim{device: r.device, kind: r.kind, perm: r.perm}
	if r.perm&setgid == 0 && r.proofs.held[claim] {
		return
	}
	info, err := r.node.Info()
	if err == nil && info.HasOwner && info.Perm != r.perm { // a system without owners has no modes
		err = fmt.Errorf("the destination made it %o", info.Perm)
	}
	if r.check("its mode", err) {
		r.proofs.add(claim)
	}
}

// Every file system holds the years from 1981 to 2037. Beyond them, one may clamp in silence.
const year1981 = 347_155_200

func (r *restoration) setTime() {
	if !r.check("its time", r.node.SetTime(r.modTime)) {
		return
	}
	seconds := r.modTime.Unix()
	claim := claim{device: r.device, seconds: seconds, ofTime: true}
	if year1981 <= seconds && seconds <= math.MaxInt32 || r.proofs.held[claim] {
		return
	}
	info, err := r.node.Info()
	if err == nil && !sameTime(info.ModTime, r.modTime) {
		err = fmt.Errorf("the destination made it %s", info.ModTime.UTC().Format(time.DateTime))
	}
	if r.check("its time", err) {
		r.proofs.add(claim)
	}
}

// sameTime reports whether a time on disk is the recorded one, as far as a file system keeps it.
func sameTime(onDisk, recorded time.Time) bool {
	// The ticks of ext4, NTFS, some network file systems, exFAT, HFS+ and FAT.
	ticks := [...]time.Duration{1, 100, time.Microsecond, 10 * time.Millisecond, time.Second, 2 * time.Second}
	for _, tick := range ticks {
		if onDisk.Equal(recorded.Truncate(tick)) {
			return true
		}
	}
	return false
}

// A claim is that a file system holds an owner, a mode or a time.
type claim struct {
	device          uint64
	seconds         int64
	kind            fs.FileMode
	uid, gid, perm  uint32
	ofOwner, ofTime bool
}

// proofs are the claims that one worker has seen hold, so that ordinary files are not read back.
type proofs struct{ held map[claim]bool }

func (p *proofs) add(c claim) {
	const most = 4096
	if p.held == nil || len(p.held) == most {
		p.held = map[claim]bool{}
	}
	p.held[c] = true
}
