// Package pack is the engine of a writer. It cuts content into blocks and records into pages, has
// workers encode both, and hands the frames in order to a frames.Output.
package pack

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
	"github.com/huffar/huffar/block"
)

// A page is written when it reaches any of these. Blocks wait for their page,
// so pageSpan bounds what is held back.
const (
	pageEntries   = 2048
	pageBytes     = 64 << 10
	pageNameBytes = 1 << 20
	pageSpan      = 8 << 20
)

// Options configure a [Packer]. The first three must be set, and within the limits.
type Options struct {
	Level     block.Level
	BlockSize int
	Workers   int
	Stamps    bool
	Shard     format.Shard
}

// A Packer writes an archive. One goroutine calls its methods, and must end with Close or Abort.
type Packer struct {
	pool      *block.Pool[job]
	output    *frames.Output
	blockSize int
	options   Options
	closed    bool

	page     format.PageBuilder
	stamps   []format.Stamp // of the records in page
	pages    int64
	pageData int64 // own content of the records in page
	// Finished pages ride with the next block, so that they never take the job of one and leave a worker idle.
	finished      []finishedPage
	finishedBytes int

	open   openBlock
	parts  format.PartList
	totals format.Root // its DataBytes is the position in the data stream
}

// New starts an archive on w. When ctx ends, the Packer's methods fail.
func New(ctx context.Context, w io.Writer, options Options) *Packer {
	parameters := format.Parameters{Version: format.Version, BlockSize: options.BlockSize}
	output := frames.NewOutput(w, parameters, options.Stamps)
	p := &Packer{output: output, blockSize: options.BlockSize, options: options}
	encoders := make([]*encoder, options.Workers)
	encode := func(worker int, j *job) error {
		if encoders[worker] == nil {
			encoders[worker] = newEncoder(options.Level)
		}
		encoders[worker].encode(j)
		return nil
	}
	pool := block.PoolOptions[job]{Workers: options.Workers, Work: encode, Finish: p.place}
	if options.Level >= block.Strong {
		// These blocks are large, and filling one takes far less time than encoding it.
		pool.Jobs = options.Workers + options.Workers/2 + 1
	}
	p.pool = block.NewPool(ctx, pool)
	return p
}

// place is the last, ordered stage.
func (p *Packer) place(j *job) error {
	for i := range j.pages {
		page := &j.pages[i]
		p.output.Page(page.Encoded, page.bounds, page.stampFrame)
	}
	if j.hasBlock {
		p.output.Block(j.Encoded, j.content.gaps, j.waits)
	}
	return p.output.Err()
}

// Add adds a record. If it has no origin, Add sets its Start, and its content must be given next.
// After an error that wraps ErrInvalid, nothing was added.
func (p *Packer) Add(r *format.Record) error { return p.AddStamped(r, format.Stamp{}) }

// AddStamped is Add with a stamp, which is kept if the options say so.
func (p *Packer) AddStamped(r *format.Record, stamp format.Stamp) error {
	if err := p.Err(); err != nil {
		return err
	}
	if err := r.Check(); err != nil {
		return fmt.Errorf("%s %w: %w", r.Name, format.ErrInvalid, err)
	}
	if !format.Fits(r, pageBytes) {
		return fmt.Errorf("%s %w: it borrows too many blocks", r.Name, format.ErrInvalid)
	}
	if r.Origin == "" {
		stored := r.DataRange().Length
		r.Start = 0
		if stored > 0 {
			r.Start = p.totals.DataBytes
		}
		p.pageData += stored
	}
	p.page.Add(r)
	p.totals.Count(r)
	p.parts.Note(r)
	if p.options.Stamps {
		p.stamps = append(p.stamps, stamp)
	}

	records, bytes, nameBytes := p.page.Size()
	if records == pageEntries || bytes >= pageBytes || nameBytes >= pageNameBytes || p.pageData >= pageSpan {
		p.finishPage()
	}
	if p.finishedBytes >= p.blockSize {
		return p.submitPages()
	}
	return nil
}

func (p *Packer) finishPage() {
	records, _, _ := p.page.Size()
	if records == 0 {
		return
	}
	// The slice is extended in place, so that a page reuses the buffers of an earlier one.
	n := len(p.finished)
	p.finished = slices.Grow(p.finished, 1)[:n+1]
	page := &p.finished[n]
	page.Frame = format.Frame{Kind: format.KindPage, Number: p.pages}
	page.records, page.bounds = p.page.Finish(page.records[:0])
	page.stamps = format.AppendStamps(page.stamps[:0], p.stamps)
	p.finishedBytes += len(page.records) + len(page.stamps)
	p.stamps = p.stamps[:0]
	p.pages++
	p.pageData = 0
}

// nextJob returns a job that holds the finished pages, and no block.
func (p *Packer) nextJob() (*job, error) {
	j, err := p.pool.Next()
	if err != nil {
		return nil, err
	}
	j.pages, p.finished = p.finished, j.pages[:0]
	j.hasBlock = false
	p.finishedBytes = 0
	return j, nil
}

// submitPages submits the finished pages without a block.
func (p *Packer) submitPages() error {
	if len(p.finished) == 0 {
		return nil
	}
	if _, err := p.nextJob(); err != nil {
		return err
	}
	p.pool.Submit()
	return nil
}

// Err returns why the Packer takes no more, if it does not.
func (p *Packer) Err() error {
	if p.closed {
		return format.ErrClosed
	}
	return p.pool.Err()
}

// Close writes the rest of the archive.
func (p *Packer) Close() error {
	if p.closed {
		return format.ErrClosed
	}
	p.finishPage()
	err := p.submitBlock()
	if err == nil {
		err = p.submitPages()
	}
	if err := p.stop(err); err != nil {
		return err
	}
	return p.output.Finish(&p.totals, &p.parts, p.options.Shard)
}

// Abort leaves the archive unfinished. After Close it does nothing.
func (p *Packer) Abort() {
	if !p.closed {
		_ = p.stop(format.ErrClosed) // the result is the error just given
	}
}

func (p *Packer) stop(err error) error {
	p.closed = true
	if err != nil {
		p.pool.Cancel(err)
	}
	err = p.pool.Close()
	p.open.abandon()
	return err
}
