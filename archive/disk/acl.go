package disk

import (
	"encoding/binary"
	"slices"

	"github.com/huffar/huffar/archive"
)

// Linux keeps POSIX ACLs in these attributes. A new file inherits its directory's default ACL.
const accessACL, defaultACL = "system.posix_acl_access", "system.posix_acl_default"

// An ACL is a header, and entries that each begin with a 16-bit tag and 16 bits of rights.
const (
	aclHeaderSize = 4
	aclEntrySize  = 8
	aclRightsAt   = 2

	aclNamedUser   = 2
	aclOwningGroup = 4
	aclNamedGroup  = 8
)

const groupBits, otherBits = 0o070, 0o007

// xattrValue returns the value of an attribute, or "".
func xattrValue(xattrs []archive.Xattr, name string) string {
	i := slices.IndexFunc(xattrs, func(x archive.Xattr) bool { return x.Name == name })
	if i < 0 {
		return ""
	}
	return xattrs[i].Value
}

// permWithoutACL returns a mode that gives nobody more than perm did with the ACL. Beside an ACL,
// the group bits are only a mask, and an entry may deny someone what the others have.
func permWithoutACL(perm uint32, acl string) uint32 {
	mask := perm & groupBits >> 3
	owningGroup := uint32(0)
	group := mask
	other := perm & otherBits
	for at := aclHeaderSize; at+aclEntrySize <= len(acl); at += aclEntrySize {
		rights := uint32(acl[at+aclRightsAt]) & mask
		switch binary.LittleEndian.Uint16([]byte(acl[at : at+2])) {
		case aclOwningGroup:
			owningGroup = rights
		case aclNamedUser:
			group &= rights
			other &= rights
		case aclNamedGroup:
			other &= rights
		}
	}
	return perm&^(groupBits|otherBits) | (group&owningGroup)<<3 | other
}

// limitOwningGroup returns the ACL with no more than the given rights for the file's group.
func limitOwningGroup(acl string, rights uint32) string {
	limited := []byte(acl)
	for at := aclHeaderSize; at+aclEntrySize <= len(limited); at += aclEntrySize {
		if binary.LittleEndian.Uint16(limited[at:]) == aclOwningGroup {
			limited[at+aclRightsAt] &= byte(rights)
		}
	}
	return string(limited)
}
