// Package accounts turns the numbers of users and groups into names, and back.
//
// It reads the files in /etc, and asks the system's directory service for what they lack. On Linux,
// package os/user would not do: in a static binary it knows no LDAP user, and takes $USER for the name of one.
package accounts

import (
	"context"
	"errors"
	"os"
	"strconv"
	"strings"
	"time"
)

// A database is named as in /etc, and by getent.
type database string

const (
	users  database = "passwd"
	groups database = "group"
)

const (
	// The service may keep a run waiting for firstPatience in all, and for patiencePerQuestion more with each
	// question. So one that is merely asked often is not given up on.
	firstPatience       = 5 * time.Second
	patiencePerQuestion = 50 * time.Millisecond

	// maxNameSize is the most that an archive holds.
	maxNameSize = 255
)

// ErrSlow says that the directory service was given up on.
var ErrSlow = errors.New("the system's directory service is too slow to answer")

// An account is a user or a group. One without a name does not exist.
type account struct {
	name string
	id   uint32
}

// A service finds an account by its name, or by its number in decimal.
type service func(ctx context.Context, in database, key string) (account, error)

// A Book looks each account up once. One goroutine may use it.
type Book struct {
	Users, Groups Table

	ctx      context.Context
	etc      string
	service  service
	patience time.Duration
	failed   func(error) // nil once the service has failed
}

// NewBook returns a Book that has read nothing yet. If the directory service fails or is slow,
// failed is called once, and from then on only the files count.
func NewBook(ctx context.Context, failed func(error)) *Book {
	b := &Book{ctx: ctx, etc: "/etc", service: systemService(), patience: firstPatience, failed: failed}
	b.Users = Table{book: b, database: users}
	b.Groups = Table{book: b, database: groups}
	return b
}

// ask never waits longer than its patience, even for a service that ignores its context.
func (b *Book) ask(in database, key string) account {
	if b.failed == nil {
		return account{}
	}
	b.patience = min(b.patience+patiencePerQuestion, firstPatience)
	ctx, cancel := context.WithTimeout(b.ctx, b.patience)
	defer cancel()
	type answer struct {
		account
		err error
	}
	answered := make(chan answer, 1)
	start := time.Now()
	go func() {
		found, err := b.service(ctx, in, key)
		answered <- answer{found, err}
	}()
	var got answer
	select {
	case got = <-answered:
	case <-ctx.Done():
	}
	b.patience -= time.Since(start)
	if ctx.Err() != nil {
		got = answer{err: ErrSlow}
	}
	if got.err != nil && b.ctx.Err() == nil {
		b.failed(got.err)
		b.failed = nil
	}
	return got.account
}

// A Table has either the users or the groups.
type Table struct {
	book     *Book
	database database
	// These also have the accounts that were asked for in vain.
	byID   map[uint32]account
	byName map[string]account
}

// Name returns the name for a number, or "".
func (t *Table) Name(id uint32) string {
	t.load()
	found, known := t.byID[id]
	if !known {
		found = t.book.ask(t.database, strconv.FormatUint(uint64(id), 10))
		t.byID[id] = found
	}
	if found.id != id || len(found.name) > maxNameSize {
		return ""
	}
	return found.name
}

// ID returns the number for a name, which may be any text.
func (t *Table) ID(name string) (id uint32, exists bool) {
	t.load()
	found, known := t.byName[name]
	if !known && mayBeName(name) {
		found = t.book.ask(t.database, name)
		t.byName[name] = found
	}
	return found.id, found.name != ""
}

// mayBeName rules out what no account is called, and what a service would take for a number.
func mayBeName(name string) bool {
	return strings.Trim(name, "0123456789+- \t\v\f\r") != "" && !strings.ContainsAny(name, ":\n\x00")
}

// load reads the file, if that is still to do. Of two lines with one name or number, the first counts.
func (t *Table) load() {
	if t.byID != nil {
		return
	}
	t.byID = map[uint32]account{}
	t.byName = map[string]account{}
	content, _ := os.ReadFile(t.book.etc + "/" + string(t.database)) // a container may have none
	for line := range strings.Lines(string(content)) {
		found := parseLine(line)
		if found.name == "" {
			continue
		}
		if t.byID[found.id].name == "" {
			t.byID[found.id] = found
		}
		if t.byName[found.name].name == "" {
			t.byName[found.name] = found
		}
	}
}

// parseLine reads "name:password:number:...". A line that starts with + or - is a rule for NIS.
func parseLine(line string) account {
	fields := strings.SplitN(strings.TrimSpace(line), ":", 4)
	if len(fields) < 3 || fields[0] == "" || strings.ContainsAny(fields[0][:1], "#+-") {
		return account{}
	}
	id, err := strconv.ParseUint(fields[2], 10, 32)
	if err != nil {
		return account{}
	}
	return account{name: fields[0], id: uint32(id)}
}
