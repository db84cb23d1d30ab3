package tarfile

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"
)

func seed(t testing.TB, data string, headers ...tar.Header) []byte {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for _, h := range headers {
		h.Size = int64(len(data))
		err := w.WriteHeader(&h)
		_, _ = io.WriteString(w, data) // only a regular file takes it
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	// Package tar will not write sparse records under their own keys.
	return bytes.ReplaceAll(out.Bytes(), []byte("GNU.SPARSE"), []byte("GNU.sparse"))
}

// mendChecksums lets a fuzzer's changes to headers through.
func mendChecksums(data []byte) {
	for at := 0; at+BlockSize <= len(data); at += BlockSize {
		b := (*block)(data[at:])
		if b.isPOSIX() || b.isGNU() {
			copy(b.bytes(checksumField), "        ")
			sum := 0
			for _, c := range b {
				sum += int(c)
			}
			copy(b.bytes(checksumField), fmt.Sprintf("%06o\x00", sum))
		}
	}
}

// content returns the entry's data with zeros for its holes.
func content(r *Reader, h *Header) ([]byte, error) {
	var whole bytes.Buffer
	for _, hole := range append(h.Holes, Range{Offset: h.Size}) {
		if _, err := io.CopyN(&whole, r, hole.Offset-int64(whole.Len())); err != nil {
			return nil, err
		}
		whole.Write(make([]byte, hole.Length))
	}
	return whole.Bytes(), nil
}

// differsByDesign reports whether package tar is known to read an entry otherwise than GNU tar or POSIX.
// before is all that precedes the entry's content.
func differsByDesign(theirs *tar.Header, ours *Header, before []byte) bool {
	extensions := 0
	for at := 0; at+BlockSize <= len(before); at += BlockSize {
		if IsHeader(before[at:]) && strings.IndexByte("xLK", before[at+typeAt]) >= 0 {
			extensions++
		}
	}
	for key, value := range theirs.PAXRecords {
		if value == "" || strings.HasPrefix(key, sparseKey) && ours.Holes == nil {
			return true
		}
	}
	hasData := ours.Size > 0 && (theirs.Typeflag == tar.TypeLink || theirs.Typeflag == tar.TypeDir)
	isNewDir := ours.Type == TypeDir && theirs.Typeflag != tar.TypeDir
	isUnknown := theirs.Typeflag == typeGlobal || theirs.Typeflag == typeSolarisPAX
	return extensions > 1 || hasData || isNewDir || isUnknown || ours.Refusal != nil
}

// FuzzReader compares each entry that both readers take with what package tar makes of it.
func FuzzReader(f *testing.F) {
	long := strings.Repeat("directory/", 12) + "file"
	when := time.Unix(-5, 250)
	f.Add(seed(f, "abc", tar.Header{Name: long, Uname: "ann"}, tar.Header{Name: "l", Typeflag: '2', Linkname: "a"}))
	f.Add(seed(f, "abc", tar.Header{Name: long, Uid: 1 << 30, ModTime: when, Format: tar.FormatGNU}))
	f.Add(seed(f, "abc", tar.Header{Name: "é", Gid: 1 << 30, ModTime: when, Format: tar.FormatPAX}))
	f.Add(seed(f, "abc", tar.Header{Name: "a", PAXRecords: map[string]string{
		"GNU.SPARSE.size": "90", "GNU.SPARSE.numblocks": "2", "GNU.SPARSE.map": "5,1,20,2",
	}}))
	f.Add(seed(f, "1\n7\n3\n"+string(make([]byte, 506))+"abc", tar.Header{Name: "a", PAXRecords: map[string]string{
		"GNU.SPARSE.realsize": "90", "GNU.SPARSE.major": "1", "GNU.SPARSE.minor": "0", "GNU.SPARSE.name": "b",
	}}))
	old := seed(f, "abc", tar.Header{Name: "a", Format: tar.FormatGNU})
	old[typeAt] = typeSparse
	copy(old[headerMapField.at:], "00000000007\x0000000000003")
	copy(old[realSizeField.at:], "00000000077")
	f.Add(old)

	f.Fuzz(func(t *testing.T, data []byte) {
		data = bytes.Clone(data)
		mendChecksums(data)
		r := NewReader(bytes.NewReader(data))
		oracle := tar.NewReader(bytes.NewReader(data))
		for {
			start := r.Offset() + padding(r.Offset())
			ours, err := r.Next()
			if err != nil || ours.Size > 1<<20 {
				return
			}
			before := data[start:r.Offset()]
			got, err := content(r, ours)
			if errors.Is(err, io.EOF) {
				t.Fatal("the data is shorter than the header says")
			}
			theirs, theirErr := oracle.Next()
			if err != nil || theirErr != nil || differsByDesign(theirs, ours, before) {
				return
			}
			want, err := io.ReadAll(io.LimitReader(oracle, 2<<20))
			gotFields := fmt.Sprint(ours.Name, "|", ours.Target, ours.Mode, ours.UID, ours.GID, ours.User, ours.ModTime)
			wantFields := fmt.Sprint(theirs.Name, "|", theirs.Linkname, theirs.Mode, theirs.Uid, theirs.Gid,
				theirs.Uname, theirs.ModTime)
			if err == nil && (gotFields != wantFields || !bytes.Equal(got, want)) {
				t.Fatalf("got %q with %q, want %q with %q", gotFields, got, wantFields, want)
			}
		}
	})
}

func TestLimitsAreCheckedBeforeReading(t *testing.T) {
	for kind, want := range map[byte]string{typePAX: "pax records are over", typeLongName: "a name is over"} {
		data := seed(t, "4000000000 k=v\n", tar.Header{Name: "a"})
		data[typeAt] = kind
		copy(data[sizeField.at:], "77777777777")
		mendChecksums(data)
		if _, err := NewReader(bytes.NewReader(data)).Next(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("type %c: error %v", kind, err)
		}
	}
	m := sparseMap{numbers: 2*MaxExtents - 1}
	if m.add(0) != nil || m.add(0) == nil {
		t.Error("the limit is not at MaxExtents")
	}
}
