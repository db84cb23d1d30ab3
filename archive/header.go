package archive

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/archive/internal/sniff"
)

// The header and the footer are in docs/format.md, "Header and footer". Both hold the
// parameters, so that a reader may start from either end.
const (
	headerMagic = sniff.Magic
	footerMagic = "\x89HFAend\n"

	formatVersion = 1

	parametersSize = 12
	headerSize     = 8 + parametersSize + 8
	footerSize     = 8 + parametersSize + 8 + 8
)

var (
	le = binary.LittleEndian

	errChecksum = errors.New("checksum mismatch")
)

// parameters are what a reader must understand before it reads a frame.
type parameters struct {
	version   uint16
	required  uint16 // flags that a reader must know; none is defined
	optional  uint32 // flags that a reader may ignore; none is defined
	blockSize int
}

func (p parameters) append(b []byte) []byte {
	b = le.AppendUint16(le.AppendUint16(b, p.version), p.required)
	return le.AppendUint32(le.AppendUint32(b, p.optional), uint32(p.blockSize))
}

func parseParameters(b []byte) (parameters, error) {
	p := parameters{le.Uint16(b), le.Uint16(b[2:]), le.Uint32(b[4:]), int(le.Uint32(b[8:]))}
	switch {
	case p.version > formatVersion:
		return p, fmt.Errorf("%w: format version %d", ErrNewer, p.version)
	case p.required != 0:
		return p, fmt.Errorf("%w: it needs features %#x", ErrNewer, p.required)
	case p.version == 0:
		return p, errors.New("format version 0")
	}
	return p, checkBlockSize(p.blockSize)
}

func checkBlockSize(size int) error {
	if size < MinBlockSize || size > MaxBlockSize {
		return fmt.Errorf("a block size of %d bytes is outside the limits of 4 KiB and 16 MiB", size)
	}
	return nil
}

func appendHeader(b []byte, p parameters) []byte {
	start := len(b)
	b = p.append(append(b, headerMagic...))
	return le.AppendUint64(b, xxh3.Hash(b[start:]))
}

func parseHeader(b []byte) (parameters, error) {
	if xxh3.Hash(b[:headerSize-8]) != le.Uint64(b[headerSize-8:]) || string(b[:8]) != headerMagic {
		return parameters{}, damaged("the header", errChecksum)
	}
	p, err := parseParameters(b[8:])
	if err != nil {
		return parameters{}, damaged("the header", err)
	}
	return p, nil
}

// appendFooter binds the footer to its offset, so that an archive stored inside another
// is never taken for it.
func appendFooter(b []byte, p parameters, rootOffset, offset int64) []byte {
	start := len(b)
	b = p.append(le.AppendUint64(b, uint64(rootOffset)))
	return append(le.AppendUint64(b, xxh3.HashSeed(b[start:], uint64(offset))), footerMagic...)
}

// errNoFooter is for bytes that have neither a footer's checksum nor its magic.
var errNoFooter = errors.New("no footer")

// parseFooter returns the parameters and where the root's frame is.
func parseFooter(b []byte, offset int64) (parameters, Range, error) {
	const summed = 8 + parametersSize
	sound, marked := xxh3.HashSeed(b[:summed], uint64(offset)) == le.Uint64(b[summed:]), string(b[summed+8:]) == footerMagic
	if !sound && !marked {
		return parameters{}, Range{}, errNoFooter
	}
	p, err := parseParameters(b[8:])
	root := int64(le.Uint64(b))
	switch {
	case !sound || !marked:
		err = errChecksum
	case err == nil && (root < headerSize || root > offset-frameHeaderSize):
		err = errors.New("the root is outside the file")
	case err == nil && offset-root-frameHeaderSize > maxRootSize:
		err = errors.New("the root is over the limit of 1 GiB")
	}
	if err != nil {
		return parameters{}, Range{}, damaged("the footer", at(err, offset))
	}
	return p, Range{root, offset - root}, nil
}

// identify says what a file is, by its first bytes, if it is certainly not an archive.
func identify(head []byte) error {
	if len(head) == 0 {
		return fmt.Errorf("%w: it is empty", ErrNotArchive)
	}
	if format := sniff.Format(head); format != "" && !startsLikeArchive(head) {
		return &ForeignError{format}
	}
	return nil
}

func startsLikeArchive(head []byte) bool {
	n := min(len(head), len(headerMagic))
	return n > 0 && string(head[:n]) == headerMagic[:n]
}
