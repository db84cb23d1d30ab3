package lz

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/huff"
)

var (
	errSizes      = errors.New("the match streams' sizes are out of range")
	errStreamEnds = errors.New("the match streams do not end together")
	errLength     = errors.New("a match or literal run goes past the end of its block")
	errOffset     = errors.New("a match starts before its block")
	errZeroCode   = errors.New("an offset code is zero")
)

// A batch is joined without checks, so decodeSlack covers all that one can read past a stream.
const decodeSlack = batchSize*maxOverflowLength + vector

// A Decoder expands matches. The zero value is ready to use.
type Decoder struct {
	// Hash, if not nil, is given the output bit by bit, while that is still in the nearer caches.
	Hash *xxh3.Hasher

	batch   batch
	at      cursors // here, since what a row's loop is given cannot stay on the stack
	recent  recent  // likewise
	scratch []byte
}

// StreamSizes reads the decoded size of each stream from the start of src, for size bytes of
// output. It returns how many bytes that took.
func StreamSizes(src []byte, size int, layout Layout) (sizes [streamCount]int, used int, err error) {
	most := layout.mostSequences(size)
	for stream, limit := range (cursors{size, most, most, most, 0, 3 * most}) {
		if stream == offsets {
			sizes[offsets] = sizes[tokens]
			continue
		}
		value, n := binary.Uvarint(src[used:])
		if n <= 0 || value > uint64(limit) {
			return sizes, 0, errSizes
		}
		sizes[stream], used = int(value), used+n
	}
	return sizes, used, nil
}

// Decode fills dst from the start of src and returns how many bytes of src that took.
func (d *Decoder) Decode(dst, src []byte, layout Layout, coder *huff.Decoder) (int, error) {
	sizes, used, err := StreamSizes(src, len(dst), layout)
	if err != nil {
		return 0, err
	}
	var at, end cursors
	total := 0
	for stream, size := range sizes {
		at[stream], end[stream] = total, total+size
		total += size
	}
	total += decodeSlack
	if cap(d.scratch) < total {
		d.scratch = make([]byte, total+total/4)
	}
	for stream := range offsetBits {
		n, err := coder.Decode(d.scratch[at[stream]:end[stream]], src[used:])
		if err != nil {
			return 0, fmt.Errorf("%s: %w", StreamNames[stream], err)
		}
		used += n
	}
	if copy(d.scratch[at[offsetBits]:end[offsetBits]], src[used:]) < sizes[offsetBits] {
		return 0, errSizes
	}
	if layout == ThreeRepeats && bytes.IndexByte(d.scratch[at[offsets]:end[offsets]], 0) >= 0 {
		return 0, errZeroCode
	}
	at[offsetBits] *= 8
	d.at = at
	return used + sizes[offsetBits], d.expand(dst, end, layout, loopsOf(coder.Kernel))
}

func (d *Decoder) expand(dst []byte, end cursors, layout Layout, row *loops) error {
	at := &d.at
	out, hashed, last := 0, 0, 1
	d.recent = firstRecent
	for at[tokens] < end[tokens] {
		sequences := d.batch[:min(batchSize, end[tokens]-at[tokens])]
		row.join(sequences, d.scratch, at, last)
		last = int(sequences[len(sequences)-1][seqOffset])
		overran := at[literalOverflows] > end[literalOverflows] || at[matchOverflows] > end[matchOverflows]
		if overran || at[offsetBits] > 8*end[offsetBits] {
			return errStreamEnds
		}
		for resolved := layout == OneRepeat; ; resolved = true {
			var done, read int
			lits := d.scratch[at[literals]:end[literals]]
			if resolved {
				done, out, read = row.copy(dst, out, sequences, lits)
			} else {
				done, out, read = row.copyRepeats(dst, out, sequences, lits, &d.recent)
			}
			at[literals] += read
			if done == len(sequences) {
				break
			}
			// The fast loop stops at a sequence that is near the end, or wrong.
			s := sequences[done]
			if err := copyOne(dst, out, s, d.scratch[at[literals]:end[literals]]); err != nil {
				return err
			}
			at[literals] += int(s[seqLiterals])
			out += int(s[seqLiterals] + s[seqLength])
			sequences = sequences[done+1:]
		}
		d.hash(dst[hashed:out])
		hashed = out
	}
	rest := d.scratch[at[literals]:end[literals]]
	at[literals] = end[literals]
	at[offsetBits] = (at[offsetBits] + 7) / 8
	if *at != end || len(rest) != len(dst)-out {
		return errStreamEnds
	}
	copy(dst[out:], rest)
	d.hash(dst[hashed:])
	return nil
}

func (d *Decoder) hash(output []byte) {
	if d.Hash != nil {
		_, _ = d.Hash.Write(output) // it never fails
	}
}
