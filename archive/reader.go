package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"

	"github.com/huffar/huffar/archive/internal/catalog"
	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
)

// A Reader reads an archive through its index: it fetches only the catalog pages and blocks
// that are asked for. It is safe for concurrent use.
//
// A Reader is an [fs.FS], with ReadDir, Stat, Lstat and ReadLink.
type Reader struct {
	archive *frames.Indexed
	catalog *catalog.Catalog
	cache   *frames.Cache
	closer  io.Closer

	borrowed borrowedBlocks
}

// A Prefetcher is an [io.ReaderAt] with a long delay, such as one that reads from a network.
// A [Reader] tells it which ranges it is about to read, so that it can join and overlap them.
type Prefetcher interface {
	io.ReaderAt
	// Prefetch must not wait for the data.
	Prefetch(offset, length int64)
}

// Open opens the archive in the named file. It looks for its parts in the same directory.
func Open(name string) (*Reader, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	size, err := file.Seek(0, io.SeekEnd) // unlike Stat, this knows a disk's size
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	r, err := NewReader(file, size)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", name, err), file.Close())
	}
	r.closer = file
	resolved, err := filepath.EvalSymlinks(name)
	if err == nil {
		r.SetParts(PartsIn(filepath.Dir(resolved)))
	}
	return r, nil
}

// NewReader opens the archive that is the first size bytes of source.
// It reads only the footer and the root of the index.
func NewReader(source io.ReaderAt, size int64) (*Reader, error) {
	archive, err := frames.Open(source, size)
	if err != nil {
		return nil, err
	}
	return &Reader{archive: archive, catalog: catalog.New(archive), cache: frames.NewCache(archive)}, nil
}

// Close waits for the blocks that are being read ahead, and closes the parts and the file that [Open] opened.
// A source that was given to [NewReader] stays open, and is in use until Close returns.
func (r *Reader) Close() error {
	r.cache.StopReadAhead()
	r.archive.Parts().Close()
	if r.closer == nil {
		return nil
	}
	return r.closer.Close()
}

// Info holds an archive's totals.
type Info struct {
	Entries      int64 // counting any that a later one of the same name supersedes
	HardLinks    int64 // entries that are further names of a file
	Blocks       int64
	BlockSize    int
	DataBytes    int64 // the length of the data stream, which has no holes or duplicates
	FileBytes    int64 // the sizes of the regular files, with them
	ArchiveBytes int64
}

// DataOnly reports whether the archive has data but no entries, as from a [DataWriter].
func (i Info) DataOnly() bool { return i.Entries == 0 && i.DataBytes > 0 }

func infoOf(root *format.Root, blockSize int, size int64) Info {
	info := Info{
		HardLinks:    root.HardLinks,
		Blocks:       format.CeilDiv(root.DataBytes, int64(blockSize)),
		BlockSize:    blockSize,
		DataBytes:    root.DataBytes,
		FileBytes:    root.FileBytes,
		ArchiveBytes: size,
	}
	for _, page := range root.Pages {
		info.Entries += int64(page.Entries)
	}
	return info
}

// Info returns the totals in the root of the index.
func (r *Reader) Info() Info { return infoOf(r.archive.Root, r.archive.BlockSize, r.archive.Size) }

// Seekable returns true.
func (r *Reader) Seekable() bool { return true }

func (r *Reader) blocks() frames.BlockSource { return r.archive }

// Data returns an entry without a name, whose content is the whole data stream.
func (r *Reader) Data() *Entry { return &Entry{Size: r.archive.Root.DataBytes} }

// Lookup returns the entry with exactly the given name. It follows no link, and does not find
// a directory that is only implied by the names below it; for those, use Stat.
// If there is none, the error wraps [fs.ErrNotExist].
func (r *Reader) Lookup(name string) (*Entry, error) {
	record, err := r.catalog.Find(name)
	if record == nil || err != nil {
		return nil, &fs.PathError{Op: "lookup", Path: name, Err: cmp.Or(err, fs.ErrNotExist)}
	}
	return entryOf(record), nil
}

// Entries yields the entries in the order that they were added, but for those that a later one
// of the same name supersedes. After an error that wraps [ErrDamaged], it goes on with the next page.
// Of a lost page only the least and greatest names are known. Its error says so if it may have
// superseded others that were yielded.
func (r *Reader) Entries(ctx context.Context) iter.Seq2[*Entry, error] {
	return r.Select(nil, Patterns{}).Entries(ctx)
}
