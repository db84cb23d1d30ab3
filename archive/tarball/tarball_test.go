package tarball_test

import (
	"archive/tar"
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
	"github.com/huffar/huffar/archive/tarball"
)

func export(t testing.TB, source archive.Source) []byte {
	t.Helper()
	var out bytes.Buffer
	_, err := tarball.Export(t.Context(), &out, source, tarball.Options{})
	Check(t, err)
	return out.Bytes()
}

func importTar(t *testing.T, tarFile []byte) (data []byte, events Events, err error) {
	t.Helper()
	var out bytes.Buffer
	w, err := archive.NewWriter(t.Context(), &out, Small)
	Check(t, err)
	_, err = tarball.Import(t.Context(), w, bytes.NewReader(tarFile), tarball.Options{Observer: events.Observer()})
	err = cmp.Or(err, w.Close())
	return out.Bytes(), events, err
}

func TestExportThenImportKeepsEverything(t *testing.T) {
	data := Build(t, Small, Builder.Everything)
	exported := export(t, Open(t, data))
	var zipped bytes.Buffer
	z := gzip.NewWriter(&zipped)
	_, err := z.Write(exported)
	Check(t, errors.Join(err, z.Close()))
	if len(exported) > 100_000 {
		t.Errorf("the tar has %d bytes, so the hole was written out", len(exported))
	}
	// A tar has an owner for each entry and no duplicates.
	tarless := regexp.MustCompile(`<nil>|&\{0 0  \}|origin="[^"]*" hard=false`)
	want := tarless.ReplaceAllString(strings.Join(Listing(t, data), "\n"), "")
	for _, tarFile := range [][]byte{exported, zipped.Bytes()} {
		imported, events, err := importTar(t, tarFile)
		Check(t, err)
		events.Expect(t)
		if got := tarless.ReplaceAllString(strings.Join(Listing(t, imported), "\n"), ""); got != want {
			t.Errorf("got\n%s\nwant\n%s", got, want)
		}
	}
}

func TestOtherTarsReadTheExport(t *testing.T) {
	r := Open(t, Build(t, Small, Builder.Everything))
	exported := export(t, r.Select(nil, archive.NewPatterns("device", "null", "5-matches", "owned")))
	for _, tool := range []string{"tar", "bsdtar"} {
		t.Run(tool, func(t *testing.T) {
			if _, err := exec.LookPath(tool); err != nil {
				t.Skip(err)
			}
			dir := t.TempDir()
			cmd := exec.Command(tool, "-xf", "-", "-C", dir)
			cmd.Stdin = bytes.NewReader(exported)
			if out, err := cmd.CombinedOutput(); err != nil {
				t.Fatalf("%v: %s", err, out)
			}
			for _, name := range []string{"d/sparse", "d/hard", "d/copy", "implied/parent/odd \n\xff[name]"} {
				want, _ := fs.ReadFile(r, name)
				got, err := os.ReadFile(dir + "/" + name)
				if info, _ := os.Stat(dir + "/" + name); err != nil || !bytes.Equal(got, want) || !info.ModTime().Equal(Time) {
					t.Errorf("%q differs; error %v", name, err)
				}
			}
		})
	}
}

func makeTar(t testing.TB, headers ...tar.Header) []byte {
	t.Helper()
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for i, h := range headers {
		Check(t, w.WriteHeader(&h))
		_, err := io.WriteString(w, strings.Repeat(fmt.Sprint(i), int(h.Size)))
		Check(t, err)
	}
	Check(t, w.Close())
	return out.Bytes()
}

func TestImportTakesEntriesInAnyOrder(t *testing.T) {
	data, events, err := importTar(t, makeTar(t,
		tar.Header{Name: "./z/file", Size: 2}, tar.Header{Name: "./", Typeflag: tar.TypeDir}, tar.Header{Name: "/abs", Size: 1},
		tar.Header{Name: "link", Typeflag: tar.TypeLink, Linkname: "./z/file"}, tar.Header{Name: "z/file", Size: 3},
		tar.Header{Name: "orphan", Typeflag: tar.TypeLink, Linkname: "/etc/passwd"}, tar.Header{Name: "../up", Size: 1}, tar.Header{Name: "z/", Typeflag: tar.TypeDir},
	))
	if !errors.Is(err, archive.ErrPartial) {
		t.Errorf("error %v", err)
	}
	events.Expect(t, "notice /abs:", "notice ../up:", "problem : orphan cannot be archived")
	again, _, err := importTar(t, export(t, Open(t, data)))
	Check(t, err)
	for _, r := range []*archive.Reader{Open(t, data), Open(t, again)} {
		for name, want := range map[string]string{"z/file": "444", "link": "00", "abs": "2", "up": "6"} {
			if got, err := fs.ReadFile(r, name); string(got) != want {
				t.Errorf("%s: %q, error %v", name, got, err)
			}
		}
	}
}

func TestABadTarIsRefused(t *testing.T) {
	sound := makeTar(t, tar.Header{Name: "a", Size: 600}, tar.Header{Name: "b", Size: 1})
	var huge bytes.Buffer
	Check(t, tar.NewWriter(&huge).WriteHeader(&tar.Header{Name: "huge", Size: 1 << 50}))
	for want, tarFile := range map[string][]byte{
		"empty": nil, "not a tar": []byte(Text(1, 2000)), "within a": sound[:700], "at byte 1600": sound[:1600], "zstd -dc": []byte("\x28\xb5\x2f\xfd..."),
		archive.ErrPartial.Error(): sound[:1536], "1 in all": slices.Concat(sound, sound), "within huge": huge.Bytes(),
	} {
		if _, _, err := importTar(t, tarFile); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error %v", want, err)
		}
	}
}

func TestDamageStopsAnExportWithoutItsEndMarker(t *testing.T) {
	var out bytes.Buffer
	_, err := tarball.Export(t.Context(), &out, Open(t, Damage(t, Build(t, Small, Builder.Everything), 2)), tarball.Options{})
	if _, _, importErr := importTar(t, out.Bytes()); !errors.Is(err, archive.ErrDamaged) || importErr == nil {
		t.Errorf("errors %v and %v", err, importErr)
	}
}

func FuzzImport(f *testing.F) {
	f.Add(makeTar(f, tar.Header{Name: "a", Size: 3, PAXRecords: map[string]string{"SCHILY.xattr.k": "v"}}, tar.Header{Name: "b", Typeflag: tar.TypeLink, Linkname: "a"}))
	f.Add(makeTar(f, tar.Header{Name: "a/", Typeflag: tar.TypeDir}, tar.Header{Name: "b", Typeflag: tar.TypeSymlink, Linkname: "a"}))
	f.Add(rawTar(pax('x', "SCHILY.acl.access=u::rw,u:nobody:r,g::r,m::r,o::-", "SCHILY.acl.ace=owner@:r::allow"), file("a", "x")))
	f.Add(rawTar(sparseFile("a", 5000, "data", 100, 2, 3000, 2), raw{kind: '1', name: "b", link: "a", data: "new"}))
	f.Fuzz(func(t *testing.T, tarFile []byte) {
		tarFile = slices.Clone(tarFile)
		for header := range slices.Chunk(tarFile, 512) {
			if len(header) == 512 && string(header[257:262]) == "ustar" {
				sum := 0
				copy(header[148:], "        ")
				for _, b := range header {
					sum += int(b)
				}
				copy(header[148:], fmt.Sprintf("%06o\x00", sum))
			}
		}
		var out bytes.Buffer
		w, _ := archive.NewWriter(t.Context(), &out, Small)
		defer w.Abort()
		if _, err := tarball.Import(t.Context(), w, bytes.NewReader(tarFile), tarball.Options{}); err == nil || errors.Is(err, archive.ErrPartial) {
			Check(t, w.Close())
			_, err = archive.Verify(t.Context(), bytes.NewReader(out.Bytes()), archive.ReadOptions{Workers: 1})
			Check(t, err)
			if _, err := tarball.Export(t.Context(), io.Discard, Open(t, out.Bytes()), tarball.Options{}); !errors.Is(err, archive.ErrPartial) {
				Check(t, err)
			}
		}
	})
}

func ExampleExport() {
	r, err := archive.Open("../testdata/golden/v1-entries.hfa")
	if err != nil {
		log.Fatal(err)
	}
	defer r.Close()
	var tarFile bytes.Buffer
	stats, err := tarball.Export(context.Background(), &tarFile, r.Select([]string{"d/*-*"}, archive.Patterns{}), tarball.Options{})
	fmt.Println(stats.Entries, err)
	// Output: 5 <nil>
}

func TestAFirstNameThatLooksLikeAnotherFormat(t *testing.T) {
	data, _, err := importTar(t, makeTar(t, tar.Header{Name: "BZh91", Size: 1}))
	if Check(t, err); Names(t, Open(t, data)) != "BZh91" {
		t.Errorf("got %q", Names(t, Open(t, data)))
	}
}
