package gitignore

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// This file takes the names from git's index. The layout is in gitformat-index(5).

const (
	maxIndexSize = 1 << 30 // for the file, and again for its names

	headerSize   = 12 // "DIRC", the version and the number of entries
	statSize     = 40 // what an entry starts with
	sha1Size     = 20
	sha256Size   = 32
	extendedFlag = 0x4000
	lengthMask   = 0x0fff
)

var errBadIndex = errors.New("it is damaged, or not an index that huffar can read")

// tracked holds the paths that an index has, sorted by their bytes.
type tracked []string

func (t tracked) has(path string, isDir bool) bool {
	_, found := slices.BinarySearch(t, path)
	if found || !isDir {
		return found
	}
	next, _ := slices.BinarySearch(t, path+"/")
	return next < len(t) && strings.HasPrefix(t[next], path+"/")
}

// readTracked joins the two files of a split index. Names that the later one removes still count,
// which errs on the side of keeping a file.
func readTracked(gitDir string, files Files) (tracked, error) {
	own, err := readIndex(gitDir+"/index", files)
	if isMissing(err) {
		return nil, nil // nothing was ever added
	}
	if err == nil && own.shared != "" {
		var shared index
		shared, err = readIndex(gitDir+"/"+own.shared, files)
		own.names = append(own.names, shared.names...)
	}
	slices.Sort(own.names)
	return own.names, err
}

type index struct {
	names  []string
	shared string // the file with the rest, if it is split
}

func readIndex(path string, files Files) (index, error) {
	data, err := files.Read(path, maxIndexSize, true)
	if err != nil {
		return index{}, err
	}
	// The file does not say which hash it uses, but with the wrong size its lengths do not add up.
	for _, hashSize := range []int{sha1Size, sha256Size} {
		parsed, ok := parseIndex(data, hashSize)
		if ok {
			return parsed, nil
		}
	}
	return index{}, errBadIndex
}

func parseIndex(data []byte, hashSize int) (parsed index, ok bool) {
	if len(data) < headerSize+hashSize || !bytes.HasPrefix(data, []byte("DIRC")) {
		return index{}, false
	}
	p := indexParser{
		rest:     data[headerSize : len(data)-hashSize],
		version:  binary.BigEndian.Uint32(data[4:]),
		hashSize: hashSize,
	}
	p.failed = p.version < 2 || p.version > 4
	name := ""
	total := 0
	for left := binary.BigEndian.Uint32(data[8:]); left > 0 && !p.failed; left-- {
		name = p.entry(name)
		parsed.names = append(parsed.names, name)
		total += len(name)
		p.failed = p.failed || total > maxIndexSize
	}
	for len(p.rest) > 0 && !p.failed {
		signature := string(p.take(4))
		extension := p.take(p.number(4))
		isSplit := signature == "link" && len(extension) >= hashSize
		if isSplit && len(bytes.Trim(extension[:hashSize], "\x00")) > 0 {
			parsed.shared = fmt.Sprintf("sharedindex.%x", extension[:hashSize])
		}
	}
	return parsed, !p.failed
}

// An indexParser gives empty values once it has failed.
type indexParser struct {
	rest     []byte
	version  uint32
	hashSize int
	failed   bool
}

func (p *indexParser) take(size int) []byte {
	if p.failed || size < 0 || size > len(p.rest) {
		p.failed = true
		return nil
	}
	taken := p.rest[:size]
	p.rest = p.rest[size:]
	return taken
}

func (p *indexParser) number(size int) int {
	n := 0
	for _, b := range p.take(size) {
		n = n<<8 | int(b)
	}
	return n
}

// entry returns the next entry's name. Version 4 gives that as a change to the one before.
func (p *indexParser) entry(previous string) string {
	before := len(p.rest)
	p.take(statSize + p.hashSize)
	flags := p.number(2)
	if flags&extendedFlag != 0 {
		p.take(2)
	}
	kept := ""
	if p.version == 4 {
		kept = p.shorten(previous)
	}
	name := kept + string(p.take(bytes.IndexByte(p.rest, 0)))
	ending := 1
	if p.version < 4 {
		const alignment = 8
		ending = alignment - (before-len(p.rest))%alignment
	}
	p.take(ending)
	p.failed = p.failed || min(len(name), lengthMask) != flags&lengthMask
	return name
}

// shorten reads how many bytes to drop from a name: 7 bits a byte, with 1 added at each step.
func (p *indexParser) shorten(name string) string {
	const more = 0x80
	b := p.number(1)
	dropped := b &^ more
	for b&more != 0 && dropped <= len(name) {
		b = p.number(1)
		dropped = (dropped+1)<<7 | b&^more
	}
	if dropped > len(name) {
		p.failed = true
		return ""
	}
	return name[:len(name)-dropped]
}
