package archive

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/huffar/huffar/block"
)

// survey reads a whole archive from the front, checks every byte, and rebuilds the index from
// the frames that are sound. Verify and Repair both start with one.
type survey struct {
	scanner scanner
	report  Report
	index   index
	blocks  []blockRef  // with an empty frame for each that is lost
	pageSum [][2]uint64 // each page's checksum and raw size, which its mirror repeats
	root    *index      // as stored, if it is sound
	// sawAll says that the last table came straight after the last mirror or block, and agrees on the
	// number of blocks. Then no frame is lost unnoticed, even without the root.
	sawAll          bool
	startsWithBlock bool
	framesEnd       int64 // where the last frame that was found ends

	// contents has a hash of each name's latest type and content, by a hash of the name.
	contents map[uint64]uint64

	// current has the entries that blocks yet to come may hold.
	current    []surveyedFile
	contentEnd int64         // of all entries so far
	lost       []Range       // of the data stream
	damageOf   map[int64]int // where report.Damage has each lost block
	// hurt has the files that the report names, so that superseded ones can be taken out again.
	hurt map[fileVersion]bool
}

// A fileVersion is a name with the hash that survey.contents had for it.
type fileVersion struct {
	name string
	hash uint64
}

type surveyedFile struct {
	fileVersion
	content Range
}

type surveyJob struct {
	found  []error // damage before the frame
	frame  frame   // with no kind at the end of the input
	buffer []byte
	err    error

	page   *page
	gaps   []Range
	method block.Method
}

func (s *survey) run(ctx context.Context, r io.Reader, workers int) error {
	var found []error
	s.scanner.report = func(damage error) { found = append(found, damage) }
	s.damageOf, s.contents, s.framesEnd = map[int64]int{}, map[uint64]uint64{}, headerSize
	s.hurt = map[fileVersion]bool{}
	if s.scanner.file = sectionOf(r); s.scanner.file != nil {
		r = s.scanner.file
	}
	if err := s.scanner.start(r); err != nil {
		return err
	}
	workers = workersOrDefault(workers)
	check := func(_ int, job *surveyJob) error {
		scratch := takeDecoder()
		defer decoders.Put(scratch)
		if f := &job.frame; len(f.payload) < f.size {
			scratch.frame = resize(scratch.frame, f.size)
			f.payload = scratch.frame
			if err := readAt(s.scanner.file, f.payload, f.offset+frameHeaderSize); err != nil {
				return err
			}
		}
		return job.check(scratch)
	}
	pool := block.NewPool(ctx, block.PoolOptions[surveyJob]{Workers: workers, Jobs: 3*workers + 2, Work: check, Finish: s.record})

	var end error
	for done := false; !done; pool.Submit() {
		job, err := pool.Next()
		if err != nil {
			break
		}
		f, err := s.scanner.next(&job.buffer)
		if end, done = err, err != nil || f.kind == kindRoot; err != nil {
			f = frame{}
		} else if done {
			end = s.scanner.footer(f.extent())
		}
		*job = surveyJob{found: found, frame: f, buffer: job.buffer}
		found = nil
	}
	if err := pool.Close(); err != nil {
		return err
	}
	if end != nil && !errors.Is(end, ErrDamaged) && !errors.Is(end, ErrTruncated) {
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
func (job *surveyJob) check(scratch *decoder) error {
	switch f := &job.frame; f.kind {
	case kindBlock:
		if job.err = f.decodeBlock(&scratch.Decoder, &scratch.unwanted); job.err == nil {
			job.gaps, job.method = scratch.unwanted.gaps, scratch.unwanted.method
		}
	case kindPage:
		job.page, job.err = f.decodePage()
	case kindMirror:
		if err := f.checkPayload(); err != nil { // it is decoded only if its page is lost
			job.err = damaged(fmt.Sprint("catalog page ", f.number), err)
		}
	}
	if errors.Is(job.err, ErrNewer) {
		return job.err
	}
	return nil
}
