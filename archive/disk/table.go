package disk

import "cmp"

// generation bounds a table: it holds between one and two generations of values.
const generation = 128 << 10

// A table finds values by a hash, and forgets those least recently used.
type table[T any] struct {
	recent, old map[uint64]*T
	generation  int // if not the usual
}

func (t *table[T]) find(key uint64) *T {
	value := t.recent[key]
	if value != nil {
		return value
	}
	value = t.old[key]
	if value != nil {
		t.put(key, value)
	}
	return value
}

func (t *table[T]) put(key uint64, value *T) {
	if t.recent == nil || len(t.recent) == cmp.Or(t.generation, generation) {
		t.old = t.recent
		t.recent = map[uint64]*T{}
	}
	t.recent[key] = value
}
