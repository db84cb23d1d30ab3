package archive

import (
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/huffar/huffar/archive/internal/sniff"
)

// A Reader reads an archive through its index: it fetches only the catalog pages and blocks
// that are asked for. It is safe for concurrent use.
//
// A Reader is an [fs.FS], with ReadDir, Stat, Lstat and ReadLink.
type Reader struct {
	source    io.ReaderAt
	closer    io.Closer
	size      int64
	blockSize int
	index     *index
	tables    *lru.Cache[int64, []blockRef]
	catalog   catalog
	cache     blockCache
}

// A Prefetcher is an [io.ReaderAt] with a long delay, such as one that reads from a network.
// A [Reader] tells it which ranges it is about to read, so that it can join and overlap them.
type Prefetcher interface {
	io.ReaderAt
	// Prefetch must not wait for the data.
	Prefetch(offset, length int64)
}

// prefetchBytes is about how far ahead a Prefetcher is told.
const prefetchBytes = 24 << 20

// Open opens the archive in the named file.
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
	return r, nil
}

// NewReader opens the archive that is the first size bytes of source.
// It reads only the footer and the root of the index.
func NewReader(source io.ReaderAt, size int64) (*Reader, error) {
	var footer [footerSize]byte
	if size < headerSize+footerSize {
		return nil, diagnose(source, size, errNoFooter)
	}
	if err := readAt(source, footer[:], size-footerSize); err != nil {
		return nil, err
	}
	parameters, where, err := parseFooter(footer[:], size-footerSize)
	if err != nil {
		return nil, diagnose(source, size, err)
	}
	r := newReader(source, size, parameters.blockSize)
	root, err := r.readFrame(nil, where, kindRoot, 0, func(err error) error { return damaged("the index", err) })
	if err != nil {
		return nil, err
	}
	x, err := root.parseRoot()
	if err != nil {
		return nil, err
	}
	r.setIndex(x)
	return r, nil
}

func newReader(source io.ReaderAt, size int64, blockSize int) *Reader {
	return &Reader{source: source, size: size, blockSize: blockSize, tables: newCache[int64, []blockRef](16)}
}

func (r *Reader) setIndex(x *index) {
	r.index = x
	r.catalog.init(r)
	r.cache.init(r)
}

func newCache[K comparable, V any](size int) *lru.Cache[K, V] {
	cache, _ := lru.New[K, V](max(size, 1)) // fails only for a size below 1
	return cache
}

// diagnose says why a file has no sound footer, by looking at its start.
func diagnose(source io.ReaderAt, size int64, footerErr error) error {
	head := make([]byte, max(0, min(size, sniff.Size)))
	if err := readAt(source, head, 0); err != nil {
		return err
	}
	if err := identify(head); err != nil {
		return err
	}
	if len(head) >= headerSize {
		if _, err := parseHeader(head); errors.Is(err, ErrNewer) {
			return err
		}
	}
	switch {
	case !errors.Is(footerErr, errNoFooter):
		return footerErr
	case startsLikeArchive(head):
		return fmt.Errorf("%w, or its end is overwritten or added to: there is no footer before byte %d", ErrTruncated, size)
	}
	return ErrNotArchive
}

func readAt(source io.ReaderAt, b []byte, offset int64) error {
	switch n, err := source.ReadAt(b, offset); {
	case n == len(b):
		return nil
	case err == nil || errors.Is(err, io.EOF):
		return fmt.Errorf("%w: it ends at byte %d", ErrTruncated, offset+int64(n))
	default:
		return err
	}
}

// readFrame reads a frame that the index locates, into *buffer if that is not nil. Its payload
// is not yet checked. Damage, which includes an unreadable sector, goes through describe.
func (r *Reader) readFrame(buffer *[]byte, where Range, kind frameKind, number int64, describe func(error) error) (frame, error) {
	if where.Length == 0 {
		return frame{}, describe(errMissing)
	}
	if buffer == nil {
		buffer = new([]byte)
	}
	*buffer = resize(*buffer, int(where.Length))
	if err := readAt(r.source, *buffer, where.Offset); errors.Is(err, syscall.EIO) {
		return frame{}, describe(at(syscall.EIO, where.Offset))
	} else if err != nil {
		return frame{}, err
	}
	f, err := parseFrame(*buffer, where.Offset, kind, number)
	if err == nil && (f.blockSize != r.blockSize || kind == kindBlock && f.rawSize != r.sizeOfBlock(number)) {
		err = at(errMisplaced, where.Offset)
	}
	if err != nil {
		return frame{}, describe(err)
	}
	return f, nil
}

var errMissing = errors.New("its frame is missing")

func (r *Reader) prefetch(where Range) {
	if p, ok := r.source.(Prefetcher); ok && where.Length > 0 {
		p.Prefetch(where.Offset, where.Length)
	}
}

// Close waits for the blocks that are being read ahead, and closes the file that [Open] opened.
// A source that was given to [NewReader] stays open, and is in use until Close returns.
func (r *Reader) Close() error {
	r.cache.stopReadAhead()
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

func (x *index) info(blockSize int, size int64) Info {
	info := Info{
		Blocks: ceilDiv(x.dataBytes, int64(blockSize)), BlockSize: blockSize,
		DataBytes: x.dataBytes, FileBytes: x.fileBytes, ArchiveBytes: size, HardLinks: x.hardLinks,
	}
	for _, p := range x.pages {
		info.Entries += int64(p.entries)
	}
	return info
}

// Info returns the totals in the root of the index.
func (r *Reader) Info() Info { return r.index.info(r.blockSize, r.size) }

// Data returns an entry without a name, whose content is the whole data stream.
func (r *Reader) Data() *Entry { return &Entry{Size: r.index.dataBytes} }
