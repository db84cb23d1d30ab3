package frames

import (
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/block"
)

// Scratch is the space for reading one frame. The zero value is ready to use.
type Scratch struct {
	Decoder block.Decoder
	Frame   []byte
	Block   format.Block // for one that is only checked
}

// scratches keeps space with the core that used it last. A goroutine moves between cores,
// and megabytes of buffers that moved with it would have to cross from one cache to another.
var scratches sync.Pool

// TakeScratch returns space that the caller releases.
func TakeScratch() *Scratch {
	s, ok := scratches.Get().(*Scratch)
	if !ok {
		s = new(Scratch)
	}
	return s
}

// Release gives the space back.
func (s *Scratch) Release() { scratches.Put(s) }

// DecodePage decodes the frame of a page or its mirror, wherever that came from.
func DecodePage(frame *format.Frame) (*format.Page, error) {
	scratch := TakeScratch()
	defer scratch.Release()
	return frame.DecodePage(&scratch.Decoder)
}

// NewLRU returns a cache with room for at least one value.
func NewLRU[K comparable, V any](size int) *lru.Cache[K, V] {
	cache, _ := lru.New[K, V](max(size, 1)) // fails only for a size below 1
	return cache
}
