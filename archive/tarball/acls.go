package tarball

import (
	"cmp"
	"fmt"
	"io/fs"
	"strings"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/acl"
	"github.com/huffar/huffar/archive/tarball/internal/tarfile"
)

// These records have ACLs as text.
const (
	accessKey  = "SCHILY.acl.access"
	defaultKey = "SCHILY.acl.default"
	nfs4Key    = "SCHILY.acl.ace"
)

// takeACLs moves the ACLs in h.Records to xattrs, and makes e's mode agree with them.
// Where one cannot be kept whole, nobody gains a right by that.
func (im *importer) takeACLs(e *archive.Entry, h *tarfile.Header, xattrs map[string]string) {
	access, marked := acl.SplitDefault(h.Records[accessKey])
	inherited := cmp.Or(h.Records[defaultKey], marked)
	nfs4 := h.Records[nfs4Key]
	delete(h.Records, accessKey)
	delete(h.Records, defaultKey)
	delete(h.Records, nfs4Key)

	switch {
	case access == "":
	case e.Mode.Type() == fs.ModeSymlink:
		im.losses.note(h.Name, "the ACL of a symbolic link is not kept")
	default:
		im.setAccessACL(e, h, access, xattrs)
	}
	switch {
	case inherited == "":
	case !e.Mode.IsDir():
		im.losses.note(h.Name, "a default ACL is kept only for a directory")
	default:
		list, err := im.readACL(h, inherited, xattrs[acl.DefaultXattr])
		if err != nil {
			im.losses.noteVaried(h.Name, "its default ACL is not kept: "+err.Error(), "its default ACL is not kept")
		} else {
			xattrs[acl.DefaultXattr] = list.Encode()
		}
	}
	if nfs4 != "" {
		e.SetUnixMode(acl.PermWithoutNFS4(nfs4, e.UnixMode()))
		im.losses.note(h.Name, "its NFSv4 ACL ("+nfs4Key+") is not kept, and its mode grants no more than that did")
	}
	if im.solarisACL != nil {
		e.SetUnixMode(permWithoutSolarisACL(*im.solarisACL, e.UnixMode()))
		im.losses.note(h.Name, "its Solaris ACL is not kept, and its mode grants no more than that did")
	}
}

func (im *importer) setAccessACL(e *archive.Entry, h *tarfile.Header, text string, xattrs map[string]string) {
	list, err := im.readACL(h, text, xattrs[acl.AccessXattr])
	delete(xattrs, acl.AccessXattr)
	if err != nil {
		const lost = "its ACL is not kept, so only its owner has access"
		im.losses.noteVaried(h.Name, lost+": "+err.Error(), lost)
		e.SetUnixMode(acl.OwnerOnly(e.UnixMode()))
		return
	}
	// GNU tar puts the mask in the mode's group bits, and bsdtar the group's own entry. Both let the ACL win.
	e.SetUnixMode(list.Perm(e.UnixMode()))
	if !list.IsMinimal() {
		xattrs[acl.AccessXattr] = list.Encode()
	}
}

// readACL prefers the attribute, if the tar has that too, since it has IDs where the text may have only names.
func (im *importer) readACL(h *tarfile.Header, text, xattr string) (acl.ACL, error) {
	list, err := acl.Decode(xattr)
	if err == nil {
		return list, nil
	}
	list, unknown, err := acl.Parse(text, uint32(h.Mode), im.qualifiers.lookup)
	for _, name := range unknown {
		const lost = "the ACL entry for %s is not kept, since that name is unknown here; nobody gains a right by that"
		im.losses.noteVaried(h.Name, fmt.Sprintf(lost, fmt.Sprintf("%.100q", name)),
			"ACL entries for yet other unknown names are not kept")
	}
	return list, err
}

// permWithoutSolarisACL takes the data of a type A entry: an octal number that tells the kind, a NUL, and the text.
func permWithoutSolarisACL(data string, perm uint32) uint32 {
	_, text, _ := strings.Cut(data, "\x00")
	if strings.Contains(text, "@:") {
		return acl.PermWithoutNFS4(text, perm)
	}
	access, _ := acl.SplitDefault(text)
	list, _, err := acl.Parse(access, perm, func(string, bool) (uint32, bool) { return 0, false })
	if err != nil {
		return acl.OwnerOnly(perm)
	}
	return perm & list.PermWithout(list.Perm(perm))
}

// putACL adds the record from which tars take an ACL, if xattr is one. perm is the entry's mode.
func putACL(records map[string]string, xattr archive.Xattr, perm uint32) {
	if xattr.Name != acl.AccessXattr && xattr.Name != acl.DefaultXattr {
		return
	}
	list, err := acl.Decode(xattr.Value)
	switch {
	case err != nil: // it goes out as a plain attribute
	case xattr.Name == acl.DefaultXattr:
		records[defaultKey] = list.String()
	default:
		list.Chmod(perm) // as extracting does
		records[accessKey] = list.String()
		records[schilyXattr+xattr.Name] = list.Encode()
	}
}
