package format

import (
	"errors"
	"fmt"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/archive/internal/sniff"
)

// The header and the footer are in docs/format.md, "Header and footer". Both hold the
// parameters, so that a reader may start from either end.
const (
	HeaderMagic = sniff.Magic
	footerMagic = sniff.EndMagic

	// Version is the latest that this package knows.
	Version = 1

	// In both, 8 bytes come before the parameters, and the checksum follows them.
	parametersAt = 8
	checksumAt   = parametersAt + 12

	HeaderSize = checksumAt + 8
	FooterSize = checksumAt + 8 + 8 // its magic comes last
)

// Parameters are what a reader must understand before it reads a frame.
type Parameters struct {
	Version   uint16
	Required  uint16 // flags that a reader must know; none is defined
	Optional  uint32 // flags that a reader may ignore; none is defined
	BlockSize int
}

func (p Parameters) append(b []byte) []byte {
	b = le.AppendUint16(b, p.Version)
	b = le.AppendUint16(b, p.Required)
	b = le.AppendUint32(b, p.Optional)
	return le.AppendUint32(b, uint32(p.BlockSize))
}

func parseParameters(b []byte) (Parameters, error) {
	p := Parameters{
		Version:   le.Uint16(b),
		Required:  le.Uint16(b[2:]),
		Optional:  le.Uint32(b[4:]),
		BlockSize: int(le.Uint32(b[8:])),
	}
	switch {
	case p.Version > Version:
		return p, fmt.Errorf("%w: format version %d", ErrNewer, p.Version)
	case p.Required != 0:
		return p, fmt.Errorf("%w: it needs features %#x", ErrNewer, p.Required)
	case p.Version == 0:
		return p, errors.New("format version 0")
	}
	return p, CheckBlockSize(p.BlockSize)
}

// CheckBlockSize returns an error for a size that is outside the limits.
func CheckBlockSize(size int) error {
	if size < MinBlockSize || size > MaxBlockSize {
		return fmt.Errorf("a block size of %d bytes is outside the limits of 4 KiB and 16 MiB", size)
	}
	return nil
}

// Header returns the header of an archive.
func (p Parameters) Header() []byte {
	b := p.append([]byte(HeaderMagic))
	return le.AppendUint64(b, xxh3.Hash(b))
}

// ParseHeader reads the first HeaderSize bytes of b.
func ParseHeader(b []byte) (Parameters, error) {
	sound := xxh3.Hash(b[:checksumAt]) == le.Uint64(b[checksumAt:])
	marked := string(b[:parametersAt]) == HeaderMagic
	if !sound || !marked {
		return Parameters{}, Damaged("the header", ErrChecksum)
	}
	p, err := parseParameters(b[parametersAt:])
	if err != nil {
		return Parameters{}, Damaged("the header", err)
	}
	return p, nil
}

// Footer returns the footer that goes at offset. Its checksum binds it to that place, so that
// an archive stored inside another is never taken for it.
func (p Parameters) Footer(rootOffset, offset int64) []byte {
	b := le.AppendUint64(nil, uint64(rootOffset))
	b = p.append(b)
	b = le.AppendUint64(b, xxh3.HashSeed(b, uint64(offset)))
	return append(b, footerMagic...)
}

// ErrNoFooter is for bytes that have neither a footer's checksum nor its magic.
var ErrNoFooter = errors.New("no footer")

// ParseFooter returns the parameters and where the root's frame is.
func ParseFooter(b []byte, offset int64) (Parameters, Range, error) {
	sound := xxh3.HashSeed(b[:checksumAt], uint64(offset)) == le.Uint64(b[checksumAt:])
	marked := string(b[checksumAt+8:]) == footerMagic
	if !sound && !marked {
		return Parameters{}, Range{}, ErrNoFooter
	}
	p, err := parseParameters(b[parametersAt:])
	root := int64(le.Uint64(b))
	switch {
	case !sound || !marked:
		err = ErrChecksum
	case err != nil:
	case root < HeaderSize || root > offset-FrameHeaderSize:
		err = errors.New("the root is outside the file")
	case offset-root-FrameHeaderSize > MaxRootSize:
		err = errors.New("the root is over the limit of 1 GiB")
	}
	if err != nil {
		return Parameters{}, Range{}, Damaged("the footer", At(err, offset))
	}
	return p, Range{root, offset - root}, nil
}

// FooterShift returns how far a footer at offset is from where it was written, or 0 if that is not
// found. It looks only behind a small root, as that of a stream is.
func FooterShift(b []byte, offset int64) int64 {
	const smallRoot = 64 << 10
	root := int64(le.Uint64(b))
	for own := root; 0 < root && own < offset && own-root < smallRoot; own++ {
		if xxh3.HashSeed(b[:checksumAt], uint64(own)) == le.Uint64(b[checksumAt:]) {
			return offset - own
		}
	}
	return 0
}

// Identify says what a file is, by its first bytes, if it is certainly not an archive.
func Identify(head []byte) error {
	if len(head) == 0 {
		return fmt.Errorf("%w: it is empty", ErrNotArchive)
	}
	other := sniff.Format(head)
	if other != "" && !StartsLikeArchive(head) {
		return ForeignError(other)
	}
	return nil
}

// StartsLikeArchive reports whether head is the start of a header's magic, or has all of it.
func StartsLikeArchive(head []byte) bool {
	n := min(len(head), len(HeaderMagic))
	return n > 0 && string(head[:n]) == HeaderMagic[:n]
}
