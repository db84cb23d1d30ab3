package archive

import (
	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
)

// Check returns nil if finder has a file with the part's size and index, and else an error that
// wraps [ErrPart]. It reads no block: only [Verify] proves that the content is there.
func (p Part) Check(finder PartFinder) error {
	var parts frames.Parts
	setFinder(&parts, finder)
	defer parts.Close()
	return parts.Check((*format.Part)(&p))
}
