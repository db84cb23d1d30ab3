package main

import (
	"bytes"
	"fmt"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/block"
)

// A compressor is a command that filters a stream with one thread.
type compressor struct {
	name, command string
	family        family
	slow          bool // it compresses each sample only once
}

// A family is the levels of one program.
type family string

const (
	huffarFamily family = "huffar"
	zstdFamily   family = "zstd"
	lz4Family    family = "lz4"
	xzFamily     family = "xz"
)

func huffarAt(level int) compressor {
	return compressor{
		name:    fmt.Sprint("level ", level),
		command: fmt.Sprintf("$HUFFAR pipe -q -j1 -l%d", level),
		family:  huffarFamily,
		slow:    level >= 5,
	}
}

// zstdAt turns off the threads for input and output, which have no core to run on.
func zstdAt(level int) compressor {
	return compressor{
		name:    fmt.Sprint("zstd -", level),
		command: fmt.Sprintf("zstd -q --single-thread --no-asyncio --check -%d", level),
		family:  zstdFamily,
		slow:    level >= 19,
	}
}

var (
	lz4 = compressor{name: "lz4", command: "lz4 -q", family: lz4Family}
	xz  = compressor{name: "xz", command: "xz -6 -T1", family: xzFamily, slow: true}

	// compressors take their turns in this order, so each level runs next to its peer.
	compressors = []compressor{
		huffarAt(1), lz4,
		huffarAt(2), zstdAt(1),
		huffarAt(3), zstdAt(3),
		huffarAt(4), zstdAt(9),
		zstdAt(19), huffarAt(5), xz,
	}
)

// A decoder fills dst from one compressed stream, and tests the checksum of the decoded bytes.
// It keeps its buffers from one call to the next.
type decoder func(dst []byte) error

// decoderFor returns nil for a family whose decoding is not timed.
func decoderFor(f family, compressed []byte) (decoder, error) {
	switch f {
	case huffarFamily:
		return blockDecoder(compressed)
	case zstdFamily:
		return zstdDecoder(compressed), nil
	}
	return nil, nil
}

// blockStart is where the encoded block starts in its frame: after the header, and an empty list of gaps.
const blockStart = 36 + 1

// blockDecoder decodes the blocks of an archive that "huffar pipe" wrote.
func blockDecoder(compressed []byte) (decoder, error) {
	reader, err := archive.NewReader(bytes.NewReader(compressed), int64(len(compressed)))
	if err != nil {
		return nil, err
	}
	blocks := make([]archive.BlockInfo, reader.Info().Blocks)
	for number := range blocks {
		blocks[number], err = reader.BlockInfo(int64(number))
		if err != nil {
			return nil, err
		}
	}
	var d block.Decoder
	return func(dst []byte) error {
		for number, b := range blocks {
			frame := compressed[b.Frame.Offset:][:b.Frame.Length]
			if err := d.Decode(dst[:b.Size], frame[blockStart:], uint64(number)); err != nil {
				return err
			}
			dst = dst[b.Size:]
		}
		return nil
	}, nil
}
