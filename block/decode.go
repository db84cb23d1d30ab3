package block

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/block/internal/calls"
	"github.com/huffar/huffar/block/internal/deltas"
	"github.com/huffar/huffar/block/internal/lz"
	"github.com/huffar/huffar/block/internal/planes"
	"github.com/huffar/huffar/huff"
)

// A Decoder expands blocks. The zero value is ready to use, and reuses its buffers.
// It must not be used by two goroutines at once.
type Decoder struct {
	// Kernel caps the kernel that is used.
	Kernel huff.Kernel

	huff   huff.Decoder
	lz     lz.Decoder
	planes planes.Coder
	deltas deltas.Coder
	calls  calls.Converter
	ranges []calls.Range
	hash   xxh3.Hasher
}

var (
	errShort    = errors.New("it ends early")
	errLong     = errors.New("bytes follow its end")
	errSection  = errors.New("a section's header is out of range")
	errChecksum = errors.New("checksum mismatch after decoding")
)

// Decode fills dst from src, which is the whole encoding of the block with the given number.
// len(dst) must be the block's size. An error wraps [ErrCorrupt] or [ErrMethod], and leaves
// dst unspecified.
func (d *Decoder) Decode(dst, src []byte, number uint64) error {
	d.huff.Kernel = d.Kernel
	d.lz.Hash = nil
	if len(src) > 0 && MethodOf(src) == Repeats {
		// Such a block is too large to be read again from a cache, so it is hashed as it is made.
		d.hash.ResetSeed(number)
		d.lz.Hash = &d.hash
	}
	err := eachSection(src, len(dst), func(method Method, body []byte, from, to int) (int, error) {
		return d.decodeSection(dst[from:to], body, method)
	})
	if err == nil && d.checksum(dst, number) != binary.LittleEndian.Uint64(src[1:]) {
		return corrupt(errChecksum)
	}
	return err
}

func (d *Decoder) checksum(decoded []byte, number uint64) uint64 {
	if d.lz.Hash != nil {
		return d.hash.Sum64()
	}
	return xxh3.HashSeed(decoded, number)
}

func corrupt(cause error) error { return fmt.Errorf("%w: %w", ErrCorrupt, cause) }

// eachSection calls visit for each section of a block of the given size, with the range that
// it decodes to. visit returns how much of body belongs to the section.
func eachSection(src []byte, size int, visit func(method Method, body []byte, from, to int) (int, error)) error {
	if len(src) < headerSize {
		return corrupt(errShort)
	}
	whole, body := MethodOf(src), src[headerSize:]
	for from, first := 0, true; first || from < size; first = false {
		method, to := whole, size
		if whole == Mixed {
			length, n := binary.Uvarint(body[min(1, len(body)):])
			if n <= 0 || length == 0 || length > uint64(size-from) || Method(body[0]) == Mixed {
				return corrupt(errSection)
			}
			method, to, body = Method(body[0]), from+int(length), body[1+n:]
		}
		if !method.known() {
			return fmt.Errorf("%w %d", ErrMethod, method)
		}
		used, err := visit(method, body, from, to)
		if err != nil {
			return corrupt(err)
		}
		from, body = to, body[used:]
	}
	if len(body) != 0 {
		return corrupt(errLong)
	}
	return nil
}

// plainSize returns the size of a stored or run section that decodes to size bytes.
func plainSize(method Method, body []byte, size int) (int, error) {
	if method == Run {
		size = 1
	}
	if len(body) < size {
		return 0, errShort
	}
	return size, nil
}

func (d *Decoder) decodeSection(dst, body []byte, method Method) (int, error) {
	switch method {
	case Huffman:
		return d.huff.Decode(dst, body)
	case Planes:
		return d.planes.Decode(dst, body, &d.huff)
	case Differences:
		return d.deltas.Decode(dst, body, &d.huff)
	case Calls:
		return d.decodeCalls(dst, body)
	case Matches, Repeats:
		return d.lz.Decode(dst, body, method.layout(), &d.huff)
	}
	used, err := plainSize(method, body, len(dst))
	if err == nil {
		for filled := copy(dst, body[:used]); filled < len(dst); {
			filled += copy(dst[filled:], dst[:filled])
		}
	}
	return used, err
}
