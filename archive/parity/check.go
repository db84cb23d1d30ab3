package parity

import (
	"context"
	"errors"
	"fmt"
	"io"
)

// CheckOptions say how a file is checked.
type CheckOptions struct {
	// Workers limits the goroutines that read and compute. 0 means one for each core.
	Workers int
	// Progress, if not nil, is told how many more bytes of the file were checked. Calls never overlap.
	Progress func(int64)
	// AnySize takes a file that can be healed for the original, even if its size and its end are like another
	// version's, as they are once a byte is inserted or removed. It is for a caller that tells versions apart itself.
	AnySize bool
}

// A checker goes through a file stripe by stripe.
type checker struct {
	healer
	progress  func(int64)
	anySize   bool
	diagnosis Diagnosis
	evidence  evidence
	buffers   chan []byte // for batches
	effort    int64       // left for finding flipped bits
}

// Check compares a file with the original, and tries the healing of whatever differs. It reads the file once, and
// each damaged stripe once more. A sector that either file cannot read is damage; other read errors are returned.
//
// It returns [ErrOtherFile] for a file that is empty, has nothing or little of the original, or has the marks of
// another version. A version that differs no more than damage would cannot be told from damage: where the file has
// checksums of its own, try them before healing it.
func (f *File) Check(ctx context.Context, source io.ReaderAt, size int64, options CheckOptions) (*Diagnosis, error) {
	workers, err := workerCount(options.Workers)
	if err != nil {
		return nil, err
	}
	m, err := newMedium(source, size)
	if err != nil {
		return nil, err
	}
	c := &checker{
		healer:   healer{parity: f, source: m, coder: newCoder(f.shape, workers)},
		progress: options.Progress,
		anySize:  options.AnySize,
		buffers:  make(chan []byte, min(workers, maxReaders)),
		effort:   flipEffort,
	}
	for range cap(c.buffers) {
		c.buffers <- nil
	}
	c.diagnosis.healed = newHealedFile(c.healer)
	if err := c.checkStripes(ctx); err != nil {
		return nil, err
	}
	if err := c.identify(); err != nil {
		return nil, err
	}
	return c.conclude(), nil
}

func (c *checker) checkStripes(ctx context.Context) error {
	var buffer []byte
	var before stripe
	full := c.parity.shape.fullSection()
	for number := int64(0); !before.last; number = before.number + 1 {
		s, err := c.parity.search(ctx, number*full, c.parity.medium.size)
		if errors.Is(err, errNoPacket) {
			// The last stripe was at least a full one.
			least := (number + 1) * int64(c.parity.shape.stripeSize())
			c.diagnosis.ParityDamage += max(full, c.parity.medium.size-number*full)
			return c.checkWithoutParity(ctx, max(least, c.source.size))
		}
		if err != nil {
			return err
		}
		if s.shape != c.parity.shape || s.number == number && s.previous != before.id {
			return fmt.Errorf("%w: it mixes the parity of two files, at byte %d", ErrDamaged, s.sectionStart())
		}
		c.diagnosis.ParityDamage += (s.number - number) * full
		if err := c.checkWithoutParity(ctx, s.start()); err != nil {
			return err
		}
		section, err := c.parity.readSection(s, &buffer)
		if err != nil {
			return err
		}
		if err := c.checkStripe(ctx, section); err != nil {
			return err
		}
		before = s
	}
	c.diagnosis.ParityDamage += max(0, c.parity.medium.size-before.sectionStart()-int64(before.sectionSize()))
	c.evidence.last = before
	return nil
}

// checkWithoutParity goes on to an offset over stripes whose sections are lost. It can only find what is unreadable.
func (c *checker) checkWithoutParity(ctx context.Context, end int64) error {
	full := int64(c.parity.shape.stripeSize())
	for c.diagnosis.Size < end {
		s := stripe{shape: c.parity.shape, number: c.diagnosis.Size / full}
		s.size = int(min(full, end-s.start()))
		if err := c.checkStripe(ctx, lostSection(s)); err != nil {
			return err
		}
	}
	return nil
}

func (c *checker) checkStripe(ctx context.Context, s *section) error {
	states, err := c.survey(ctx, s)
	if err != nil {
		return err
	}
	w := wound{stripe: s.stripe}
	for slice, state := range states {
		if state.damaged() {
			w.erased = append(w.erased, int32(slice))
		}
	}
	w.flips, err = c.findFlips(ctx, s, states, w.erased)
	if err != nil {
		return err
	}
	healed, found, err := c.heal(ctx, s, w)
	if err != nil {
		return err
	}
	c.weigh(s, states, healed, found)
	c.record(s, states, healed)
	c.diagnosis.healed.learn(w, healed)
	return nil
}

func (c *checker) record(s *section, states []state, healed cure) {
	d := &c.diagnosis
	d.Size += int64(s.size)
	d.slices += int64(len(states))
	d.ParityDamage += s.damaged
	for slice, state := range states {
		switch state {
		case matching:
			d.matching++
		case unchecked:
			d.Unchecked = extend(d.Unchecked, s.extent(slice))
		default:
			d.Damaged = extend(d.Damaged, s.extent(slice))
			if healed[slice] == nil {
				d.Lost = extend(d.Lost, s.extent(slice))
			}
		}
	}
}

func (c *checker) conclude() *Diagnosis {
	d := c.diagnosis // a copy, so that the checker's buffers can go
	d.End = d.Size
	for _, lost := range d.Lost {
		if lost.end() > c.source.size {
			d.End = max(lost.Offset, c.source.size)
			break
		}
	}
	d.healed.end = d.End
	added := c.source.size - d.Size
	if added > 0 {
		d.Damaged = extend(d.Damaged, Range{d.Size, added})
		c.report(added)
	}
	return &d
}

func (c *checker) report(checked int64) {
	if c.progress != nil && checked > 0 {
		c.progress(checked)
	}
}
