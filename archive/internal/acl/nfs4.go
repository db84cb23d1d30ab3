package acl

import "strings"

// OwnerOnly returns perm for a file whose ACL cannot be read, and so may have shut anyone out.
func OwnerOnly(perm uint32) uint32 { return perm &^ 0o077 }

// PermWithoutNFS4 returns a mode that gives nobody more than perm does, or than an NFSv4 ACL did.
// An entry of its text is "WHO:RIGHTS:FLAGS:TYPE", where WHO is "owner@", "group@" or "everyone@",
// or else "user:NAME" or "group:NAME", and then an ID may follow.
func PermWithoutNFS4(text string, perm uint32) uint32 {
	// The first entry that mentions a right decides it.
	var group, others verdict
	for item := range entriesOf(text) {
		fields := strings.SplitN(item, ":", 7)
		who := fields[0]
		if who == "user" || who == "group" {
			fields = fields[1:]
		}
		if len(fields) < 4 {
			return OwnerOnly(perm)
		}
		rights := nfs4Rights(fields[1])
		switch kind := fields[3]; {
		case kind == "audit" || kind == "alarm" || who == "owner@" || isInheritOnly(fields[2]):
		case kind == "deny":
			group.denied |= rights
			if who != "group@" {
				others.denied |= rights
			}
		case kind != "allow":
			return OwnerOnly(perm)
		case who == "everyone@":
			group.allow(rights)
			others.allow(rights)
		case who == "group@":
			group.allow(rights)
		}
	}
	return OwnerOnly(perm) | perm&(group.allowed<<3|others.allowed)
}

// A verdict has the rights that all in a class of users have, and those that any of them is denied.
type verdict struct{ allowed, denied uint32 }

func (v *verdict) allow(rights uint32) { v.allowed |= rights &^ v.denied }

// nfs4Rights takes a letter for each right, or their names with slashes between.
func nfs4Rights(text string) (rights uint32) {
	if strings.Trim(text, "rwxpdDaARWcCos-") == "" {
		return rightsIn(text)
	}
	for name := range strings.SplitSeq(text, "/") {
		switch name {
		case "read_data", "list_directory":
			rights |= 0o4
		case "write_data", "add_file":
			rights |= 0o2
		case "execute":
			rights |= 0o1
		}
	}
	return rights
}

func isInheritOnly(flags string) bool {
	if strings.Trim(flags, "fdinSFI-") == "" {
		return strings.Contains(flags, "i")
	}
	return strings.Contains(flags, "inherit_only")
}
