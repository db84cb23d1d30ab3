// Package acl holds POSIX access control lists, in the form of Linux's attributes and as the text that tars use.
package acl

import (
	"cmp"
	"encoding/binary"
	"errors"
	"math"
	"slices"
)

// Linux keeps ACLs in these attributes. A new file inherits its directory's default ACL.
const (
	AccessXattr  = "system.posix_acl_access"
	DefaultXattr = "system.posix_acl_default"
)

// An attribute is a 32-bit version, and entries of a 16-bit tag, 16 bits of rights and a 32-bit ID.
const (
	version    = 2
	headerSize = 4
	entrySize  = 8
	noID       = math.MaxUint32
)

// A tag says whom an entry is for. An ACL is in the order of these values, and then of IDs.
type tag uint16

const (
	owner tag = 1 << iota
	namedUser
	owningGroup
	namedGroup
	mask
	other
)

func (t tag) isNamed() bool { return t == namedUser || t == namedGroup }

const allRights = 0o7

type entry struct {
	tag    tag
	rights uint32
	id     uint32 // noID unless the tag is a named one
}

// An ACL is a list of entries.
type ACL []entry

// Decode returns the whole entries of an attribute. The error says if it is not a valid ACL.
func Decode(value string) (ACL, error) {
	b := []byte(value)
	var a ACL
	for at := headerSize; at+entrySize <= len(b); at += entrySize {
		a = append(a, entry{
			tag:    tag(binary.LittleEndian.Uint16(b[at:])),
			rights: uint32(binary.LittleEndian.Uint16(b[at+2:])),
			id:     binary.LittleEndian.Uint32(b[at+4:]),
		})
	}
	if len(b)%entrySize != headerSize || binary.LittleEndian.Uint32(b) != version {
		return a, errors.New("it has an unknown version or size")
	}
	return a, a.check()
}

// Encode returns the value of the attribute.
func (a ACL) Encode() string {
	b := binary.LittleEndian.AppendUint32(nil, version)
	for _, e := range a {
		b = binary.LittleEndian.AppendUint16(b, uint16(e.tag))
		b = binary.LittleEndian.AppendUint16(b, uint16(e.rights))
		b = binary.LittleEndian.AppendUint32(b, e.id)
	}
	return string(b)
}

func compare(a, b entry) int {
	if a.tag == b.tag && a.tag.isNamed() {
		return cmp.Compare(a.id, b.id)
	}
	return cmp.Compare(a.tag, b.tag)
}

// check applies the rules of acl(5), "Valid ACLs".
func (a ACL) check() error {
	var seen tag
	sorted := slices.SortedFunc(slices.Values(a), compare)
	for i, e := range sorted {
		if tagWord(e.tag) == "" || e.rights > allRights {
			return errors.New("it has an unknown tag or right")
		}
		if i > 0 && compare(sorted[i-1], e) == 0 {
			return errors.New("it has two entries for one user or group")
		}
		seen |= e.tag
	}
	required := owner | owningGroup | other
	if seen&(namedUser|namedGroup) != 0 {
		required |= mask
	}
	if seen&required != required {
		return errors.New("it lacks an entry that every ACL has")
	}
	return nil
}

func (a ACL) has(t tag) bool {
	return slices.ContainsFunc(a, func(e entry) bool { return e.tag == t })
}

// IsMinimal reports whether a mode alone says all that the ACL does.
func (a ACL) IsMinimal() bool { return !a.has(mask) }

// shift returns where in a mode the rights of a tag are. The group's bits show the mask, if there is one.
func (a ACL) shift(t tag) (bits int, ok bool) {
	switch {
	case t == owner:
		return 6, true
	case t == mask || t == owningGroup && a.IsMinimal():
		return 3, true
	}
	return 0, t == other
}

// Perm returns perm as setting the ACL leaves it.
func (a ACL) Perm(perm uint32) uint32 {
	for _, e := range a {
		shift, ok := a.shift(e.tag)
		if ok {
			perm = perm&^(allRights<<shift) | e.rights<<shift
		}
	}
	return perm
}

// Chmod changes the ACL as setting the file's mode does.
func (a ACL) Chmod(perm uint32) {
	for i, e := range a {
		shift, ok := a.shift(e.tag)
		if ok {
			a[i].rights = perm >> shift & allRights
		}
	}
}

// PermWithout returns a mode that gives nobody more than perm did with the ACL. Beside an ACL,
// the group bits are only a mask, and an entry may deny someone what the others have.
func (a ACL) PermWithout(perm uint32) uint32 {
	limit := perm >> 3 & allRights
	owning := uint32(0)
	group := limit
	others := perm & allRights
	for _, e := range a {
		rights := e.rights & limit
		switch e.tag {
		case owningGroup:
			owning = rights
		case namedUser:
			group &= rights
			others &= rights
		case namedGroup:
			others &= rights
		}
	}
	return perm&^0o077 | (group&owning)<<3 | others
}

// LimitOwningGroup leaves the file's group no more than the given rights.
func (a ACL) LimitOwningGroup(rights uint32) { a.limit(owningGroup, rights) }

func (a ACL) limit(tags tag, rights uint32) {
	for i, e := range a {
		if e.tag&tags != 0 {
			a[i].rights &= rights
		}
	}
}
