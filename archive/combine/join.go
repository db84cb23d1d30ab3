// Package combine makes archives from archives: [Join] shows several as one without copying their
// content, and [Repack] copies one with all that it borrows.
//
// Both keep the entries' stamps if the Writer's options ask for stamps.
package combine

import (
	"container/heap"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/report"
	"github.com/huffar/huffar/archive/internal/tree"
)

// An Input is an archive to join.
type Input struct {
	// Name is what the new archive knows it by, as an [archive.Part].
	Name string
	// Label stands for it in messages. The default is Name.
	Label string
	// Open is called once to survey the archive, and again when its entries are due.
	// The Closer is closed when the Reader is done with.
	Open func() (*archive.Reader, io.Closer, error)
}

// JoinOptions configure [Join]. The zero value is the default.
type JoinOptions struct {
	Observer archive.Observer
}

// Join adds the entries of all inputs to w in sorted order. They borrow their content from the inputs,
// or straight from the inputs' parts, which Join does not open. No block is decoded.
//
// The result is that of laying each input over those before it. Of two entries with one name the later
// counts. One that is not a directory also replaces what earlier inputs have below its name, and
// gives way to a later input that has entries there. Hard links stay links among the names that remain.
//
// If any input is a shard, all of its plan's must be there, once each, and no other plan's: if not,
// the error wraps [ErrShards]. Names in different shards with one Stamp.Link become hard links.
//
// An input is open only while the merge is within its names, not counting the directories that lead to
// its first. So shards are read one at a time, and memory grows only with the files that have several names.
func Join(ctx context.Context, w *archive.Writer, inputs []Input, options JoinOptions) (archive.Stats, error) {
	j := &joiner{
		Reporter: report.Reporter{Observer: options.Observer},
		writer:   w,
		linked:   map[[16]byte]linkedFile{},
	}
	var cursors []*cursor
	for i, input := range inputs {
		c, err := survey(ctx, input, i)
		if err != nil {
			return archive.Stats{}, err
		}
		defer c.close()
		cursors = append(cursors, c)
		j.queue.put(c)
	}
	if err := checkShards(cursors); err != nil {
		return archive.Stats{}, err
	}
	for len(j.queue) > 0 {
		if err := j.step(); err != nil {
			return j.Result(err)
		}
	}
	return j.Result(nil)
}

type joiner struct {
	report.Reporter
	writer *archive.Writer
	queue  queue
	linked map[[16]byte]linkedFile // by Stamp.Link, across shards
}

// A linkedFile is the first name that was added of a file which may have more in other shards.
type linkedFile struct {
	ref     archive.Ref
	version version
}

// A version differs if a file was changed between the runs of two shards, or one could not read it.
type version struct {
	size       int64
	modified   time.Time
	mode       uint32
	target     string
	incomplete bool
}

func versionOf(e *archive.Entry) version {
	return version{e.Size, e.ModTime.UTC(), uint32(e.Mode.Type()), e.Target, e.Incomplete}
}

// step deals with the least name.
func (j *joiner) step() error {
	c := j.queue[0]
	if j.queue.contested() {
		return j.settle(c.name)
	}
	if err := j.add(c); err != nil {
		return err
	}
	if err := c.advance(); err != nil {
		return err
	}
	if c.ended() {
		heap.Pop(&j.queue)
	} else {
		heap.Fix(&j.queue, 0)
	}
	return nil
}

// settle deals with a name that several inputs have, or have entries below.
func (j *joiner) settle(name string) error {
	var rivals []*cursor
	var winner *cursor // the last with the name itself
	var file *cursor   // the last for which it is no directory
	latest := 0
	for len(j.queue) > 0 && tree.Within(j.queue[0].name, name) {
		c := j.queue.take() // those with the name itself come first, in the order of the inputs
		rivals = append(rivals, c)
		latest = max(latest, c.index)
		if c.name != name {
			continue
		}
		e, err := c.entry()
		if err != nil {
			return err
		}
		winner = c
		if !e.Mode.IsDir() {
			file = c
		}
	}

	if winner == file && latest > file.index {
		j.Notice(name, fmt.Errorf("left out of %s, since a later archive has entries below that name", file.Label))
	} else if err := j.add(winner); err != nil {
		return err
	}
	for _, c := range rivals {
		if c.name == name {
			if err := c.advance(); err != nil {
				return err
			}
		}
		if file != nil && c.index < file.index {
			if err := j.dropBelow(name, c, file); err != nil {
				return err
			}
		}
		j.queue.put(c)
	}
	return nil
}

// dropBelow passes over what c has below a name that is no directory in a later input.
func (j *joiner) dropBelow(name string, c, later *cursor) error {
	dropped := 0
	for ; !c.ended() && tree.Within(c.name, name); dropped++ {
		if err := c.advance(); err != nil {
			return err
		}
	}
	if dropped > 0 {
		const message = "it is no directory in %s, so what %s has below it is left out (%d in all)"
		j.Notice(name, fmt.Errorf(message, later.Label, c.Label, dropped))
	}
	return nil
}

// add adds the entry that c is at.
func (j *joiner) add(c *cursor) error {
	e, err := c.entry()
	if err != nil {
		return err
	}
	group := c.links[e.Name]
	origin, isLink := group.origin()
	spansShards := c.isShard() && e.Stamp.Link != [16]byte{} && !e.Mode.IsDir()
	elsewhere, met := linkedFile{}, false
	if spansShards {
		elsewhere, met = j.linked[e.Stamp.Link]
	}
	if met && !isLink {
		origin = elsewhere.ref
		isLink = elsewhere.version == versionOf(e)
		if !isLink {
			j.Notice(e.Name, fmt.Errorf("not linked to %s, since the two shards differ on the file", origin.Name()))
		}
	}

	if isLink {
		_, err = j.writer.AddHardLink(e, origin)
	} else {
		origin, err = j.borrow(c, e)
	}
	if err != nil {
		return err
	}
	group.begin(origin)
	if spansShards && !met {
		j.linked[e.Stamp.Link] = linkedFile{origin, versionOf(e)}
	}
	if e.Incomplete {
		j.Notice(e.Name, errIncomplete)
	}
	j.Progress(e.Size)
	j.Done(e.Name, e.Size)
	return nil
}

var errIncomplete = fmt.Errorf("it %w", archive.ErrIncomplete)

// borrow adds an entry that stands alone. So a duplicate borrows what its origin does, and neither
// needs the other to remain, or to come first.
func (j *joiner) borrow(c *cursor, e *archive.Entry) (archive.Ref, error) {
	borrower := *e
	if e.Mode.IsRegular() {
		if err := c.lender.LendAll(&borrower, e); err != nil {
			return archive.Ref{}, c.named(err)
		}
	}
	ref, err := j.writer.Add(&borrower, nil)
	if errors.Is(err, archive.ErrInvalid) {
		err = c.named(err)
	}
	return ref, err
}
