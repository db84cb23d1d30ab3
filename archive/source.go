package archive

import (
	"context"
	"iter"

	"github.com/huffar/huffar/archive/internal/frames"
)

// A Source has entries and their content: a [*Reader], a selection from one, or a [*StreamReader].
type Source interface {
	// Entries yields the entries. After an error that wraps [ErrDamaged], more may follow.
	Entries(ctx context.Context) iter.Seq2[*Entry, error]
	// Info returns the totals of the whole archive.
	Info() Info
	// Seekable reports whether entries and content can be read in any order, and again.
	Seekable() bool

	blocks() frames.BlockSource
}
