//go:build linux && !portable

package disk_test

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

func resumable(t *testing.T) []byte {
	t.Helper()
	owner := &archive.Owner{UID: 7, GID: 8}
	note := []archive.Xattr{{Name: "user.note", Value: "kept"}}
	return Build(t, Small, func(b Builder) {
		b.Entry(archive.Entry{Name: "t", Mode: fs.ModeDir | fs.ModeSetgid | 0o750, Owner: owner, Xattrs: note}, "")
		b.Entry(archive.Entry{Name: "t/a", Mode: fs.ModeDir | 0o555}, "")
		origin := b.File("t/a/f", Noise(1, 3000))
		b.Entry(archive.Entry{Name: "t/a/g", Mode: 0o440, Owner: owner, Xattrs: note}, "small")
		b.Symlink("t/a/link", "f")
		b.File("t/large", Noise(2, 12_000))
		b.Dir("t/z")
		b.Copy("t/z/copy", origin)
		b.HardLink("t/z/hard", origin)
		b.File("t/z/last", Noise(3, 3000))
	})
}

// writableTempDir can be removed by an ordinary user, once resumable is extracted into it.
func writableTempDir(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	t.Cleanup(func() { _ = os.Chmod(dir+"/t/a", 0o755) })
	return dir
}

func wantResumed(t *testing.T, data []byte, stop func(out string)) {
	t.Helper()
	unbroken := writableTempDir(t)
	options := disk.ExtractOptions{Owners: os.Geteuid() == 0}
	_, err := extract(t, Open(t, data), unbroken, options)
	Check(t, err)
	for _, options.Existing = range []disk.Existing{disk.Keep, disk.Replace} {
		out := writableTempDir(t)
		stop(out)
		events, err := extract(t, Open(t, data), out, options)
		Check(t, err)
		events.Expect(t)
		if got, want := snapshot(t, out), snapshot(t, unbroken); got != want {
			t.Fatalf("choice %d gives\n%swant\n%s", options.Existing, got, want)
		}
	}
}

func extractCut(t *testing.T, data []byte, out string) {
	t.Helper()
	cut, err := archive.NewStreamReader(bytes.NewReader(data))
	Check(t, err)
	if _, err := extract(t, cut, out, disk.ExtractOptions{Owners: os.Geteuid() == 0}); err == nil {
		t.Fatal("a cut archive gives no error")
	}
}

func TestACutRunIsResumed(t *testing.T) {
	data := resumable(t)
	for size := 500; size < len(data); size += 2000 {
		wantResumed(t, data, func(out string) { extractCut(t, data[:size], out) })
	}
}

func TestAKilledRunIsResumed(t *testing.T) {
	data := resumable(t)
	if out := os.Getenv("HUFFAR_TEST_KILL_IN"); out != "" {
		steps, _ := strconv.Atoi(os.Getenv("HUFFAR_TEST_KILL_AFTER"))
		whileWriting(t, Open(t, data), out, disk.ExtractOptions{Existing: disk.Keep, Owners: os.Geteuid() == 0}, func() {
			if steps--; steps == 0 {
				_ = unix.Kill(os.Getpid(), unix.SIGKILL)
				select {}
			}
		})
		return
	}
	kill := func(out string, steps int) {
		cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), "HUFFAR_TEST_KILL_IN="+out, fmt.Sprint("HUFFAR_TEST_KILL_AFTER=", steps))
		if err := cmd.Run(); !strings.Contains(fmt.Sprint(err), "killed") {
			t.Fatalf("after %d steps: %v", steps, err)
		}
	}
	for steps := 1; steps < 13; steps += 2 {
		wantResumed(t, data, func(out string) { kill(out, steps) })
		wantResumed(t, data, func(out string) {
			extractCut(t, data[:6000], out)
			kill(out, steps)
		})
	}
}

func TestOnlyWhatAKilledRunBeganIsReplaced(t *testing.T) {
	r := Open(t, Build(t, Small, func(b Builder) {
		for _, dir := range []string{"killed", "mine"} {
			b.Dir(dir)
			for _, name := range []string{"edited", "empty", "short"} {
				b.File(dir+"/"+name, "whole")
			}
		}
	}))
	files := map[string]string{
		"killed/edited": "no", "killed/empty": "", "killed/short": "wh", "killed/.huffar-00000000OTHERRUN": "",
		"mine/edited": "no", "mine/short": "wh",
	}
	out := makeTree(t, files)
	Check(t, unix.Chmod(out+"/killed", 0o1700))
	Check(t, unix.Chmod(out+"/mine", 0o700))
	// A run that fails in between leaves the mark.
	if _, err := extract(t, r.Select([]string{"killed/edited"}, archive.Patterns{}), out, disk.ExtractOptions{}); err == nil {
		t.Error("a name that exists is not refused")
	}
	events, err := extract(t, r, out, disk.ExtractOptions{Existing: disk.Keep})
	Check(t, err)
	events.Expect(t, "notice mine/short: kept, but")
	files["killed/empty"], files["killed/short"], files["mine/empty"] = "whole", "whole", "whole"
	wantFiles(t, out, files)
	wantPerm(t, out+"/killed", 0o755)
	wantPerm(t, out+"/mine", 0o700)
	if info, _ := os.Stat(out + "/mine"); info.ModTime().Equal(Time) {
		t.Error("the user's directory was given the recorded time")
	}
}

func TestALinkIsMadeToAKeptFileOnlyIfItIsAlike(t *testing.T) {
	r := Open(t, Build(t, Small, func(b Builder) { b.HardLink("link", b.File("origin", "whole")) }))
	for _, c := range []struct {
		content string
		perm    fs.FileMode
		late    int
		linked  bool
	}{{"whole", 0o644, 0, true}, {"other", 0o644, 0, false}, {"who", 0o644, 0, false}, {"whole", 0o666, 0, false}, {"whole", 0o644, 1, false}} {
		out := makeTree(t, map[string]string{"origin": c.content})
		Check(t, os.Chmod(out+"/origin", c.perm))
		setTime(t, out+"/origin", Time.AddDate(c.late, 0, 0))
		_, err := extract(t, r, out, disk.ExtractOptions{Existing: disk.Keep})
		Check(t, err)
		wantFiles(t, out, map[string]string{"origin": c.content, "link": "whole"})
		origin, _ := os.Stat(out + "/origin")
		if link, _ := os.Stat(out + "/link"); os.SameFile(origin, link) != c.linked {
			t.Errorf("%+v is not what happens", c)
		}
	}
}
