package salvage

import (
	"context"
	"errors"
	"math"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
)

// borrowed checks each block that an archive borrows, once.
type borrowed struct {
	ctx     context.Context
	parts   *frames.Parts
	workers chan struct{} // has a value for each block that is being decoded
	share   *share

	mutex  sync.Mutex
	blocks map[format.BlockKey]*borrowedBlock

	// The rest belongs to the ordered stage.
	list     format.PartList
	listed   []format.Part // as the archive has them
	damage   []Damage
	damageOf map[format.BlockKey]int // a part that is lost whole has one, under NoBlock
}

type borrowedBlock struct {
	once sync.Once
	end  int64 // in the part's data stream
	gaps []format.Range
	err  error
}

// trustedBlock stands for those that other shares check.
var trustedBlock = &borrowedBlock{end: math.MaxInt64}

func newBorrowed(ctx context.Context, parts *frames.Parts, workers int) *borrowed {
	return &borrowed{
		ctx:      ctx,
		parts:    parts,
		workers:  make(chan struct{}, workers),
		blocks:   map[format.BlockKey]*borrowedBlock{},
		damageOf: map[format.BlockKey]int{},
	}
}

// checkPage checks the blocks of a page's loans in parallel. It returns an error that is no mere loss.
func (b *borrowed) checkPage(page *format.Page) error {
	var group errgroup.Group
	group.SetLimit(cap(b.workers))
	var last format.BlockKey
	for i := range page.Records {
		for _, loan := range page.Records[i].Loans {
			for place := range loan.Places() {
				if place.Key() == last || b.ctx.Err() != nil {
					continue
				}
				last = place.Key()
				group.Go(func() error {
					if err := b.block(&place).err; !format.IsLoss(err) {
						return err
					}
					return nil
				})
			}
		}
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return context.Cause(b.ctx)
}

func (b *borrowed) block(place *format.Place) *borrowedBlock {
	if !b.share.hasBorrowed(place.Key()) {
		return trustedBlock
	}
	b.mutex.Lock()
	checked := b.blocks[place.Key()]
	if checked == nil {
		checked = new(borrowedBlock)
		b.blocks[place.Key()] = checked
	}
	b.mutex.Unlock()

	checked.once.Do(func() {
		b.workers <- struct{}{}
		defer func() { <-b.workers }()
		scratch := frames.TakeScratch()
		defer scratch.Release()
		checked.err = b.parts.Decode(place, scratch, nil, &scratch.Block)
		checked.end = scratch.Block.Start + int64(len(scratch.Block.Data))
		checked.gaps = scratch.Block.Gaps
	})
	return checked
}

// judge calls lost for each block that a record borrows in vain, and reports whether it is incomplete.
func (b *borrowed) judge(r *format.Record, lost func(key format.BlockKey, cause error)) (incomplete bool) {
	incomplete = r.BorrowsGaps
	for _, loan := range r.Loans {
		run := format.Range{Offset: loan.Start, Length: loan.Length}
		for place := range loan.Places() {
			checked, key := b.block(&place), place.Key()
			needed := min(run.End(), (place.Number+1)*int64(loan.Part.BlockSize))
			partErr, ok := errors.AsType[*frames.PartError](checked.err)
			switch {
			case ok && partErr.Whole:
				whole := format.Place{Part: loan.Part, Number: frames.NoBlock}
				lost(whole.Key(), checked.err)
			case checked.err != nil:
				lost(key, checked.err)
			case checked.end < needed:
				lost(key, &frames.PartError{Part: loan.Part.Name, Cause: format.ErrBeyondData})
			case run.Overlaps(checked.gaps):
				incomplete = true
			}
		}
	}
	return incomplete
}

// isWhole reports whether all that a record borrows can be had.
func (b *borrowed) isWhole(r *format.Record) bool {
	whole := true
	incomplete := b.judge(r, func(format.BlockKey, error) { whole = false })
	return whole && !incomplete
}

// recordLoans names a file under each loss that it suffers.
func (s *Survey) recordLoans(r *format.Record, file surveyedFile) {
	b := s.borrowed
	b.list.Note(r)
	incomplete := b.judge(r, func(key format.BlockKey, cause error) {
		i, known := b.damageOf[key]
		if !known {
			i = len(b.damage)
			b.damageOf[key] = i
			b.damage = append(b.damage, Damage{Err: cause})
		}
		files := b.damage[i].Files
		if len(files) == 0 || files[len(files)-1] != file.name {
			s.name(&b.damage[i].Files, file)
		}
	})
	if incomplete {
		s.name(&s.Incomplete, file)
	}
}
