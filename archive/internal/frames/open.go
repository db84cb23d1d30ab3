package frames

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/sniff"
)

// Open reads the footer and the root of the archive that is the first size bytes of source.
func Open(source io.ReaderAt, size int64) (*Indexed, error) {
	if size < format.HeaderSize+format.FooterSize {
		return nil, diagnose(source, size, format.ErrNoFooter)
	}
	var footer [format.FooterSize]byte
	footerOffset := size - format.FooterSize
	if err := ReadAt(source, footer[:], footerOffset); err != nil {
		return nil, err
	}
	parameters, where, err := format.ParseFooter(footer[:], footerOffset)
	if errors.Is(err, format.ErrChecksum) {
		err = cmp.Or(findJoin(source, format.FooterShift(footer[:], footerOffset)), err)
	}
	if err != nil {
		return nil, diagnose(source, size, err)
	}

	file := File{Source: source, Size: size, BlockSize: parameters.BlockSize}
	frame, err := file.Fetch(nil, where, format.KindRoot, 0)
	if err != nil {
		return nil, err
	}
	root, err := frame.ParseRoot()
	if err != nil {
		return nil, err
	}
	return &Indexed{
		File:      file,
		Root:      root,
		RootFrame: format.BlockRef{Frame: where, Sum: frame.Sum},
		tables:    NewLRU[int64, []format.Row](cachedTables),
		parts:     new(Parts),
	}, nil
}

// findJoin returns an error if a second archive starts at offset.
func findJoin(source io.ReaderAt, offset int64) error {
	var magic [len(format.HeaderMagic)]byte
	if offset == 0 || ReadAt(source, magic[:], offset) != nil || string(magic[:]) != format.HeaderMagic {
		return nil //nolint:nilerr // the caller has an error already
	}
	return format.Damaged("the footer", format.At(format.ErrJoined, offset))
}

// diagnose says why a file has no sound footer, by looking at its start.
func diagnose(source io.ReaderAt, size int64, footerErr error) error {
	head := make([]byte, max(0, min(size, sniff.Size)))
	if err := ReadAt(source, head, 0); err != nil {
		return err
	}
	if err := format.Identify(head); err != nil {
		return err
	}
	if len(head) >= format.HeaderSize {
		if _, err := format.ParseHeader(head); errors.Is(err, format.ErrNewer) {
			return err
		}
	}
	switch {
	case !errors.Is(footerErr, format.ErrNoFooter):
		return footerErr
	case format.StartsLikeArchive(head):
		const message = "%w, or its end is overwritten or added to: there is no footer before byte %d"
		return fmt.Errorf(message, format.ErrTruncated, size)
	}
	return format.ErrNotArchive
}
