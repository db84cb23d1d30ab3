package tarfile

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"
)

// ErrNoEnd is for a tar that stops after an entry's content, without an end marker.
var ErrNoEnd = errors.New("the tar has no end marker, so it may be truncated")

// Limits. Memory is taken only as the bytes that need it arrive.
const (
	// MaxExtents limits a sparse file's map.
	MaxExtents = 1 << 23

	maxSize     = 1<<62 - 1 // so that the sum of two does not overflow
	maxLongName = 1 << 20
	bufferSize  = 128 << 10
)

// A Reader gives a tar's entries in order, and after each header that entry's data.
type Reader struct {
	in      *bufio.Reader
	offset  int64
	left    int64 // of the entry's data
	block   block
	globals records
}

// NewReader returns a Reader for the tar in r. It reads ahead.
func NewReader(r io.Reader) *Reader {
	return &Reader{in: bufio.NewReaderSize(r, bufferSize)}
}

// Offset returns the position in the tar of the next byte.
func (r *Reader) Offset() int64 { return r.offset }

// Read gives the entry's data, without its holes. It fails with io.ErrUnexpectedEOF if the tar is cut there.
func (r *Reader) Read(b []byte) (int, error) {
	if r.left == 0 {
		return 0, io.EOF
	}
	n, err := r.in.Read(b[:min(int64(len(b)), r.left)])
	r.offset += int64(n)
	r.left -= int64(n)
	if r.left == 0 && err == io.EOF {
		return n, nil
	}
	return n, unexpected(err)
}

func unexpected(err error) error {
	if err == io.EOF {
		return io.ErrUnexpectedEOF
	}
	return err
}

// readByte is Read for one byte that must be there.
func (r *Reader) readByte() (byte, error) {
	if r.left == 0 {
		return 0, errors.New("an extended header or a sparse map runs past its size")
	}
	c, err := r.in.ReadByte()
	if err != nil {
		return 0, unexpected(err)
	}
	r.offset++
	r.left--
	return c, nil
}

// readText is Read for size bytes that must be there.
func (r *Reader) readText(size int64) (string, error) {
	if size <= bufferSize {
		text := make([]byte, size)
		_, err := io.ReadFull(r, text)
		return string(text), unexpected(err)
	}
	var text strings.Builder
	_, err := io.CopyN(&text, r, size)
	return text.String(), unexpected(err)
}

// nextBlock passes over the rest of the data and its padding, and reads a block.
// It returns io.EOF if the tar stops before any of the block but zeros.
func (r *Reader) nextBlock() error {
	if _, err := io.Copy(io.Discard, r); err != nil {
		return err
	}
	skipped, err := r.in.Discard(int(padding(r.offset)))
	r.offset += int64(skipped)
	if err != nil {
		return err
	}
	head, err := r.in.Peek(BlockSize)
	copy(r.block[:], head)
	r.offset += int64(len(head))
	if err == io.EOF && !allZero(head) {
		return io.ErrUnexpectedEOF
	}
	_, _ = r.in.Discard(len(head)) // it is buffered
	return err
}

func padding(size int64) int64 { return -size & (BlockSize - 1) }

func allZero(b []byte) bool { return bytes.Count(b, []byte{0}) == len(b) }

// extension is what precedes an entry's own header.
type extension struct {
	present      bool
	name, target string
	records      records
	sparse       sparseMap
}

// Next returns the next entry's header. At the end marker it returns io.EOF.
func (r *Reader) Next() (*Header, error) {
	var ext extension
	for {
		err := r.nextBlock()
		switch {
		case ext.present && (err == io.EOF || err == nil && r.block.isZero()):
			return nil, errors.New("an extended header has no entry after it")
		case err == io.EOF:
			return nil, ErrNoEnd
		case err != nil:
			return nil, err
		case r.block.isZero():
			return nil, r.end()
		}
		h, err := r.block.header()
		if err != nil {
			return nil, err
		}
		r.left = h.Size
		if h.Size < 0 || h.Size > maxSize {
			return nil, errors.New("a header's size is out of range")
		}
		switch h.Type {
		case typeGlobal:
			err = r.readGlobals()
		case typePAX, typeSolarisPAX:
			err = r.readRecords(&ext.records, &ext.sparse)
		case typeLongName:
			ext.name, err = r.readLongName()
		case typeLongLink:
			ext.target, err = r.readLongName()
		default:
			return h, r.complete(h, &ext)
		}
		if err != nil {
			return nil, err
		}
		ext.present = ext.present || h.Type != typeGlobal
	}
}

// end checks the second block of the end marker, which some tars leave out.
func (r *Reader) end() error {
	err := r.nextBlock()
	if err == nil && !r.block.isZero() {
		return errors.New("a block of zeros stands where a header belongs")
	}
	return cmp.Or(err, io.EOF)
}

// Drain reads all that follows the end marker, and reports whether it is only padding.
func (r *Reader) Drain() (onlyZeros bool, err error) {
	onlyZeros = true
	for err == nil {
		var rest []byte
		rest, err = r.in.Peek(bufferSize)
		onlyZeros = onlyZeros && allZero(rest)
		_, _ = r.in.Discard(len(rest)) // it is buffered
	}
	if err == io.EOF {
		err = nil
	}
	return onlyZeros, err
}

func (r *Reader) readLongName() (string, error) {
	if r.left > maxLongName {
		return "", fmt.Errorf("a name is over %d bytes", maxLongName)
	}
	text, err := r.readText(r.left)
	name, _, _ := strings.Cut(text, "\x00")
	return name, err
}

// complete applies the extensions to h, and leaves the Reader at the entry's content.
func (r *Reader) complete(h *Header, ext *extension) error {
	h.Name = cmp.Or(ext.name, h.Name)
	h.Target = cmp.Or(ext.target, h.Target)
	h.Records = r.globals.with(ext.records.values)
	if err := h.applyRecords(); err != nil {
		return err
	}
	r.settleType(h)
	r.left = h.Size
	r.refuseParts(h)
	switch {
	case h.Refusal != nil: // Next passes over its data
	case h.Type == typeSparse:
		h.Type = TypeFile
		return r.readOldSparse(h)
	case h.Type == TypeFile:
		return r.readPAXSparse(h, &ext.sparse)
	}
	return nil //nolint:nilerr // a refusal costs only this entry
}

// settleType gives regular files one type, and leaves a size only to an entry that has data.
func (r *Reader) settleType(h *Header) {
	switch h.Type {
	case TypeFile, typeOldFile, typeContiguous:
		h.Type = TypeFile
		// Before ustar, only the slash told of a directory.
		if strings.HasSuffix(h.Name, "/") && !r.dataFollows(h.Size) {
			h.Type = TypeDir
			h.Size = 0
		}
	case TypeHardLink:
		if !r.block.isPOSIX() || !r.dataFollows(h.Size) {
			h.Size = 0
		}
	case TypeSymlink, TypeChar, TypeBlock, TypeDir, TypeFifo:
		h.Size = 0
	}
}

// dataFollows looks ahead, for an entry whose size some tars give without the data and others with it.
// Without it, a header or the end marker comes next.
func (r *Reader) dataFollows(size int64) bool {
	if size == 0 {
		return false
	}
	ahead, _ := r.in.Peek(int(min(size+padding(size)+BlockSize, bufferSize))) // an error comes again when it is read
	return !IsHeader(ahead) && !allZero(ahead)
}

// refuseParts marks an entry whose data is not the whole content of a file.
func (r *Reader) refuseParts(h *Header) {
	// A pax volume names the file that it continues in a global header, which is for one entry only.
	const volumeKey = "GNU.volume."
	continued, isContinued := h.Records[volumeKey+"filename"]
	switch {
	case h.Type == typeContinuation || isContinued:
		h.Name = cmp.Or(continued, h.Name)
		h.Refusal = errors.New("it continues a file from an earlier volume of a multi-volume tar")
		for _, key := range []string{"filename", "size", "offset"} {
			r.globals.remove(volumeKey + key)
		}
	case h.Type == typeRenames:
		h.Refusal = errors.New("it is an old GNU list of files to rename (tar type N)")
	case h.Type == typeSolarisXattr:
		h.Refusal = errors.New("it is a Solaris extended attribute (tar type E)")
	case h.Type == typeInodeOnly:
		h.Refusal = errors.New("the tar has its metadata without its content (tar type I)")
	}
}
