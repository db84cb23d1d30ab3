package disk

import (
	"math"
	"sync"
)

// missed is the outcome of an entry that was not extracted.
const missed = math.MaxUint64

// outcomes is a map that is safe for concurrent use, and far smaller than a sync.Map.
// A key that it lacks has the value 0.
type outcomes struct {
	mutex sync.Mutex
	byKey map[uint64]uint64
}

func (o *outcomes) set(key, value uint64) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if o.byKey == nil {
		o.byKey = map[uint64]uint64{}
	}
	o.byKey[key] = value
}

func (o *outcomes) get(key uint64) uint64 {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	return o.byKey[key]
}

// take is get, and then removes the key.
func (o *outcomes) take(key uint64) uint64 {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	defer delete(o.byKey, key)
	return o.byKey[key]
}
