package frames

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/huffar/huffar/archive/internal/format"
)

const (
	// openParts stay open while they are not in use. An archive may have thousands.
	openParts = 8
	// A part that cannot be opened is not tried again for this long.
	retryAfter = 10 * time.Second
)

// A PartFile is archive.PartFile.
type PartFile interface {
	io.ReaderAt
	io.Closer
	Size() int64
}

// Parts fetches borrowed blocks. The zero value finds no part. It is safe for concurrent use.
type Parts struct {
	// Find returns the files that may be the part of the given name.
	Find func(name string) ([]PartFile, error)

	mutex sync.Mutex
	open  []*openPart // the least recently used first
}

type openPart struct {
	name  string
	users int // under Parts.mutex
	since time.Time

	once       sync.Once
	candidates []PartFile
	err        error
	failed     atomic.Bool
	likeliest  atomic.Int64 // the candidate that had the last block
}

// A PartError says that a part does not give a block. Whole is set if it will give none.
type PartError struct {
	Part  string
	Whole bool
	Cause error
}

func (e *PartError) Error() string { return fmt.Sprintf("part %s: %v", e.Part, e.Cause) }

// Is makes it a loss like any other. It hides its cause, which is not about the archive itself.
func (e *PartError) Is(target error) bool {
	return target == format.ErrPart || target == format.ErrDamaged || target == format.ErrPartDamaged && !e.Whole
}

var (
	errPartMissing = errors.New("it is missing")
	errPartSwapped = errors.New("it is not the archive that was borrowed from")
)

// acquire returns the part with its candidates, which stay open until release.
func (p *Parts) acquire(part *format.Part) *openPart {
	o := p.take(part.Name)
	o.once.Do(func() {
		if p.Find != nil {
			o.candidates, o.err = p.Find(part.Name)
		}
		if errors.Is(o.err, fs.ErrNotExist) || o.err == nil && len(o.candidates) == 0 {
			o.err = errPartMissing
		}
		o.failed.Store(o.err != nil)
		sameSize := func(file PartFile) bool { return file.Size() == part.Size }
		o.likeliest.Store(int64(max(0, slices.IndexFunc(o.candidates, sameSize))))
	})
	return o
}

func (p *Parts) take(name string) *openPart {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	var o *openPart
	i := slices.IndexFunc(p.open, func(o *openPart) bool { return o.name == name })
	if i >= 0 {
		o = p.open[i]
		p.open = slices.Delete(p.open, i, i+1)
	}
	if o == nil || o.failed.Load() && time.Since(o.since) > retryAfter {
		o = &openPart{name: name, since: time.Now()}
	}
	o.users++
	p.open = append(p.open, o)
	p.closeIdle(openParts)
	return o
}

func (p *Parts) release(o *openPart) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	o.users--
}

// closeIdle closes parts that are not in use, until at most keep are open.
func (p *Parts) closeIdle(keep int) {
	excess := len(p.open) - keep
	p.open = slices.DeleteFunc(p.open, func(o *openPart) bool {
		if excess <= 0 || o.users > 0 {
			return false
		}
		excess--
		for _, file := range o.candidates {
			_ = file.Close() // it was only read
		}
		return true
	})
}

// Close closes the parts. None may be in use.
func (p *Parts) Close() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.closeIdle(0)
}

// Prefetch tells a part with a long delay what is about to be fetched.
func (p *Parts) Prefetch(place *format.Place) {
	o := p.acquire(place.Part)
	defer p.release(o)
	if o.err == nil {
		file := File{Source: o.candidates[o.likeliest.Load()]}
		file.Prefetch(place.Frame)
	}
}

// Decode fetches and decodes a borrowed block. advisor may be nil.
func (p *Parts) Decode(place *format.Place, scratch *Scratch, advisor *Advisor, into *format.Block) error {
	o := p.acquire(place.Part)
	defer p.release(o)
	if o.err != nil {
		return &PartError{Part: o.name, Whole: true, Cause: o.err}
	}
	var firstErr error
	likeliest := int(o.likeliest.Load())
	for turn := range o.candidates {
		i := (likeliest + turn) % len(o.candidates)
		err := decodeFrom(o.candidates[i], place, scratch, advisor, into)
		if err == nil {
			o.likeliest.Store(int64(i))
			return nil
		}
		if firstErr == nil {
			firstErr = err
		}
	}
	return firstErr
}

// decodeFrom takes a block only if it has the checksum that the borrower recorded.
func decodeFrom(source PartFile, place *format.Place, scratch *Scratch, advisor *Advisor, into *format.Block) error {
	part := place.Part
	file := File{Source: source, Size: source.Size(), BlockSize: part.BlockSize}
	var frame format.Frame
	var err error
	advisor.around(source, place.Frame, func() {
		frame, err = file.Fetch(&scratch.Frame, place.Frame, format.KindBlock, place.Number)
	})
	switch {
	case err == nil && frame.Sum != place.Sum, format.IsLoss(err) && isAnother(&file, part):
		return &PartError{Part: part.Name, Whole: true, Cause: errPartSwapped}
	case err == nil:
		err = frame.DecodeBlock(&scratch.Decoder, into)
	}
	switch {
	case format.IsLoss(err):
		return &PartError{Part: part.Name, Cause: err}
	case err != nil:
		return fmt.Errorf("part %s: %w", part.Name, err)
	}
	return nil
}

// isAnother tells a file that was swapped from one that is damaged.
func isAnother(file *File, part *format.Part) bool {
	other, err := Open(file.Source, file.Size)
	if err != nil {
		return errors.Is(err, format.ErrNotArchive) && file.Size != part.Size
	}
	return other.RootFrame.Sum != part.ID
}
