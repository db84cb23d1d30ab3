// Package salvage finds what survives in a file that may be damaged, and saves it.
package salvage

import (
	"context"
	"errors"
	"io"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
	"github.com/huffar/huffar/block"
)

// A Survey reads a whole archive from the front, checks every byte, and rebuilds the index from
// the frames that are sound. Verifying and repairing both start with one.
type Survey struct {
	Damage     []Damage
	Incomplete []string

	scanner  frames.Scanner
	index    format.Root
	blocks   []format.Row
	pageSums []pageSum
	sums     []byte // of the blocks, as frames of sums have them
	borrowed *borrowed
	share    *share       // nil if all blocks are checked
	root     *format.Root // as stored, if it is sound
	// sawAll says that the last table came straight after the last mirror or block, and agrees on the
	// number of blocks. Then no frame is lost unnoticed, even without the root.
	sawAll          bool
	startsWithBlock bool
	framesEnd       int64 // where the last frame that was found ends

	// contents has a hash of each name's latest type and content, by a hash of the name.
	contents map[uint64]uint64

	// current has the entries that blocks yet to come may hold.
	current    []surveyedFile
	contentEnd int64          // of all entries so far
	lost       []format.Range // of the data stream
	damageOf   map[int64]int  // where Damage has each lost block
	// hurt has the files that are named, so that superseded ones can be taken out again.
	hurt map[fileVersion]bool
}

// Damage is archive.Damage.
type Damage struct {
	Err   error
	Files []string
}

// A pageSum is what a mirror must have in common with its page.
type pageSum struct {
	payload uint64
	rawSize int
}

// A fileVersion is a name with the hash that Survey.contents had for it.
type fileVersion struct {
	name string
	hash uint64
}

type surveyedFile struct {
	fileVersion
	content format.Range
}

type surveyJob struct {
	found  []error      // damage before the frame
	frame  format.Frame // with no kind at the end of the input
	buffer []byte
	err    error
	// trusted says that the frame is another share's block, and known from the index alone.
	trusted bool

	page   *format.Page
	gaps   []format.Range
	method block.Method
}

// Verify surveys the archive in r. If r can seek, the workers read it in parallel.
func Verify(ctx context.Context, r io.Reader, parts *frames.Parts, workers int) (*Survey, error) {
	s := &Survey{borrowed: newBorrowed(ctx, parts, workers)}
	s.scanner.Joined = true
	return s, s.run(ctx, r, workers)
}

// Rest returns the streams that are joined to the one that Verify surveyed, or nil.
func (s *Survey) Rest() io.Reader { return s.scanner.Rest() }

// Found returns the totals of what was found, the block size, and how many bytes were read.
func (s *Survey) Found() (index *format.Root, blockSize int, size int64) {
	return &s.index, s.scanner.BlockSize, s.scanner.Offset
}

func (s *Survey) run(ctx context.Context, r io.Reader, workers int) error {
	s.damageOf = map[int64]int{}
	s.contents = map[uint64]uint64{}
	s.hurt = map[fileVersion]bool{}
	s.framesEnd = format.HeaderSize

	var found []error
	s.scanner.Report = func(damage error) { found = append(found, damage) }
	s.scanner.File = sectionOf(r)
	if s.scanner.File != nil {
		r = s.scanner.File
	}
	if err := s.scanner.Start(r); err != nil {
		return err
	}

	options := block.PoolOptions[surveyJob]{Workers: workers, Jobs: 3*workers + 2, Work: s.check, Finish: s.record}
	pool := block.NewPool(ctx, options)
	var end error
	for done := false; !done; pool.Submit() {
		job, err := pool.Next()
		if err != nil {
			break
		}
		if s.share.skip(&s.scanner, job) {
			continue
		}
		var f format.Frame
		f, end = s.scanner.Next(&job.buffer)
		done = end != nil || f.Kind == format.KindRoot
		if end != nil {
			f = format.Frame{}
		} else if done {
			end = s.scanner.Footer(f.Extent())
		}
		s.share.note(&f)
		*job = surveyJob{found: found, frame: f, buffer: job.buffer}
		found = nil
	}
	if err := pool.Close(); err != nil {
		return err
	}
	if end != nil && !format.IsLoss(end) {
		return end
	}
	s.conclude(end)
	return nil
}

// sectionOf returns the rest of r, if r can seek.
func sectionOf(r io.Reader) *io.SectionReader {
	file, ok := r.(interface {
		io.ReaderAt
		io.Seeker
	})
	if !ok {
		return nil
	}
	start, startErr := file.Seek(0, io.SeekCurrent)
	end, endErr := file.Seek(0, io.SeekEnd)
	if startErr != nil || endErr != nil {
		return nil
	}
	return io.NewSectionReader(file, start, end-start)
}

// check is the part of the work that runs in parallel.
func (s *Survey) check(_ int, job *surveyJob) error {
	if job.trusted {
		return nil
	}
	scratch := frames.TakeScratch()
	defer scratch.Release()
	f := &job.frame
	if err := s.scanner.Complete(f, &scratch.Frame); err != nil {
		return err
	}
	switch f.Kind {
	case format.KindBlock:
		job.err = f.DecodeBlock(&scratch.Decoder, &scratch.Block)
		if job.err == nil {
			job.gaps = scratch.Block.Gaps
			job.method = scratch.Block.Method
		}
	case format.KindPage:
		job.page, job.err = frames.DecodePage(f)
		if job.err == nil {
			return s.borrowed.checkPage(job.page)
		}
	case format.KindMirror:
		job.err = f.CheckPayload() // it is decoded only if its page is lost
	}
	if errors.Is(job.err, format.ErrNewer) {
		return job.err
	}
	return nil
}
