package tarball

import (
	"os/user"
	"strconv"
	"strings"

	"github.com/huffar/huffar/archive"
)

const maxAccounts = 1 << 16

// accounts finds the IDs for the names in ACLs. The owners that the tar has shown so far come
// first, since files keep the tar's IDs, and then this system's users and groups.
type accounts struct {
	inTar map[account]uint32
	local map[account]localID
}

type account struct {
	name    string
	isGroup bool
}

type localID struct {
	id    uint32
	found bool
}

func (a *accounts) learn(owner *archive.Owner) {
	if a.inTar == nil || len(a.inTar) >= maxAccounts {
		a.inTar = map[account]uint32{}
	}
	a.inTar[account{owner.User, false}] = owner.UID
	a.inTar[account{owner.Group, true}] = owner.GID
}

func (a *accounts) lookup(name string, isGroup bool) (id uint32, ok bool) {
	if len(name) > maxOwnerNameSize || strings.Contains(name, "\x00") {
		return 0, false
	}
	key := account{strings.Clone(name), isGroup} // name is part of a long text
	id, ok = a.inTar[key]
	if ok {
		return id, true
	}
	local, ok := a.local[key]
	if !ok {
		if a.local == nil || len(a.local) >= maxAccounts {
			a.local = map[account]localID{}
		}
		local = key.onThisSystem()
		a.local[key] = local
	}
	return local.id, local.found
}

func (a account) onThisSystem() localID {
	var text string
	if a.isGroup {
		group, err := user.LookupGroup(a.name)
		if err == nil {
			text = group.Gid
		}
	} else {
		found, err := user.Lookup(a.name)
		if err == nil {
			text = found.Uid
		}
	}
	id, err := strconv.ParseUint(text, 10, 32)
	return localID{uint32(id), err == nil}
}
