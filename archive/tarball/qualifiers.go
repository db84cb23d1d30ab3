package tarball

import (
	"strings"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/accounts"
)

const maxAccounts = 1 << 16

// qualifiers finds the IDs for the names in ACLs. The owners that the tar has shown so far come
// first, since files keep the tar's IDs, and then this system's users and groups.
type qualifiers struct {
	inTar   map[account]uint32
	newBook func() *accounts.Book
	local   *accounts.Book
	asked   int // of local, which remembers every name
}

type account struct {
	name    string
	isGroup bool
}

func (a *qualifiers) learn(owner *archive.Owner) {
	if a.inTar == nil || len(a.inTar) >= maxAccounts {
		a.inTar = map[account]uint32{}
	}
	a.inTar[account{owner.User, false}] = owner.UID
	a.inTar[account{owner.Group, true}] = owner.GID
}

func (a *qualifiers) lookup(name string, isGroup bool) (id uint32, ok bool) {
	if len(name) > maxOwnerNameSize || strings.Contains(name, "\x00") {
		return 0, false
	}
	key := account{strings.Clone(name), isGroup} // name is part of a long text
	id, ok = a.inTar[key]
	if ok {
		return id, true
	}
	if a.local == nil || a.asked >= maxAccounts {
		a.local = a.newBook()
		a.asked = 0
	}
	a.asked++
	if isGroup {
		return a.local.Groups.ID(key.name)
	}
	return a.local.Users.ID(key.name)
}
