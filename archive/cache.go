package archive

import (
	"errors"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"
)

// cacheBytes of decoded blocks are kept for the files of a Reader, or minCachedBlocks if that is more.
const cacheBytes, minCachedBlocks = 64 << 20, 6

// blockCache shares decoded blocks between files, and decodes each once however many want it.
type blockCache struct {
	reader *Reader
	blocks *lru.Cache[int64, *cachedBlock]
	// ahead has a place for each block that is being decoded before it is needed.
	ahead chan struct{}
	stop  sync.Once
}

type cachedBlock struct {
	once sync.Once
	decodedBlock
	err error
}

func (c *blockCache) init(r *Reader) {
	size := max(cacheBytes/r.blockSize, minCachedBlocks)
	c.reader, c.blocks = r, newCache[int64, *cachedBlock](size)
	c.ahead = make(chan struct{}, min(2*workersOrDefault(0)+2, size/2))
}

func (c *blockCache) get(number int64) (*decodedBlock, error) {
	b, ok := c.blocks.Get(number)
	if !ok {
		b = new(cachedBlock)
		if earlier, ok, _ := c.blocks.PeekOrAdd(number, b); ok {
			b = earlier
		}
	}
	b.once.Do(func() {
		b.decodedBlock, b.err = c.reader.decodeBlock(number)
		if b.err != nil && !errors.Is(b.err, ErrDamaged) {
			c.blocks.Remove(number) // a failed read may work next time
		}
	})
	return &b.decodedBlock, b.err
}

// readAhead starts to decode the blocks after the given one, up to last.
func (c *blockCache) readAhead(after, last int64) {
	for number := after + 1; number <= min(last, after+int64(cap(c.ahead))); number++ {
		if c.blocks.Contains(number) {
			continue
		}
		select {
		case c.ahead <- struct{}{}:
			c.blocks.ContainsOrAdd(number, new(cachedBlock))
			go func() {
				_, _ = c.get(number) // whoever needs the block gets its error
				<-c.ahead
			}()
		default:
			return
		}
	}
}

// stopReadAhead takes every place, and so waits for those that are in use.
func (c *blockCache) stopReadAhead() {
	c.stop.Do(func() {
		for range cap(c.ahead) {
			c.ahead <- struct{}{}
		}
	})
}
