package disk

import (
	"bytes"
	"iter"
	"sync"
	"sync/atomic"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

const compareChunk = smallFile

// compare reads the item's twin, and sets it.equal. It also finds the digest of a large item.
// What cannot be read is not equal.
func (r *reader) compare(it *item) {
	var twin *fsys.Handle
	if file, info, err := r.openFile(it.twin.location); err == nil {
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
	it.read = false
	it.equal = false
	if it.isOpen {
		r.compareLarge(it, it.file, twin)
	} else if file, _, err := r.openFile(it.location); err == nil {
		defer file.Close()
		r.compareLarge(it, file, twin)
	}
}

// holds reports whether a file has the given bytes, at most a chunk, at offset.
func holds(file fsys.Handle, want []byte, offset int64) bool {
	got := takeBuffer(len(want))
	defer got.release()
	_, err := file.ReadAt(got.data, offset)
	return err == nil && bytes.Equal(got.data, want)
}

// compareLarge reads on after a difference, since the digest may lead to another twin.
func (r *reader) compareLarge(it *item, file fsys.Handle, twin *fsys.Handle) {
	e := it.layout()
	digester := it.newDigester()
	var differs, failed atomic.Bool
	differs.Store(twin == nil)

	var chunks sync.WaitGroup
	for chunk := range chunksOf(e) {
		if failed.Load() || r.ctx.Err() != nil {
			break
		}
		chunks.Add(1)
		compareChunk := func(*reader) {
			defer chunks.Done()
			defer r.crew.Observe(time.Now(), 2*int(chunk.Length))
			own := takeBuffer(int(chunk.Length))
			defer own.release()
			if _, err := file.ReadAt(own.data, chunk.Offset); err != nil {
				failed.Store(true)
				return
			}
			digester.add(own.data, chunk.Offset)
			if !differs.Load() && !holds(*twin, own.data, chunk.Offset) {
				differs.Store(true)
			}
		}
		if !r.crew.TryGo(compareChunk) {
			compareChunk(r)
		}
	}
	chunks.Wait()
	it.read = !failed.Load() && r.ctx.Err() == nil && heldStill(file, &it.info)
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
