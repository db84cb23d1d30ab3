package accounts

import (
	"context"
	"os/user"
	"strconv"
)

// systemService goes through package os/user, which on macOS asks the system even without cgo.
func systemService() service {
	return func(_ context.Context, in database, key string) (account, error) {
		if in == users {
			return findUser(key), nil
		}
		return findGroup(key), nil
	}
}

func findUser(key string) account {
	lookup := user.LookupId
	if mayBeName(key) {
		lookup = user.Lookup
	}
	found, err := lookup(key)
	if err != nil {
		return account{}
	}
	return accountOf(found.Username, found.Uid)
}

func findGroup(key string) account {
	lookup := user.LookupGroupId
	if mayBeName(key) {
		lookup = user.LookupGroup
	}
	found, err := lookup(key)
	if err != nil {
		return account{}
	}
	return accountOf(found.Name, found.Gid)
}

// accountOf allows for "nobody", whose number is given as -2.
func accountOf(name, number string) account {
	id, err := strconv.ParseInt(number, 10, 64)
	if err != nil {
		return account{}
	}
	return account{name: name, id: uint32(id)}
}
