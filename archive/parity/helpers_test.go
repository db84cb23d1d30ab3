package parity

import (
	"bytes"
	"io"
	"math/rand/v2"
	"sync"
	"syscall"
	"testing"
)

const (
	kib = 1 << 10
	mib = 1 << 20
)

// tiny has stripes of 80 KiB, with 8 groups of 40 + 8 slices, so that small files have many stripes.
var tiny = shape{slice: 256, lanes: 16, rows: 20, rate: 2000}

func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func protect(t testing.TB, data []byte, percent float64) []byte {
	t.Helper()
	var out bytes.Buffer
	must(t, Protect(t.Context(), &out, bytes.NewReader(data), Options{Percent: percent}))
	return out.Bytes()
}

func protectAs(t testing.TB, data []byte, s shape) []byte {
	t.Helper()
	var out bytes.Buffer
	w := &Writer{out: &out, coder: newCoder(s, 2)}
	_, err := w.Write(data)
	must(t, err)
	must(t, w.Close())
	return out.Bytes()
}

type sizedReader interface {
	io.ReaderAt
	Size() int64
}

func checkReaders(t testing.TB, source, parity sizedReader) (*Diagnosis, error) {
	f, err := Open(parity, parity.Size())
	if err != nil {
		return nil, err
	}
	return f.Check(t.Context(), source, source.Size(), CheckOptions{})
}

func check(t testing.TB, source, parity []byte) (*Diagnosis, error) {
	return checkReaders(t, bytes.NewReader(source), bytes.NewReader(parity))
}

func readHealed(t testing.TB, d *Diagnosis) []byte {
	t.Helper()
	got := make([]byte, d.End+1)
	n, err := d.Healed().ReadAt(got, 0)
	if int64(n) != d.End || err != io.EOF {
		t.Fatalf("read %d of %d healed bytes, error %v", n, d.End, err)
	}
	return got[:n]
}

func mustHeal(t testing.TB, original, source, parity []byte) *Diagnosis {
	t.Helper()
	d, err := check(t, source, parity)
	must(t, err)
	if !d.Healable() || !bytes.Equal(readHealed(t, d), original) {
		t.Fatalf("%d bytes were not healed: lost %v, unchecked %v", len(original), d.Lost, d.Unchecked)
	}
	if d.Sound() != bytes.Equal(source, original) {
		t.Fatalf("Sound is %v, with the damage %v", d.Sound(), d.Damaged)
	}
	return d
}

// zeroed returns a copy of data with holes.
func zeroed(data []byte, holes ...Range) []byte {
	data = bytes.Clone(data)
	for _, hole := range holes {
		clear(data[hole.Offset:hole.end()])
	}
	return data
}

func overlap(a, b Range) bool { return max(a.Offset, b.Offset) < min(a.end(), b.end()) }

// A disk counts its reads, and fails those that touch a bad range.
type disk struct {
	*bytes.Reader
	bad []Range
	err error

	mutex           sync.Mutex
	reads, failures int
}

func newDisk(data []byte, bad ...Range) *disk {
	return &disk{Reader: bytes.NewReader(data), bad: bad, err: syscall.EIO}
}

func (d *disk) ReadAt(b []byte, offset int64) (int, error) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.reads++
	for _, bad := range d.bad {
		if overlap(bad, Range{offset, int64(len(b))}) {
			d.failures++
			return 0, d.err
		}
	}
	return d.Reader.ReadAt(b, offset)
}

func sized(data []byte) (io.ReaderAt, int64) { return bytes.NewReader(data), int64(len(data)) }
