package archive

import (
	"sync"

	"github.com/huffar/huffar/block"
)

// decoder is the scratch space for reading one frame.
type decoder struct {
	block.Decoder
	frame    []byte
	unwanted decodedBlock // for a block that is only checked
}

// decoders keeps scratch space with the core that used it last. A goroutine moves between cores,
// and megabytes of buffers that moved with it would have to cross from one cache to another.
var decoders sync.Pool

func takeDecoder() *decoder {
	if d, ok := decoders.Get().(*decoder); ok {
		return d
	}
	return new(decoder)
}

// resize returns a slice of the given length with unspecified contents, reusing b if it can.
// A buffer that must grow gets room to spare, as it is likely to again.
func resize(b []byte, size int) []byte {
	switch {
	case size <= cap(b):
		return b[:size]
	case cap(b) == 0:
		return make([]byte, size)
	}
	return make([]byte, size, size+size/2)
}
