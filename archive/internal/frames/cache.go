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
	blocks  *lru.Cache[int64, *cachedBlock]
	// ahead has a place for each block that is being decoded before it is needed.
	ahead chan struct{}
	stop  sync.Once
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
		blocks:  NewLRU[int64, *cachedBlock](size),
		ahead:   make(chan struct{}, min(2*runtime.GOMAXPROCS(0)+2, size/2)),
	}
}

// Get returns a block that the caller must not change.
func (c *Cache) Get(number int64) (*format.Block, error) {
	b, ok := c.blocks.Get(number)
	if !ok {
		b = new(cachedBlock)
		earlier, raced, _ := c.blocks.PeekOrAdd(number, b)
		if raced {
			b = earlier
		}
	}
	b.once.Do(func() {
		b.block, b.err = c.archive.Block(number)
		if b.err != nil && !errors.Is(b.err, format.ErrDamaged) {
			c.blocks.Remove(number) // a failed read may work next time
		}
	})
	return &b.block, b.err
}

// ReadAhead starts to decode the blocks after the given one, up to last.
func (c *Cache) ReadAhead(after, last int64) {
	last = min(last, after+int64(cap(c.ahead)))
	for number := after + 1; number <= last; number++ {
		if c.blocks.Contains(number) {
			continue
		}
		select {
		case c.ahead <- struct{}{}:
			c.blocks.ContainsOrAdd(number, new(cachedBlock))
			go func() {
				_, _ = c.Get(number) // whoever needs the block gets its error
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
