package parity

import (
	"bytes"
	"encoding/binary"
	"testing"

	"github.com/zeebo/xxh3"
)

// FuzzDamage damages both files. Whatever is not reported as lost or unchecked must be the original's.
func FuzzDamage(f *testing.F) {
	small := shape{slice: 64, lanes: 4, rows: 10, rate: 2500}
	original := noise(1, 3*small.stripeSize()+100)
	parity := protectAs(f, original, small)
	f.Add([]byte{0, 9, 0, 200, 1, 0, 0, 99}, uint16(100), uint16(0))
	f.Add([]byte{1, 0, 4, 255, 2, 0, 20, 1}, uint16(0), uint16(3000))
	f.Fuzz(func(t *testing.T, edits []byte, cutSource, cutParity uint16) {
		files := [2][]byte{bytes.Clone(original), bytes.Clone(parity)}
		for ; len(edits) >= 4; edits = edits[4:] {
			file := files[edits[0]%2]
			rest := file[int(binary.LittleEndian.Uint16(edits[1:]))%len(file):]
			if edits[0]&2 == 0 {
				clear(rest[:min(len(rest), 8*int(edits[3]))])
			} else {
				rest[0] ^= edits[3]
			}
		}
		source := files[0][:len(original)-int(cutSource)%len(original)]
		d, err := check(t, source, files[1][:len(parity)-int(cutParity)%len(parity)])
		if err != nil {
			return
		}
		got := readHealed(t, d)
		want := bytes.Clone(original[:len(got)])
		for _, r := range append(d.Lost, d.Unchecked...) {
			end := min(r.end(), d.End)
			if r.Offset < end {
				copy(want[r.Offset:end], source[r.Offset:])
			}
		}
		if !bytes.Equal(got, want) || d.Healable() && !bytes.Equal(got, original) {
			t.Fatalf("wrong bytes, with %+v", d)
		}
	})
}

// FuzzOpen makes the checksum of each header sound, so that any claim reaches the reader.
func FuzzOpen(f *testing.F) {
	source := noise(2, 1500)
	f.Add(protect(f, source, 20))
	f.Add(protectAs(f, source, shape{slice: 64, lanes: 2, rows: 4, rate: 5000}))
	f.Fuzz(func(t *testing.T, file []byte) {
		file = bytes.Clone(file)
		for at := 0; at+headerSize <= len(file); at++ {
			if string(file[at:][:len(magic)]) == magic {
				sum := xxh3.HashSeed(file[at:][:checkedSize], uint64(at))
				binary.LittleEndian.PutUint32(file[at+checkedSize:], uint32(sum))
			}
		}
		d, err := check(t, source, file)
		if err == nil && !bytes.Equal(readHealed(t, d), source) && d.Sound() {
			t.Fatal("a sound file was changed")
		}
	})
}
