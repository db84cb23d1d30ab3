package disk

import (
	"crypto/sha256"
	"fmt"
	"io"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

const (
	// A file's times come from a clock that moves in ticks, of up to 10 ms on most file systems.
	fineTick = 20 * time.Millisecond
	// A time in whole seconds may come from a clock with ticks of one or two.
	coarseTick = 2*time.Second + fineTick

	// The top headBits of a large file's hint depend on its first sample alone.
	headBits = 20
	restBits = 32 - headBits
)

// marks are the parts of an item's stamp that take reading.
type marks struct {
	hint        uint32
	contentSum  string // of a file with several names and no identity
	mimicsCtime bool   // its change time may be only its modification time
}

// stampFor returns the stamp of an item that is about to be added.
func (f *feed) stampFor(it *item) archive.Stamp {
	if it.extent == misstated || it.changed != nil {
		return archive.Stamp{}
	}
	stamp := archive.Stamp{Link: it.linkStamp()}
	if it.kind != 0 {
		return stamp
	}
	stamp.Inode = it.info.ID.Inode
	stamp.Hint = it.hint
	// After a notice the entry may lack an attribute, so the next run must look again.
	if len(it.notices) == 0 && !it.mimicsCtime && hadSettled(it.info.ChangeTime, f.started) {
		stamp.ChangeTime = it.info.ChangeTime
	}
	return stamp
}

// hadSettled reports whether any change after the given moment must give another change time.
func hadSettled(changeTime int64, moment time.Time) bool {
	tick := fineTick
	if changeTime%int64(time.Second) == 0 {
		tick = coarseTick
	}
	return changeTime > 0 && changeTime < moment.Add(-tick).UnixNano()
}

// linkStamp is the same for all names of a file, on every machine that sees it. So it has no
// device number. An inode number may repeat, so all else that can be seen must agree too.
func (it *item) linkStamp() (link [16]byte) {
	unproven := it.kind == 0 && it.identity == "" && it.contentSum == ""
	if !it.hasOtherNames() || unproven {
		return link
	}
	info := &it.info
	key := fmt.Appendln(nil, info.ID.Inode, info.ChangeTime, info.Links, uint32(info.Mode), info.Perm)
	key = fmt.Appendln(key, info.UID, info.GID, info.Size, info.ModTime.UnixNano(), info.Major, info.Minor)
	key = fmt.Appendf(key, "%q %q %q", it.target, it.identity, it.contentSum)
	sum := sha256.Sum256(key)
	return [16]byte(sum[:16])
}

// mimicsCtime reports whether the change time of an open file is not to be relied on.
func (r *reader) mimicsCtime(file fsys.Handle, info *fsys.Info) bool {
	if info.ChangeTime != info.ModTime.UnixNano() {
		return false
	}
	keeps, known := r.keepsCtime[info.ID.Device]
	if !known {
		keeps = file.KeepsChangeTime()
		r.keepsCtime[info.ID.Device] = keeps
	}
	return !keeps
}

// mark finds the marks of a regular file, whose bytes are in content. A failure only leaves them
// out: it shows again, and is reported, when the file is read.
func (r *reader) mark(it *item, content io.ReaderAt) {
	if it.extent == small {
		it.hint = smallHint(it.content)
	} else {
		it.hint, _ = hintOf(content, it.info.Size)
	}
	if r.options.Stamps && it.linksByContent() {
		it.contentSum = r.sumContent(it, content)
	}
}

// sumContent returns a hash of the whole file that is the same in every run, or "".
func (r *reader) sumContent(it *item, content io.ReaderAt) string {
	sum := sha256.New()
	room := takeBuffer(compareChunk)
	defer room.release()
	for chunk := range chunksOf(it.layout()) {
		data := room.data[:chunk.Length]
		if r.ctx.Err() != nil || readFull(content, data, chunk.Offset) != nil {
			return ""
		}
		fmt.Fprintln(sum, chunk.Offset, chunk.Length)
		sum.Write(data)
	}
	return string(sum.Sum(nil))
}

// A hint is never 0, which stands for none. Hints are stored, so these hashes must not change.
func smallHint(content []byte) uint32 { return max(1, uint32(xxh3.Hash(content))) }

// hintOf hashes all of a small file, or the head, middle and tail of a large one. Holes count as zeros.
func hintOf(content io.ReaderAt, size int64) (uint32, error) {
	if size <= smallFile {
		whole := takeBuffer(int(size))
		defer whole.release()
		if err := readFull(content, whole.data, 0); err != nil {
			return 0, err
		}
		return smallHint(whole.data), nil
	}
	samples := takeBuffer(3 * sampleSize)
	defer samples.release()
	for i, offset := range []int64{0, size / 2, size - sampleSize} {
		if err := readFull(content, samples.data[i*sampleSize:][:sampleSize], offset); err != nil {
			return 0, err
		}
	}
	head := uint32(xxh3.Hash(samples.data[:sampleSize]))
	rest := uint32(xxh3.Hash(samples.data[sampleSize:]))
	return max(1, head<<restBits|rest>>headBits), nil
}

// readFull fills b, or fails.
func readFull(content io.ReaderAt, b []byte, offset int64) error {
	if len(b) == 0 {
		return nil
	}
	n, err := content.ReadAt(b, offset)
	if n == len(b) {
		return nil
	}
	return err
}
