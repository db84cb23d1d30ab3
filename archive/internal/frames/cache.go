package frames

import (
	"errors"
	"runtime"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/huffar/huffar/archive/internal/format"
)

// A Cache keeps cacheBytes of decoded blocks, or minCachedBlocks if that is more.
const cacheBytes, minCachedBlocks = 64 << 20, 6

// A Cache shares decoded blocks between files, and decodes each once however many want it.
type Cache struct {
	archive *Indexed
	blocks  *lru.Cache[format.BlockKey, *cachedBlock]
	// ahead has a place for each block that is being decoded before it is needed.
	ahead chan struct{}
	stop  sync.Once

	mutex   sync.Mutex
	largest int // block size
}

type cachedBlock struct {
	once  sync.Once
	block format.Block
	err   error
}

// NewCache returns an empty cache of the archive's blocks.
func NewCache(archive *Indexed) *Cache {
	size := max(cacheBytes/archive.BlockSize, minCachedBlocks)
	return &Cache{
		archive: archive,
		largest: archive.BlockSize,
		blocks:  NewLRU[format.BlockKey, *cachedBlock](size),
		ahead:   make(chan struct{}, min(2*runtime.GOMAXPROCS(0)+2, size/2)),
	}
}

// Get returns a block that the caller must not change.
func (c *Cache) Get(place format.Place) (*format.Block, error) {
	key := place.Key()
	b, ok := c.blocks.Get(key)
	if !ok {
		b = new(cachedBlock)
		earlier, raced, _ := c.blocks.PeekOrAdd(key, b)
		if raced {
			b = earlier
		}
	}
	b.once.Do(func() {
		c.allowFor(place.Part)
		b.block, b.err = c.archive.Block(place)
		lasting := errors.Is(b.err, format.ErrDamaged) && !errors.Is(b.err, format.ErrPart)
		if b.err != nil && !lasting {
			c.blocks.Remove(key) // a failed read may work next time, and a part may turn up
		}
	})
	return &b.block, b.err
}

// allowFor keeps fewer blocks once a part has larger ones than any so far.
func (c *Cache) allowFor(part *format.Part) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if part != nil && part.BlockSize > c.largest {
		c.largest = part.BlockSize
		c.blocks.Resize(max(cacheBytes/c.largest, minCachedBlocks))
	}
}

// ReadAhead starts to decode the blocks of a run's stream after the given one, up to last.
func (c *Cache) ReadAhead(run *format.Run, after, last int64) {
	room := max(cacheBytes/run.BlockSize(int64(c.archive.BlockSize)), minCachedBlocks) / 2
	last = min(last, after+min(int64(cap(c.ahead)), room))
	for number := after + 1; number <= last; number++ {
		place := run.Place(number)
		if c.blocks.Contains(place.Key()) {
			continue
		}
		select {
		case c.ahead <- struct{}{}:
			c.blocks.ContainsOrAdd(place.Key(), new(cachedBlock))
			go func() {
				_, _ = c.Get(place) // whoever needs the block gets its error
				<-c.ahead
			}()
		default:
			return
		}
	}
}

// StopReadAhead takes every place, and so waits for those that are in use.
func (c *Cache) StopReadAhead() {
	c.stop.Do(func() {
		for range cap(c.ahead) {
			c.ahead <- struct{}{}
		}
	})
}
