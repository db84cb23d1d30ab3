package archive

import "sync"

// perCore keeps scratch space with the core that used it last. A goroutine moves between cores,
// and megabytes of buffers that moved with it would have to cross from one cache to another.
type perCore[T any] struct{ sync.Pool }

func (p *perCore[T]) take() *T {
	if scratch, ok := p.Get().(*T); ok {
		return scratch
	}
	return new(T)
}
