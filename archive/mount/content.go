//go:build linux || darwin

package mount

import (
	"io"
	"runtime"
	"slices"
	"sort"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// Open tells Linux that files need no opening, which saves two requests for each.
func (f *fileSystem) Open(_ <-chan struct{}, _ *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	if runtime.GOOS == "linux" {
		return fuse.ENOSYS
	}
	out.OpenFlags = fuse.FOPEN_KEEP_CACHE
	return fuse.OK
}

// Flush tells the kernel not to report each close.
func (f *fileSystem) Flush(<-chan struct{}, *fuse.FlushIn) fuse.Status { return fuse.ENOSYS }

func (f *fileSystem) Ioctl(<-chan struct{}, *fuse.IoctlIn, []byte, *fuse.IoctlOut, []byte) fuse.Status {
	return fuse.Status(syscall.ENOTTY)
}

// Read fills a buffer of its own, since the request's goes to another if this one is given up.
func (f *fileSystem) Read(cancel <-chan struct{}, in *fuse.ReadIn, _ []byte) (fuse.ReadResult, fuse.Status) {
	n := f.node(in.NodeId)
	offset := int64(in.Offset)
	size := int(in.Size)
	return ask(f, cancel, func() (fuse.ReadResult, error) {
		n.opening.Do(func() { n.file = f.tree.reader.OpenEntry(n.entry) })
		buffer, _ := f.buffers.Get().(*[]byte)
		*buffer = slices.Grow((*buffer)[:0], size)
		count, err := n.file.ReadAt((*buffer)[:size], offset)
		if err != nil && err != io.EOF {
			return nil, err
		}
		return pooledResult{fuse.ReadResultData((*buffer)[:count]), f, buffer}, nil
	})
}

// A pooledResult gives its buffer back once it has been sent.
type pooledResult struct {
	fuse.ReadResult
	owner  *fileSystem
	buffer *[]byte
}

func (r pooledResult) Done() { r.owner.buffers.Put(r.buffer) }

// Lseek finds the next data or hole. The end of a file counts as a hole, and neither is found from there on.
func (f *fileSystem) Lseek(_ <-chan struct{}, in *fuse.LseekIn, out *fuse.LseekOut) fuse.Status {
	e := f.node(in.NodeId).entry
	if in.Offset >= uint64(e.Size) {
		return fuse.Status(syscall.ENXIO)
	}
	offset := int64(in.Offset)
	holeStart, holeEnd := e.Size, e.Size
	next := sort.Search(len(e.Holes), func(i int) bool { return e.Holes[i].End() > offset })
	if next < len(e.Holes) {
		holeStart, holeEnd = e.Holes[next].Offset, e.Holes[next].End()
	}
	switch {
	case in.Whence == unix.SEEK_HOLE:
		offset = max(offset, holeStart)
	case in.Whence != unix.SEEK_DATA:
		return fuse.EINVAL
	case offset < holeStart:
	case holeEnd == e.Size:
		return fuse.Status(syscall.ENXIO)
	default:
		offset = holeEnd // holes do not touch
	}
	out.Offset = uint64(offset)
	return fuse.OK
}
