//go:build linux

package disk_test

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// makeTree writes files into a new directory. A content that starts with "->" makes a link.
func makeTree(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		path := filepath.Join(dir, name)
		Check(t, os.MkdirAll(filepath.Dir(path), 0o755))
		if target, isLink := strings.CutPrefix(content, "->"); isLink {
			Check(t, os.Symlink(target, path))
		} else {
			Check(t, os.WriteFile(path, []byte(content), 0o644))
		}
	}
	return dir
}

// contents is the reverse of makeTree.
func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	files := map[string]string{}
	Check(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if target, linkErr := os.Readlink(path); linkErr == nil {
			files[path[len(dir)+1:]] = "->" + target
		} else if err == nil && entry.Type().IsRegular() {
			content, readErr := os.ReadFile(path)
			files[path[len(dir)+1:]], err = string(content), readErr
		}
		return err
	}))
	return files
}

// snapshot describes all that an archive should keep of the tree below dir.
func snapshot(t *testing.T, dir string) string {
	t.Helper()
	var out strings.Builder
	firstName := map[uint64]string{}
	Check(t, filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err != nil || path == dir {
			return err
		}
		st, name := info.Sys().(*syscall.Stat_t), path[len(dir)+1:]
		if firstName[st.Ino] == "" {
			firstName[st.Ino] = name
		}
		target, _ := os.Readlink(path)
		var content []byte
		if info.Mode().IsRegular() {
			content, err = os.ReadFile(path)
		}
		modified := info.ModTime().UTC()
		if portable && target != "" {
			modified = Time
		}
		value := make([]byte, 100)
		n, _ := unix.Lgetxattr(path, "user.note", value)
		fmt.Fprintf(&out, "%q = %q %v %d:%d %d %v %q %q %x\n", name, firstName[st.Ino], info.Mode(), st.Uid, st.Gid, st.Rdev,
			modified, target, value[:max(n, 0)], sha256.Sum256(content))
		return err
	}))
	return out.String()
}

// create archives paths below dir with small blocks. It fails the test on anything but a problem.
func create(t *testing.T, dir string, options disk.CreateOptions, paths ...string) (data []byte, events Events) {
	t.Helper()
	progress := options.Observer.Progress
	options.Dir, options.Observer = dir, events.Observer()
	options.Observer.Progress = progress
	data = Build(t, archive.Options{BlockSize: 64 << 10, Workers: options.Workers}, func(b Builder) {
		stats, err := disk.Create(t.Context(), b.Writer, paths, options)
		if partial := errors.Is(err, archive.ErrPartial); partial != (stats.Problems > 0) || !partial && err != nil {
			t.Fatalf("%d problems, error %v", stats.Problems, err)
		}
	})
	return data, events
}

func extract(t *testing.T, source archive.Source, dir string, options disk.ExtractOptions) (events Events, err error) {
	t.Helper()
	options.Observer = events.Observer()
	if strings.Contains(t.Name(), byCrew) {
		options.Calls = 5
	}
	_, err = disk.Extract(t.Context(), source, dir, options)
	return events, err
}

// byCrew in the name of a test has extract leave every call to the crew, as on storage that waits.
const byCrew = "by-crew"

// bothWays runs test with the archive opened by its index, and as a stream; and each again by the crew.
func bothWays(t *testing.T, data []byte, test func(*testing.T, func() archive.Source)) {
	t.Helper()
	for _, suffix := range []string{"", "-" + byCrew} {
		t.Run("indexed"+suffix, func(t *testing.T) { test(t, func() archive.Source { return Open(t, data) }) })
		t.Run("streamed"+suffix, func(t *testing.T) {
			test(t, func() archive.Source {
				s, err := archive.NewStreamReader(bytes.NewReader(data))
				Check(t, err)
				return s
			})
		})
	}
}

// restored extracts into a new directory, and fails the test on any event.
func restored(t *testing.T, source archive.Source) string {
	t.Helper()
	dir := t.TempDir()
	events, err := extract(t, source, dir, disk.ExtractOptions{Owners: os.Geteuid() == 0})
	Check(t, err)
	events.Expect(t)
	return dir
}

func wantFiles(t *testing.T, dir string, want map[string]string) {
	t.Helper()
	if got := contents(t, dir); fmt.Sprintf("%q", got) != fmt.Sprintf("%q", want) {
		t.Errorf("got %.30q\nwant %.30q", got, want)
	}
}

func skipOutsideCI(t *testing.T, why string, err error) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatal(why, err)
	}
	t.Skip(why, err)
}
