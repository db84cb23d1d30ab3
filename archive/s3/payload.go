package s3

import (
	"crypto/md5"
	"crypto/sha256"
	"hash"
	"io"
	"io/fs"
	"sync"
)

// chunkSize bytes are allocated at a time, so a payload costs only what it holds, and never moves.
const chunkSize = 256 << 10

// A stock has the chunks that an upload's parts have given back. So an upload that is fed slowly
// holds little more than one part.
type stock struct {
	mutex  sync.Mutex
	chunks [][]byte
}

func (s *stock) take() []byte {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	last := len(s.chunks) - 1
	if last < 0 {
		return make([]byte, chunkSize)
	}
	chunk := s.chunks[last]
	s.chunks = s.chunks[:last]
	return chunk
}

// takeBack ends the payload's use.
func (s *stock) takeBack(p *payload) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.chunks = append(s.chunks, p.chunks...)
}

// A payload is a request's body. It is kept until the store has it, since it may be sent again.
type payload struct {
	stock  *stock
	chunks [][]byte
	size   int64
	sum    []byte // its SHA-256, once that is known
}

func (p *payload) add(b []byte) {
	for len(b) > 0 {
		index := int(p.size / chunkSize)
		if index == len(p.chunks) {
			p.chunks = append(p.chunks, p.stock.take())
		}
		n := copy(p.chunks[index][p.size%chunkSize:], b)
		p.size += int64(n)
		b = b[n:]
	}
}

// from returns the bytes from offset to the end of their chunk.
func (p *payload) from(offset int64) []byte {
	rest := p.chunks[offset/chunkSize][offset%chunkSize:]
	return rest[:min(int64(len(rest)), p.size-offset)]
}

func (p *payload) digest(h hash.Hash) []byte {
	for offset := int64(0); offset < p.size; offset += chunkSize {
		h.Write(p.from(offset))
	}
	return h.Sum(nil)
}

func (p *payload) sha256() []byte {
	if p.sum == nil {
		p.sum = p.digest(sha256.New())
	}
	return p.sum
}

func (p *payload) md5() []byte { return p.digest(md5.New()) }

// A loan reads a payload for one attempt. Package http may go on reading after a request has
// returned, so the loan must be ended before the chunks are used again.
type loan struct {
	mutex   sync.Mutex
	payload *payload // nil once it has ended
	size    int64
	offset  int64
}

func (p *payload) lend() *loan { return &loan{payload: p, size: p.size} }

func (l *loan) Read(b []byte) (int, error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.offset == l.size {
		return 0, io.EOF
	}
	if l.payload == nil {
		return 0, fs.ErrClosed
	}
	n := copy(b, l.payload.from(l.offset))
	l.offset += int64(n)
	return n, nil
}

func (l *loan) end() {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.payload = nil
}
