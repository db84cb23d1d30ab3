package disk

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
	"github.com/huffar/huffar/archive/internal/accounts"
)

// ownerOf returns a file's owner with the names that this system has for it.
func (c *creator) ownerOf(info *fsys.Info) *archive.Owner {
	if c.accounts == nil {
		c.accounts = accounts.NewBook(c.ctx, func(err error) {
			c.Notice("", fmt.Errorf("%w, so some owners are recorded by number alone", err))
		})
	}
	if c.owner == nil || c.owner.UID != info.UID || c.owner.GID != info.GID {
		c.owner = &archive.Owner{
			UID:   info.UID,
			GID:   info.GID,
			User:  c.accounts.Users.Name(info.UID),
			Group: c.accounts.Groups.Name(info.GID),
		}
	}
	return c.owner
}

// localOwners has what ExtractOptions.OwnerNames needs. It belongs to the ordered stage.
type localOwners struct {
	accounts *accounts.Book
	noted    map[string]bool // the users and groups that have had their notice
}

var errStrangersBit = errors.New("its setuid or setgid bit is dropped, since the number may be someone else's here")

// withLocalOwner returns e with the numbers that its owner's names have here, if the options ask for that.
// Every entry passes through it before its owner is set or compared.
func (x *extractor) withLocalOwner(e *archive.Entry) *archive.Entry {
	if !x.options.OwnerNames || e.Owner == nil {
		return e
	}
	if x.local.accounts == nil {
		x.local.noted = map[string]bool{}
		x.local.accounts = accounts.NewBook(x.ctx, func(err error) {
			x.Notice("", fmt.Errorf("%w, so only the names in /etc are known from here on", err))
		})
	}
	uid, knowsUser := x.localID(&x.local.accounts.Users, "user", e.Owner.User, e.Owner.UID)
	gid, knowsGroup := x.localID(&x.local.accounts.Groups, "group", e.Owner.Group, e.Owner.GID)
	local := *e
	local.Owner = &archive.Owner{UID: uid, GID: gid}

	// These bits grant the owner's rights, so they must not pass to whoever has a stranger's number.
	if !knowsUser && !e.Mode.IsDir() {
		local.Mode &^= fs.ModeSetuid
	}
	if !knowsGroup && !e.Mode.IsDir() {
		local.Mode &^= fs.ModeSetgid
	}
	if local.Mode != e.Mode && x.options.Owners {
		x.Notice(e.Name, errStrangersBit)
	}
	return &local
}

// localID falls back to the recorded number. That counts as known if no name was recorded with it.
func (x *extractor) localID(table *accounts.Table, kind, name string, recorded uint32) (id uint32, known bool) {
	if name == "" {
		return recorded, true
	}
	id, known = table.ID(name)
	if known {
		return id, true
	}
	who := kind + " '" + name + "'"
	if x.options.Owners && !x.local.noted[who] {
		x.local.noted[who] = true
		x.Notice("", fmt.Errorf("there is no %s here, so the recorded number, %d, is used", who, recorded))
	}
	return recorded, false
}
