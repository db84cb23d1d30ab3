package disk

import (
	"bytes"
	"context"
	"io"

	"github.com/huffar/huffar/archive"
)

// A pair compares a file on disk with one in the base. After a read has failed, nothing is equal.
type pair struct {
	ctx            context.Context
	own, old       io.ReaderAt
	ownErr, oldErr error
}

func (r *reader) newPair(own io.ReaderAt, old *archive.Entry) *pair {
	return &pair{ctx: r.ctx, own: own, old: r.base.Reader.OpenEntry(old)}
}

func (p *pair) failed() bool { return p.ownErr != nil || p.oldErr != nil || p.ctx.Err() != nil }

func (p *pair) readOwn(b []byte, offset int64) bool {
	if !p.failed() {
		p.ownErr = readFull(p.own, b, offset)
	}
	return !p.failed()
}

func (p *pair) readOld(b []byte, offset int64) bool {
	if !p.failed() {
		p.oldErr = readFull(p.old, b, offset)
	}
	return !p.failed()
}

// equalAfter counts the equal bytes from at in the file and from `from` in the base, up to most.
func (p *pair) equalAfter(at, from, most int64) int64 {
	return countInSteps(most, func(done int64, own, old []byte) int {
		if !p.readOwn(own, at+done) || !p.readOld(old, from+done) {
			return 0
		}
		return commonPrefix(own, old)
	})
}

// equalBefore is like equalAfter, going backwards.
func (p *pair) equalBefore(at, from, most int64) int64 {
	return countInSteps(most, func(done int64, own, old []byte) int {
		back := done + int64(len(own))
		if !p.readOwn(own, at-back) || !p.readOld(old, from-back) {
			return 0
		}
		return commonSuffix(own, old)
	})
}

// countInSteps sums what count finds until that falls short of its buffers. They start small, since
// a difference often comes at once.
func countInSteps(most int64, count func(done int64, own, old []byte) int) (done int64) {
	own := takeBuffer(int(min(most, compareChunk)))
	defer own.release()
	old := takeBuffer(len(own.data))
	defer old.release()
	for step := int64(pageSize); done < most; step = min(2*step, compareChunk) {
		length := min(step, most-done)
		equal := int64(count(done, own.data[:length], old.data[:length]))
		done += equal
		if equal < length {
			break
		}
	}
	return done
}

func commonPrefix(a, b []byte) int {
	const stride = 256
	most := min(len(a), len(b))
	n := 0
	for n+stride <= most && bytes.Equal(a[n:n+stride], b[n:n+stride]) {
		n += stride
	}
	for n < most && a[n] == b[n] {
		n++
	}
	return n
}

// commonSuffix takes slices of one length.
func commonSuffix(a, b []byte) int {
	if bytes.Equal(a, b) {
		return len(a)
	}
	last := len(a) - 1
	n := 0
	for a[last-n] == b[last-n] {
		n++
	}
	return n
}
