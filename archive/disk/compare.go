package disk

import (
	"bytes"
	"context"
	"iter"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

const compareChunk = 256 << 10

var chunkBuffers = sync.Pool{New: func() any { return new([compareChunk]byte) }}

func takeChunkBuffer() *[compareChunk]byte {
	buffer, _ := chunkBuffers.Get().(*[compareChunk]byte)
	return buffer
}

// compare reads the item's twin, and sets it.equal. It also finds the digest of a large item,
// with up to the given number of reads at once. What cannot be read is not equal.
func (it *item) compare(ctx context.Context, cursor *fsys.Cursor, readers int) {
	var twin *fsys.Handle
	if file, info, err := it.twin.open(ctx, cursor); err == nil {
		defer file.Close()
		if info.Size == it.info.Size {
			twin = &file
		}
	}
	if it.extent == small {
		it.read = true
		it.equal = twin != nil && holds(*twin, it.content, 0)
		return
	}
	it.read, it.equal = false, false
	file, _, err := it.open(ctx, cursor)
	if err != nil {
		return
	}
	defer file.Close()
	it.compareLarge(ctx, file, twin, readers)
}

// holds reports whether a file has the given bytes, at most a chunk, at offset.
func holds(file fsys.Handle, want []byte, offset int64) bool {
	buffer := takeChunkBuffer()
	defer chunkBuffers.Put(buffer)
	got := buffer[:len(want)]
	_, err := file.ReadAt(got, offset)
	return err == nil && bytes.Equal(got, want)
}

// compareLarge reads on after a difference, since the digest may lead to another twin.
func (it *item) compareLarge(ctx context.Context, file fsys.Handle, twin *fsys.Handle, readers int) {
	e := it.layout()
	digester := newDigester(e)
	var differs atomic.Bool
	differs.Store(twin == nil)

	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(readers)
	for chunk := range chunksOf(e) {
		if groupCtx.Err() != nil {
			break
		}
		group.Go(func() error {
			buffer := takeChunkBuffer()
			defer chunkBuffers.Put(buffer)
			data := buffer[:chunk.Length]
			if _, err := file.ReadAt(data, chunk.Offset); err != nil {
				return err
			}
			digester.add(data, chunk.Offset)
			if !differs.Load() && !holds(*twin, data, chunk.Offset) {
				differs.Store(true)
			}
			return nil
		})
	}
	it.read = group.Wait() == nil && ctx.Err() == nil && heldStill(file, &it.info)
	it.equal = it.read && !differs.Load()
	it.digest = digester.digest()
}

// chunksOf cuts the extents of a file into chunks.
func chunksOf(e *archive.Entry) iter.Seq[archive.Range] {
	return func(yield func(archive.Range) bool) {
		for extent := range e.Extents() {
			for at := extent.Offset; at < extent.End(); at += compareChunk {
				if !yield(archive.Range{Offset: at, Length: min(compareChunk, extent.End()-at)}) {
					return
				}
			}
		}
	}
}
