package parity

import (
	"context"
	"io"
	"sync"
)

// Protect reads source to its end, and writes the same parity file as a [Writer].
func Protect(ctx context.Context, out io.Writer, source io.Reader, options Options) error {
	w, err := NewWriter(out, options)
	if err != nil {
		return err
	}
	// One batch is read while the other is coded. Larger batches than a Writer's go over the sums less often.
	var batches [2][]byte
	var coding sync.WaitGroup
	left := w.coder.stripeSize()
	for turn := 0; ; turn = 1 - turn {
		if batches[turn] == nil {
			batches[turn] = newBuffer(2 * w.coder.batchSize())
		}
		wanted := min(len(batches[turn]), left)
		n, err := fill(ctx, source, batches[turn][:wanted])
		coding.Wait()
		if err != nil {
			return err
		}
		w.batch = batches[turn][:n]
		if n < wanted || w.err != nil {
			return w.Close()
		}
		left -= n
		if left == 0 {
			left = w.coder.stripeSize()
		}
		coding.Go(w.flush)
	}
}

// fill reads until b is full or the source ends. Unlike [io.ReadFull], it keeps a source's own
// [io.ErrUnexpectedEOF] apart from its end.
func fill(ctx context.Context, source io.Reader, b []byte) (int, error) {
	done := 0
	for done < len(b) {
		if ctx.Err() != nil {
			return done, context.Cause(ctx)
		}
		n, err := source.Read(b[done:])
		done += n
		if err == io.EOF {
			break
		}
		if err != nil {
			return done, err
		}
	}
	return done, nil
}
