package tarball_test

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
	"github.com/huffar/huffar/archive/tarball"
)

func importFrom(t *testing.T, r io.Reader, options archive.Options, noDedup bool) ([]byte, Events, error) {
	t.Helper()
	var out bytes.Buffer
	var events Events
	w, err := archive.NewWriter(t.Context(), &out, options)
	Check(t, err)
	_, err = tarball.Import(t.Context(), w, r, tarball.Options{Observer: events.Observer(), NoDedup: noDedup})
	if errors.Is(err, archive.ErrPartial) {
		err = nil
	}
	err = cmp.Or(err, w.Close())
	return out.Bytes(), events, err
}

func copiesIn(t *testing.T, data []byte) string {
	var copies []string
	for e, err := range Open(t, data).Entries(t.Context()) {
		Check(t, err)
		if e.Origin != "" {
			copies = append(copies, e.Name+"="+e.Origin)
		}
	}
	return strings.Join(copies, " ")
}

func TestDuplicatesAreStoredOnce(t *testing.T) {
	small := Noise(1, 512)
	large := Noise(2, 2<<20+300_000)
	files := []raw{
		file("a", small), file("b", small), file("big", large), file("big2", large+"x"),
		file("tail", large[:len(large)-1]+"!"),
		file("big3", large), file("tail2", large[:len(large)-1]+"!"),
		file("a", "replaced"), file("c", small), file("c", small), file("d", small),
	}
	tarFile := rawTar(append(files,
		sparseFile("s1", 2048, small, 0, 512), sparseFile("s2", 2048, small, 512, 512),
		sparseFile("s3", 2048, small, 0, 512),
	)...)
	run := func(r io.Reader, workers int, noDedup bool, want string) []byte {
		t.Helper()
		data, _, err := importFrom(t, r, archive.Options{Workers: workers}, noDedup)
		Check(t, err)
		if got := copiesIn(t, data); got != want {
			t.Errorf("the copies are %q", got)
		}
		_, err = archive.Verify(t.Context(), bytes.NewReader(data), archive.ReadOptions{})
		Check(t, err)
		for _, f := range files[1:] {
			if got, err := fs.ReadFile(Open(t, data), f.name); string(got) != f.data {
				t.Errorf("%s differs; error %v", f.name, err)
			}
		}
		return data
	}
	const all = "b=a big3=big tail2=tail d=c s3=s1"
	afterPrefix := bytes.NewReader(append([]byte("prefix"), tarFile...))
	_, err := afterPrefix.Seek(6, io.SeekStart)
	Check(t, err)
	if !bytes.Equal(run(afterPrefix, 1, false, all), run(bytes.NewBuffer(tarFile), 4, false, all)) {
		t.Error("a file and a pipe give different archives")
	}
	run(bytes.NewReader(tarFile), 0, true, "")

	for _, variable := range []string{"TMPDIR", "TMP"} {
		t.Setenv(variable, filepath.Join(t.TempDir(), "missing"))
	}
	run(bytes.NewBuffer(tarFile), 0, false, "b=a d=c s3=s1")
}

// changed is a tar that has other bytes when it is read again, as if a hash had collided.
type changed struct{ *bytes.Reader }

func (changed) ReadAt(b []byte, _ int64) (int, error) { return zeros{}.Read(b) }

func TestAQuickHashAloneMakesNoDuplicate(t *testing.T) {
	tarFile := rawTar(file("a", Noise(1, 512)), file("b", Noise(1, 512)))
	data, _, err := importFrom(t, changed{bytes.NewReader(tarFile)}, Small, false)
	if Check(t, err); copiesIn(t, data) != "" {
		t.Errorf("the copies are %q", copiesIn(t, data))
	}
}
