package archive_test

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// A rendezvous is content that can be read only while another goroutine reads it too.
type rendezvous chan struct{}

func (r rendezvous) ReadAt(b []byte, _ int64) (int, error) {
	select {
	case r <- struct{}{}:
	case <-r:
	case <-time.After(time.Minute):
		return 0, errors.New("no second worker came")
	}
	clear(b)
	return len(b), nil
}

func TestPagesLeaveNoWorkerIdle(t *testing.T) {
	const blockSize, pages, pageEntries = 1 << 20, 8, 2048
	w, err := archive.NewWriter(t.Context(), io.Discard, archive.Options{Workers: 2, BlockSize: blockSize})
	Check(t, err)
	content := make(rendezvous)
	addBlock := func(name string) {
		_, err := w.AddAt(&archive.Entry{Name: name, Size: blockSize}, content, func(err error) {
			if err != nil {
				t.Error(err)
			}
		})
		Check(t, err)
	}
	addBlock("a")
	for i := range pages * pageEntries {
		_, err := w.Add(&archive.Entry{Name: fmt.Sprintf("b%05d", i)}, strings.NewReader(""))
		Check(t, err)
	}
	addBlock("c")
	Check(t, w.Close())
}
