package disk

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// maxMisstated bounds a file whose size is not to be believed, as in /proc. An entry gives its
// size before its content, so the file is read into memory first, and some such files never end.
const maxMisstated = 64 << 20

var errEndless = fmt.Errorf("its size is misstated, and it has over %d MiB", maxMisstated>>20)

// addMisstated archives all that the file gives, or else marks it incomplete.
func (c *creator) addMisstated(it *item) error {
	file, _, err := c.openFile(it.location)
	if err != nil {
		it.err = err
		return nil //nolint:nilerr // it costs only this file
	}
	defer file.Close()
	content, readErr := c.readToEnd(file)
	if readErr == nil {
		it.setContent(content)
		return c.addSmall(it)
	}

	// An entry that is a byte longer than its content is incomplete.
	it.info.Size = int64(len(content)) + 1
	it.changed = fmt.Errorf("it could not be read to its end, and is marked incomplete: %w", readErr)
	e := c.entryFor(it)
	if _, err := c.writer.Add(&e, bytes.NewReader(content)); !errors.Is(err, archive.ErrIncomplete) {
		return err
	}
	return nil
}

func (c *creator) readToEnd(file fsys.Handle) ([]byte, error) {
	var content []byte
	for len(content) <= maxMisstated && c.ctx.Err() == nil {
		content = slices.Grow(content, compareChunk)
		n, err := file.ReadNext(content[len(content):][:compareChunk])
		content = content[:len(content)+n]
		if n == 0 || err != nil {
			return content, err
		}
	}
	return content, errEndless
}
