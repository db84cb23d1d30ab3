package main

import (
	"bytes"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
)

func TestASampleIsTheMiddleOfEachQuarter(t *testing.T) {
	records := func(letters string) (data []byte) {
		for _, letter := range []byte(letters) {
			data = append(data, bytes.Repeat([]byte{letter}, pieceAlignment)...)
		}
		return data
	}
	for data, want := range map[string]string{"abcdefghijkl": "behk", "abc": "abc"} {
		got, err := spreadSample(bytes.NewReader(records(data)), int64(len(data))*pieceAlignment, 4*pieceAlignment)
		if err != nil || !bytes.Equal(got, records(want)) {
			t.Errorf("the sample of %s is not %s: %v", data, want, err)
		}
	}
}

func TestMeansAreGeometricAndLeaveOutAudio(t *testing.T) {
	m := matchups[0]
	even := score{size: 0.25, create: 10, decode: 10}
	all := scores{}
	for _, set := range allSets {
		all[set] = map[compressor]score{m.ours: even, m.peer: even}
	}
	all[binarySet][m.ours] = score{size: 0.25 * 64, create: 10 * 729, decode: 10.0 / 64}
	all[audioSet][m.ours] = score{size: 100, create: 1, decode: 1}
	got := formatRatios(all.meanRatios(m))
	if got != "200.0% / 3.00 / 0.50" {
		t.Errorf("the means are %s", got)
	}
	worst, size := all.worstSet(m)
	if worst != binarySet || size != 64 {
		t.Errorf("the worst set is %s, at %v", worst.name, size)
	}
}

func TestOnlyARightDecoderIsTimed(t *testing.T) {
	sample := []byte(strings.Repeat("to be or not to be, ", 1000))
	var compressed bytes.Buffer
	w, err := archive.NewDataWriter(t.Context(), &compressed, archive.Options{BlockSize: archive.MinBlockSize})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := w.Write(sample); err != nil {
		t.Fatal(err)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	outputs := map[compressor][]byte{huffarAt(2): compressed.Bytes()}
	speeds, err := timeDecoders(sample, outputs, 1)
	if err != nil || len(speeds) != 1 {
		t.Errorf("got %v, %v", speeds, err)
	}
	sample[len(sample)-1]++
	if _, err := timeDecoders(sample, outputs, 1); err == nil {
		t.Error("other bytes than the sample's were accepted")
	}
}
