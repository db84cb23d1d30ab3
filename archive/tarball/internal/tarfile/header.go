// Package tarfile reads tars: V7, ustar, pax, GNU and star. Unlike the standard library's reader,
// it gives a sparse file's map, takes maps of millions of extents, and applies global headers.
package tarfile

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"
)

// BlockSize is the unit of a tar.
const BlockSize = 512

// The types of entry.
const (
	TypeFile       = '0'
	TypeHardLink   = '1'
	TypeSymlink    = '2'
	TypeChar       = '3'
	TypeBlock      = '4'
	TypeDir        = '5'
	TypeFifo       = '6'
	TypeSolarisACL = 'A' // its data is the ACL of the next entry
	TypeDumpDir    = 'D' // a directory, whose data lists what it held at an incremental dump
	TypeLabel      = 'V'
)

// A Reader turns these into the types above, or into a Refusal.
const (
	typeOldFile      = 0
	typeContiguous   = '7'
	typeSparse       = 'S'
	typePAX          = 'x'
	typeSolarisPAX   = 'X'
	typeGlobal       = 'g'
	typeLongName     = 'L'
	typeLongLink     = 'K'
	typeContinuation = 'M'
	typeRenames      = 'N'
	typeSolarisXattr = 'E'
	typeInodeOnly    = 'I'
)

// A Header describes an entry, with all extended and global headers applied.
type Header struct {
	Type         byte
	Name, Target string
	Mode         int64
	UID, GID     int64
	User, Group  string
	ModTime      time.Time
	Major, Minor int64
	// Size is that of the file, holes included.
	Size int64
	// Holes are in order, not empty, and do not touch. The Reader gives the bytes between them.
	Holes []Range
	// Records has the pax records that no field above stands for.
	Records map[string]string
	// Refusal says why the entry's data is not a file's content. Later entries can still be read.
	Refusal error
}

// A Range is a run of a file's bytes.
type Range struct{ Offset, Length int64 }

// End returns the offset just past r.
func (r Range) End() int64 { return r.Offset + r.Length }

type block [BlockSize]byte

// A field is a place in a header block.
type field struct{ at, size int }

var (
	nameField     = field{0, 100}
	modeField     = field{100, 8}
	uidField      = field{108, 8}
	gidField      = field{116, 8}
	sizeField     = field{124, 12}
	timeField     = field{136, 12}
	checksumField = field{148, 8}
	targetField   = field{157, 100}
	magicField    = field{257, 8}
	userField     = field{265, 32}
	groupField    = field{297, 32}
	majorField    = field{329, 8}
	minorField    = field{337, 8}
	prefixField   = field{345, 155}

	starPrefixField = field{345, 131}
	starMagicField  = field{508, 4}
	gnuAccessField  = field{345, 12}
	gnuChangeField  = field{357, 12}
)

const typeAt = 156

func (b *block) bytes(f field) []byte { return b[f.at : f.at+f.size] }

func (b *block) text(f field) string { return untilNUL(b.bytes(f)) }

func untilNUL(b []byte) string {
	text, _, _ := bytes.Cut(b, []byte{0})
	return string(text)
}

func (b *block) isZero() bool  { return *b == block{} }
func (b *block) isPOSIX() bool { return bytes.HasPrefix(b.bytes(magicField), []byte("ustar\x00")) }
func (b *block) isGNU() bool   { return string(b.bytes(magicField)) == "ustar  \x00" }

// IsHeader reports whether data begins with a block that has a header's checksum.
func IsHeader(data []byte) bool {
	if len(data) < BlockSize {
		return false
	}
	b := (*block)(data)
	recorded, ok := parseNumber(b.bytes(checksumField))
	// Some old tars summed signed bytes. The field itself counts as spaces.
	unsigned := int64(' ' * checksumField.size)
	signed := unsigned
	for _, part := range [][]byte{b[:checksumField.at], b[checksumField.at+checksumField.size:]} {
		for _, c := range part {
			unsigned += int64(c)
			signed += int64(int8(c))
		}
	}
	return ok && (recorded == unsigned || recorded == signed)
}

// parseNumber reads octal digits, or base 256 in two's complement if the first bit is set.
func parseNumber(b []byte) (n int64, ok bool) {
	if b[0]&0x80 == 0 {
		digits, _, _ := bytes.Cut(bytes.TrimLeft(b, " \x00"), []byte{0})
		digits = bytes.TrimRight(digits, " ")
		if len(digits) == 0 {
			return 0, true
		}
		octal, err := strconv.ParseUint(string(digits), 8, 63)
		return int64(octal), err == nil
	}
	n = int64(int8(b[0]<<1) >> 1) // the second bit is the sign
	for _, c := range b[1:] {
		if n > math.MaxInt64>>8 || n < math.MinInt64>>8 {
			return 0, false
		}
		n = n<<8 | int64(c)
	}
	return n, true
}

// A fieldParser remembers the first field that is not a number.
type fieldParser struct {
	*block
	err error
}

func (p *fieldParser) number(f field, what string) int64 {
	n, ok := parseNumber(p.bytes(f))
	if !ok && p.err == nil {
		p.err = fmt.Errorf("a header's %s is not a number", what)
	}
	return n
}

// header returns what the block alone says.
func (b *block) header() (*Header, error) {
	if !IsHeader(b[:]) {
		return nil, errors.New("a header has the wrong checksum")
	}
	p := fieldParser{block: b}
	h := &Header{
		Type:    b[typeAt],
		Name:    b.text(nameField),
		Target:  b.text(targetField),
		Mode:    p.number(modeField, "mode"),
		UID:     p.number(uidField, "user ID"),
		GID:     p.number(gidField, "group ID"),
		Size:    p.number(sizeField, "size"),
		ModTime: time.Unix(p.number(timeField, "time"), 0),
	}
	if !b.isPOSIX() && !b.isGNU() {
		return h, p.err
	}
	h.User = b.text(userField)
	h.Group = b.text(groupField)
	if h.Type == TypeChar || h.Type == TypeBlock {
		h.Major = p.number(majorField, "major number")
		h.Minor = p.number(minorField, "minor number")
	}
	prefix := b.prefix()
	if prefix != "" {
		h.Name = prefix + "/" + h.Name
	}
	return h, p.err
}

// prefix returns the directories that did not fit in the name's own field.
func (b *block) prefix() string {
	if b.isGNU() {
		// GNU keeps two times here, but Go before 1.8 wrote a prefix under GNU's magic.
		_, hasAccessTime := parseNumber(b.bytes(gnuAccessField))
		_, hasChangeTime := parseNumber(b.bytes(gnuChangeField))
		if hasAccessTime && hasChangeTime || b[prefixField.at] >= 0x80 {
			return ""
		}
	} else if string(b.bytes(starMagicField)) == "tar\x00" {
		return b.text(starPrefixField)
	}
	return b.text(prefixField)
}
