package combine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/tree"
)

// A cursor goes through an input's entries in sorted order, and has it open no longer than it must.
type cursor struct {
	Input
	ctx   context.Context
	index int
	info  archive.Info
	shard archive.Shard
	name  string // of the entry that it is at; empty after the last

	// The directories that lead to its first other entry are kept from the survey.
	// Many inputs have the same ones, and would otherwise all be open at once.
	leading []*archive.Entry
	passed  int    // of leading
	first   string // the name after them

	// These are set while it is open.
	current *archive.Entry
	next    func() (*archive.Entry, error, bool)
	stop    func()
	closer  io.Closer
	lender  *archive.Lender
	links   links
}

// survey learns what must be known of an input before the merge starts, and closes it again.
func survey(ctx context.Context, input Input, index int) (*cursor, error) {
	input.Label = cmp.Or(input.Label, input.Name)
	c := &cursor{Input: input, ctx: ctx, index: index}
	r, closer, err := input.Open()
	if err != nil {
		return nil, err
	}
	defer func() { _ = closer.Close() }() // it is only read
	c.info = r.Info()
	if c.info.DataOnly() {
		return nil, c.named(archive.ErrDataOnly)
	}
	c.shard, err = r.Shard()
	if err != nil {
		return nil, c.named(err)
	}
	var previous *archive.Entry
	for e, err := range r.Sorted(ctx) {
		if err != nil {
			return nil, c.named(err)
		}
		if previous != nil {
			if !previous.Mode.IsDir() || !tree.Within(e.Name, previous.Name) {
				break
			}
			c.leading = append(c.leading, previous)
		}
		previous = e
		c.first = e.Name
	}
	c.name = c.nameWhileClosed()
	return c, nil
}

// An InputError says which input of [Join] is at fault.
type InputError struct {
	Label string
	Err   error
}

func (e *InputError) Error() string { return fmt.Sprintf("%s: %v", e.Label, e.Err) }

// Unwrap returns Err.
func (e *InputError) Unwrap() error { return e.Err }

func (c *cursor) named(err error) error { return &InputError{c.Label, err} }
func (c *cursor) ended() bool           { return c.name == "" }
func (c *cursor) isShard() bool         { return c.shard.Count > 0 }

func (c *cursor) nameWhileClosed() string {
	if c.passed < len(c.leading) {
		return c.leading[c.passed].Name
	}
	return c.first
}

// entry returns the entry that the cursor is at.
func (c *cursor) entry() (*archive.Entry, error) {
	if c.passed < len(c.leading) {
		return c.leading[c.passed], nil
	}
	if c.current == nil {
		if err := c.open(); err != nil {
			return nil, err
		}
	}
	return c.current, nil
}

var errChanged = errors.New("it was replaced while it was being joined")

func (c *cursor) open() error {
	r, closer, err := c.Open()
	if err != nil {
		return err
	}
	c.closer = closer
	shard, err := r.Shard()
	if err != nil {
		return c.named(err)
	}
	c.lender, err = archive.NewLender(r, c.Name)
	if err != nil {
		return c.named(err)
	}
	c.links = links{}
	if c.info.HardLinks > 0 {
		for e, err := range r.Entries(c.ctx) {
			if err != nil {
				return c.named(err)
			}
			c.links.note(e)
		}
	}
	c.next, c.stop = iter.Pull2(r.Sorted(c.ctx))
	for range len(c.leading) + 1 {
		if err := c.pull(); err != nil {
			return err
		}
	}
	if r.Info() != c.info || shard != c.shard || c.name != c.first {
		return c.named(errChanged)
	}
	return nil
}

func (c *cursor) pull() error {
	e, err, more := c.next()
	if err != nil {
		return c.named(err)
	}
	c.current = e
	c.name = ""
	if more {
		c.name = e.Name
	}
	return nil
}

// advance moves to the next entry, and closes the input after the last.
func (c *cursor) advance() error {
	if c.passed < len(c.leading) {
		c.passed++
		c.name = c.nameWhileClosed()
		return nil
	}
	if _, err := c.entry(); err != nil {
		return err
	}
	err := c.pull()
	if c.ended() {
		c.close()
	}
	return err
}

func (c *cursor) close() {
	if c.stop != nil {
		c.stop()
	}
	if c.closer != nil {
		_ = c.closer.Close() // it was only read
	}
	*c = cursor{Input: c.Input, index: c.index}
}
