package catalog

import (
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
)

// stampCache keeps the stamps of as many pages as the catalog keeps.
type stampCache struct {
	mutex sync.Mutex
	pages *lru.Cache[int, func() []format.Stamp]
}

// Stamp returns that of the record with the given ordinal. It is zero if there is none.
func (c *Catalog) Stamp(ordinal int64) format.Stamp {
	page, place := format.Locate(ordinal)
	if page >= len(c.refs) {
		return format.Stamp{}
	}
	stamps := c.stampReader(page)()
	if place >= len(stamps) {
		return format.Stamp{}
	}
	return stamps[place]
}

// stampReader returns a function that reads a page's stamps once, however many call it.
func (c *Catalog) stampReader(page int) func() []format.Stamp {
	c.stamps.mutex.Lock()
	defer c.stamps.mutex.Unlock()
	if c.stamps.pages == nil {
		c.stamps.pages = frames.NewLRU[int, func() []format.Stamp](cachedPages)
	}
	read, ok := c.stamps.pages.Get(page)
	if !ok {
		read = sync.OnceValue(func() []format.Stamp { return c.archive.Stamps(page) })
		c.stamps.pages.Resize(max(cachedPages, c.cache.Len()))
		c.stamps.pages.Add(page, read)
	}
	return read
}
