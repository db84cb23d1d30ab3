package s3

import (
	"context"
	"errors"
	"fmt"
)

// The limits of a part's size. Only an object's last part may be smaller.
const (
	MinPartSize = 5 << 20
	MaxPartSize = 5 << 30
)

const (
	maxParts = 10_000
	mebibyte = 1 << 20
	// blindPartSize is for a stream of unknown length, and allows 156 GiB.
	blindPartSize = 16 * mebibyte
	// An upload holds as many parts as fit in partMemory, but at least minPartsHeld, so that
	// two travel while one is filled.
	partMemory   = 20 * mebibyte
	minPartsHeld = 3
)

// ErrTooManyParts is wrapped by the error of the write that outgrows 10,000 parts. A larger PartSize is the cure.
var ErrTooManyParts = errors.New("an object has at most 10,000 parts")

func (o CreateOptions) check() error {
	if o.PartSize != 0 && (o.PartSize < MinPartSize || o.PartSize > MaxPartSize) {
		return fmt.Errorf("a part size of %d bytes is not from 5 MiB to 5 GiB", o.PartSize)
	}
	return nil
}

// choosePartSize stops waiting for ExpectedSize when ctx ends.
func (o CreateOptions) choosePartSize(ctx context.Context) (int64, error) {
	if o.PartSize != 0 {
		return o.PartSize, nil
	}
	if o.ExpectedSize == nil {
		return partSizeFor(0), nil
	}
	expected := make(chan int64, 1)
	go func() { expected <- o.ExpectedSize() }()
	select {
	case size := <-expected:
		return partSizeFor(size), nil
	case <-ctx.Done():
		return 0, context.Cause(ctx)
	}
}

// partSizeFor leaves room for half as much again, since data may not compress, and a tree may grow.
func partSizeFor(expected int64) int64 {
	if expected <= 0 {
		return blindPartSize
	}
	needed := expected / maxParts * 3 / 2
	rounded := (needed/mebibyte + 1) * mebibyte
	return min(max(rounded, MinPartSize), MaxPartSize)
}

func partsHeld(partSize int64) int { return max(int(partMemory/partSize), minPartsHeld) }
