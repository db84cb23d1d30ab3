package disk

import (
	"slices"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/acl"
)

const accessACL, defaultACL = acl.AccessXattr, acl.DefaultXattr

const groupBits, otherBits = 0o070, 0o007

// xattrValue returns the value of an attribute, or "".
func xattrValue(xattrs []archive.Xattr, name string) string {
	i := slices.IndexFunc(xattrs, func(x archive.Xattr) bool { return x.Name == name })
	if i < 0 {
		return ""
	}
	return xattrs[i].Value
}

// permWithoutACL returns a mode that gives nobody more than perm did with the ACL.
func permWithoutACL(perm uint32, value string) uint32 {
	list, _ := acl.Decode(value) // the entries of one that is not valid still say whom to keep out
	return list.PermWithout(perm)
}

// limitOwningGroup returns the ACL with no more than the given rights for the file's group.
func limitOwningGroup(value string, rights uint32) string {
	list, _ := acl.Decode(value) // the system refuses one that is not valid
	list.LimitOwningGroup(rights)
	return list.Encode()
}
