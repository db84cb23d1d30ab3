package catalog

import (
	"sync"
	"sync/atomic"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/huffar/huffar/archive/internal/format"
)

// The cache of a catalog that is in order starts small, and grows only while lookups jump about.
const (
	cachedPages    = 32
	maxCachedPages = 1024
	// A page that is dropped and read again has paid for that if this many lookups lie between misses.
	lookupsPerMiss = 64
)

type pageCache struct {
	*lru.Cache[int, *format.Page]
	lookups atomic.Int64 // since the last miss

	mutex sync.Mutex
	size  int
	seen  map[int]bool // the pages that have been read
}

func (c *Catalog) cached(number int) (*format.Page, error) {
	c.cache.lookups.Add(1)
	p, ok := c.cache.Get(number)
	if ok {
		return p, nil
	}
	p, err := c.read(number)
	if err == nil {
		c.cache.admit(number, p)
	}
	return p, err
}

func (c *pageCache) admit(number int, p *format.Page) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	hasty := c.lookups.Swap(0) < lookupsPerMiss
	if hasty && c.seen[number] && c.size < maxCachedPages {
		c.size++
		c.Resize(c.size)
	}
	c.seen[number] = true
	c.Add(number, p)
}
