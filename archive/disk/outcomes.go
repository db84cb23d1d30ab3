package disk

import (
	"sync"

	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// A fate is what became of an entry.
type fate uint8

const (
	extracted fate = iota // or still on its way
	missed
	collided  // missed, since the destination takes its name for another
	kept      // the name existed, and was left alone
	keptAlike // and it then proved to be what the archive has
)

type outcome struct {
	fate fate
	// With Replace, these tell an extracted file from one that has taken its place since.
	known          bool
	inode, seconds uint32
}

func outcomeOf(info *fsys.Info) outcome {
	return outcome{known: true, inode: uint32(info.ID.Inode), seconds: uint32(info.ModTime.Unix())}
}

// outcomes is a map that is safe for concurrent use, and far smaller than a sync.Map.
type outcomes struct {
	mutex sync.Mutex
	byKey map[uint64]outcome
}

func (o *outcomes) set(key uint64, value outcome) {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if o.byKey == nil {
		o.byKey = map[uint64]outcome{}
	}
	o.byKey[key] = value
}

func (o *outcomes) get(key uint64) outcome {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	return o.byKey[key]
}

// take is get, and then removes the key.
func (o *outcomes) take(key uint64) outcome {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	defer delete(o.byKey, key)
	return o.byKey[key]
}
