package combine

import (
	"bytes"
	"io"

	"github.com/huffar/huffar/archive"
)

// heldBytes of a file are held back before it is added, since a Writer cannot take an entry back.
const heldBytes = 8 << 20

// A transfer hands one file at a time from an Unpacker, which pushes, to a Writer, which pulls.
type transfer struct {
	writer *archive.Writer
	taken  int64
	held   []byte

	// These are set while a goroutine adds a large file.
	pipe   *io.PipeWriter
	result chan addition
}

type addition struct {
	ref archive.Ref
	err error
}

// pastHoles is content that lacks its holes, so that there is nothing to seek over.
type pastHoles struct{ io.Reader }

func (pastHoles) Seek(int64, int) (int64, error) { return 0, nil }

// take takes the next bytes of e's content. After the last, it returns what the Writer did.
func (t *transfer) take(e *archive.Entry, data []byte) (ref archive.Ref, whole bool, err error) {
	t.taken += int64(len(data))
	whole = t.taken == e.ContentSize()
	switch {
	case t.pipe == nil && whole:
		ref, err = t.writer.Add(e, t.heldAnd(bytes.NewReader(data)))
		t.reset()
		return ref, true, err
	case t.pipe == nil && t.taken <= heldBytes:
		t.held = append(t.held, data...)
		return ref, false, nil
	case t.pipe == nil:
		t.start(e)
	}
	if _, err := t.pipe.Write(data); err != nil || !whole {
		return ref, false, err
	}
	done := <-t.result
	t.reset()
	return done.ref, true, done.err
}

func (t *transfer) heldAnd(rest io.Reader) io.Reader {
	return pastHoles{io.MultiReader(bytes.NewReader(t.held), rest)}
}

func (t *transfer) start(e *archive.Entry) {
	rest, pipe := io.Pipe()
	content := t.heldAnd(rest)
	t.pipe = pipe
	t.result = make(chan addition, 1)
	go func() {
		ref, err := t.writer.Add(e, content)
		rest.CloseWithError(err)
		t.result <- addition{ref, err}
	}()
}

// abandon gives up the file, if there is one, and reports whether the Writer already has its entry.
func (t *transfer) abandon() (added bool) {
	added = t.pipe != nil
	if added {
		t.pipe.CloseWithError(io.ErrUnexpectedEOF)
		<-t.result // a Writer that has failed says so again at its next call
	}
	t.reset()
	return added
}

func (t *transfer) reset() { *t = transfer{writer: t.writer, held: t.held[:0]} }
