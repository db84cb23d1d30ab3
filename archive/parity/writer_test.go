package parity

import (
	"bytes"
	"context"
	"errors"
	"io"
	"math"
	"slices"
	"testing"
	"testing/iotest"
)

func TestBytesDependOnNeitherWorkersNorWrites(t *testing.T) {
	data := noise(1, 11*mib+17)
	want := protect(t, data, 5)
	for workers, size := range []int{7, 4097, 5 * mib, len(data)} {
		var out bytes.Buffer
		w, err := NewWriter(&out, Options{Workers: workers})
		must(t, err)
		for piece := range slices.Chunk(data, size) {
			_, err := w.Write(piece)
			must(t, err)
		}
		must(t, w.Close())
		must(t, w.Close())
		if _, err := w.Write(data); err == nil || !bytes.Equal(out.Bytes(), want) {
			t.Errorf("writes of %d bytes give other parity, or are taken after Close", size)
		}
	}
}

func TestFivePercentIsAtMostFiveAndAHalf(t *testing.T) {
	s, err := Options{}.shape()
	must(t, err)
	for size := 250_000; size <= 2*s.stripeSize(); size += 1 + size/2000 {
		whole := stripe{shape: s, size: size}
		if size < s.batchSize() {
			whole.shape = s.fitted(size)
		}
		if int64(whole.sectionSize())*1000 > int64(size)*55 {
			t.Fatalf("%d bytes take %d of parity", size, whole.sectionSize())
		}
	}
	for size, most := range map[int]int{0: 112, 100: 300, 10_000: 2000, 100_000: 6000, 327_680: 18_022} {
		got := len(protect(t, noise(2, size), 5))
		if got > most {
			t.Errorf("%d bytes take %d of parity", size, got)
		}
	}
}

func TestEveryPercentIsWithinTheLimits(t *testing.T) {
	for rate := minRate; rate <= fullRate; rate++ {
		s, err := Options{Percent: float64(rate) / 100}.shape()
		must(t, err)
		for _, s := range []shape{s, s.fitted(1), s.fitted(s.batchSize() - 1)} {
			fault := stripe{shape: s, size: s.stripeSize()}.fault(0)
			if fault != "" || s.rate != rate || s.batchSize() == 0 {
				t.Fatalf("%+v has %q", s, fault)
			}
		}
	}
	for _, options := range []Options{
		{Percent: -5}, {Percent: 0.49}, {Percent: 100.1}, {Percent: math.NaN()}, {Workers: -1},
	} {
		if _, err := NewWriter(io.Discard, options); err == nil {
			t.Errorf("%+v was taken", options)
		}
	}
}

type failingWriter struct{ err error }

func (w failingWriter) Write([]byte) (int, error) { return 0, w.err }

func TestErrorsReachTheCaller(t *testing.T) {
	broken := errors.New("broken")
	w := &Writer{out: failingWriter{broken}, coder: newCoder(tiny, 1)}
	_, writeErr := w.Write(noise(3, 3*tiny.stripeSize()))
	cancelled, cancel := context.WithCancelCause(t.Context())
	cancel(broken)
	for name, err := range map[string]error{
		"Write":       writeErr,
		"Close":       w.Close(),
		"Close again": w.Close(),
		"the output":  Protect(t.Context(), failingWriter{broken}, bytes.NewReader(nil), Options{}),
		"the source":  Protect(t.Context(), io.Discard, iotest.ErrReader(broken), Options{}),
		"the context": Protect(cancelled, io.Discard, bytes.NewReader(nil), Options{}),
	} {
		if !errors.Is(err, broken) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestProtectAndWriterAgreeAtEachEdge(t *testing.T) {
	data := noise(4, 32*mib+1)
	s, err := Options{Percent: 100}.shape()
	must(t, err)
	batch, full := s.batchSize(), s.stripeSize()
	for _, size := range []int{0, batch - 1, batch, 2 * batch, full, 2*full + 1} {
		if !bytes.Equal(protect(t, data[:size], 100), protectAs(t, data[:size], s)) {
			t.Errorf("they differ for %d bytes", size)
		}
	}
	cut := io.MultiReader(bytes.NewReader(data[:9]), iotest.ErrReader(io.ErrUnexpectedEOF))
	if err := Protect(t.Context(), io.Discard, cut, Options{}); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a source that was cut off: got %v", err)
	}
}
