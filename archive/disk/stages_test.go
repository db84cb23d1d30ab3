package disk

import (
	"context"
	"io"
	"iter"
	"os"
	"testing"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/block"
)

// stopwatch adds up the time spent writing to a file.
type stopwatch struct {
	io.Writer
	spent time.Duration
}

func (s *stopwatch) Write(b []byte) (int, error) {
	start := time.Now()
	defer func() { s.spent += time.Since(start) }()
	return s.Writer.Write(b)
}

// BenchmarkSerialStages times each stage that runs on one goroutine, by itself, on the tree that
// HUFFAR_BENCH_TREE names. It holds the tree's small files in memory.
func BenchmarkSerialStages(b *testing.B) {
	tree := os.Getenv("HUFFAR_BENCH_TREE")
	if tree == "" {
		b.Skip("HUFFAR_BENCH_TREE is not set")
	}
	check := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	report := func(stage string, spent time.Duration) { b.ReportMetric(spent.Seconds(), stage) }
	f, roots := newFeed(b.Context(), &CreateOptions{Dir: tree}), []root{{path: tree, name: "tree"}}
	defer f.close()

	start := time.Now()
	f.walk(roots, func(*item) {})
	report("walk", time.Since(start))

	// Each batch is laid out right after it is read. The Writer only stores, and is drained
	// off the clock, so that waiting for its workers does not count.
	w, err := archive.NewWriter(b.Context(), io.Discard, archive.Options{Level: block.Store, Workers: 64})
	check(err)
	defer w.Abort()
	c := newCreator(f, w)
	m := newMatcher(f, &c.ahead)
	var spent time.Duration
	for open := range f.start(roots, (*reader).readBatch) {
		<-open.ready
		m.matchBatch(open)
		<-open.ready
		start := time.Now()
		check(c.layOut(open))
		spent += time.Since(start)
		check(w.Wait())
		f.release(open)
	}
	report("layout", spent)

	file, err := os.Create(b.TempDir() + "/archive")
	check(err)
	defer file.Close()
	out := &stopwatch{Writer: file}
	w, err = archive.NewWriter(b.Context(), out, archive.Options{Workers: 1})
	check(err)
	_, err = Create(b.Context(), w, []string{"."}, CreateOptions{Dir: tree, Workers: 1})
	check(err)
	check(w.Close())
	report("write", out.spent)

	// Extracting only the directories and links leaves the work that is not the workers'.
	r, err := archive.Open(file.Name())
	check(err)
	defer r.Close()
	start = time.Now()
	_, err = Extract(b.Context(), withoutFiles{r}, b.TempDir(), ExtractOptions{})
	check(err)
	report("dispatch", time.Since(start))
}

type withoutFiles struct{ *archive.Reader }

func (s withoutFiles) Entries(ctx context.Context) iter.Seq2[*archive.Entry, error] {
	return func(yield func(*archive.Entry, error) bool) {
		for e, err := range s.Reader.Entries(ctx) {
			if (err != nil || !e.Mode.IsRegular()) && !yield(e, err) {
				return
			}
		}
	}
}
