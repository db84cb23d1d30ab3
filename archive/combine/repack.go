package combine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/report"
)

// RepackOptions configure [Repack]. The zero value is the default.
type RepackOptions struct {
	// Names and Exclude choose entries, as for [archive.Reader.Select].
	Names   []string
	Exclude archive.Patterns
	// Workers decode in parallel; the default is GOMAXPROCS.
	Workers  int
	Observer archive.Observer
}

// Repack adds the entries of r to w with all their content, so that the new archive needs no part.
// Holes and hard links are kept, and content that several entries share or borrow is stored once.
//
// A file that is lost or incomplete is a problem, and the error then wraps [archive.ErrPartial].
// It is left out, unless the loss lies past its first 8 MiB: then it stays, marked incomplete.
func Repack(ctx context.Context, w *archive.Writer, r *archive.Reader, options RepackOptions) (archive.Stats, error) {
	if r.Info().DataOnly() {
		return archive.Stats{}, archive.ErrDataOnly
	}
	p := &repacker{
		Reporter: report.Reporter{Observer: options.Observer},
		writer:   w,
		transfer: transfer{writer: w},
		links:    links{},
		shared:   map[uint64]*content{},
	}
	source := r.Select(options.Names, options.Exclude)
	if err := p.findShared(ctx, source); err != nil {
		return archive.Stats{}, err
	}
	p.unpacker = archive.NewUnpacker(ctx, source, archive.UnpackOptions{Workers: options.Workers, InOrder: true})
	err := p.scheduleAll(ctx, r, source)
	err = cmp.Or(p.unpacker.Close(), err)
	p.transfer.abandon()
	return p.Result(err)
}

// A repacker schedules entries on one goroutine. Only the unpacker's receivers use the writer.
type repacker struct {
	report.Reporter
	unpacker *archive.Unpacker
	writer   *archive.Writer
	transfer transfer
	links    links
	shared   map[uint64]*content // by ContentID; nil until the first entry that has it
}

// A content is what one or more entries hold.
type content struct {
	first *archive.Entry
	// The receivers set one of these.
	ref  archive.Ref
	loss error
}

// findShared reads the catalog once ahead, so that only what is shared need be remembered.
func (p *repacker) findShared(ctx context.Context, source archive.Source) error {
	var ids []uint64
	for e, err := range source.Entries(ctx) {
		if errors.Is(err, archive.ErrDamaged) {
			continue // the second pass reports it
		}
		if err != nil {
			return err
		}
		p.links.note(e)
		if e.ContentSize() > 0 {
			ids = append(ids, e.ContentID())
		}
	}
	slices.Sort(ids)
	for i := 1; i < len(ids); i++ {
		if ids[i] == ids[i-1] {
			p.shared[ids[i]] = nil
		}
	}
	return nil
}

func (p *repacker) scheduleAll(ctx context.Context, r *archive.Reader, source archive.Source) error {
	for e, err := range source.Entries(ctx) {
		if errors.Is(err, archive.ErrDamaged) {
			p.Problem("", err)
			continue
		}
		if err != nil {
			return err
		}
		e.Stamp = r.StampOf(e)
		if err := p.schedule(e); err != nil {
			return err
		}
	}
	return nil
}

func (p *repacker) schedule(e *archive.Entry) error {
	if e.Incomplete {
		return p.unpacker.Do(func(int) error { return p.leaveOut(e, errIncomplete) })
	}
	id := e.ContentID()
	earlier, isShared := p.shared[id]
	if earlier != nil && sameContent(earlier.first, e) {
		return p.unpacker.Do(func(int) error { return p.addShared(e, earlier) })
	}
	if e.ContentSize() == 0 {
		return p.unpacker.Do(func(int) error { return p.addEmpty(e) })
	}
	c := &content{first: e}
	if isShared {
		p.shared[id] = c
	}
	return p.unpacker.Add(e, archive.Range{Length: e.Size}, func(piece archive.Piece) error {
		return p.receive(c, piece)
	})
}

// sameContent does not take a ContentID's word for it, since that is a hash.
func sameContent(a, b *archive.Entry) bool {
	sameShape := a.Size == b.Size && slices.Equal(a.Holes, b.Holes)
	return sameShape && a.DataRange() == b.DataRange() && slices.Equal(a.Loans(), b.Loans())
}

func (p *repacker) receive(c *content, piece archive.Piece) error {
	e := c.first
	p.Progress(piece.Length)
	switch {
	case c.loss != nil:
		return nil //nolint:nilerr // the file's first lost piece has reported it
	case piece.Err != nil:
		c.loss = piece.Err
		if p.transfer.abandon() {
			p.Problem(e.Name, fmt.Errorf("kept only in part, and marked incomplete: %w", piece.Err))
			return nil
		}
		return p.leaveOut(e, piece.Err)
	}
	ref, whole, err := p.transfer.take(e, piece.Data)
	if !whole {
		return err
	}
	c.ref = ref
	p.Progress(e.Size - e.ContentSize())
	return p.added(e, ref, err)
}

func (p *repacker) addShared(e *archive.Entry, c *content) error {
	p.Progress(e.Size)
	if c.loss != nil {
		return p.leaveOut(e, c.loss)
	}
	origin, isLink := p.links[e.Name].origin()
	if isLink {
		ref, err := p.writer.AddHardLink(e, origin)
		return p.added(e, ref, err)
	}
	ref, err := p.writer.AddCopy(e, c.ref)
	return p.added(e, ref, err)
}

func (p *repacker) addEmpty(e *archive.Entry) error {
	p.Progress(e.Size)
	origin, isLink := p.links[e.Name].origin()
	if isLink {
		ref, err := p.writer.AddHardLink(e, origin)
		return p.added(e, ref, err)
	}
	ref, err := p.writer.Add(e, nil)
	return p.added(e, ref, err)
}

func (p *repacker) added(e *archive.Entry, ref archive.Ref, err error) error {
	if err == nil {
		p.links[e.Name].begin(ref)
		p.Done(e.Name, e.Size)
	}
	return err
}

func (p *repacker) leaveOut(e *archive.Entry, cause error) error {
	p.Problem(e.Name, fmt.Errorf("left out: %w", cause))
	return nil
}
