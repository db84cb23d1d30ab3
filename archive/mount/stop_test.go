//go:build linux

package mount_test

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
	"github.com/huffar/huffar/archive/mount"
)

// A stallingSource blocks each read between stall and resume.
type stallingSource struct {
	io.ReaderAt
	stall   atomic.Bool
	stalled chan struct{} // closed at the first read that blocks
	first   sync.Once
	resumed chan struct{}
	resume  func()
}

func (s *stallingSource) ReadAt(b []byte, offset int64) (int, error) {
	if s.stall.Load() {
		s.first.Do(func() { close(s.stalled) })
		<-s.resumed
	}
	return s.ReaderAt.ReadAt(b, offset)
}

// A stalledMount has a process that waits for the archive.
type stalledMount struct {
	dir    string
	stop   func() error
	source *stallingSource
	reader *exec.Cmd
}

// stallAt runs a script in a mount whose archive stalls, either before or after its file f has been looked up.
func stallAt(t *testing.T, script string, lookedUp bool) stalledMount {
	t.Helper()
	data := Build(t, Small, func(b Builder) {
		b.File("f", Noise(1, 300_000))
		b.File("g", Noise(2, 300_000))
	})
	source := &stallingSource{
		ReaderAt: bytes.NewReader(data),
		stalled:  make(chan struct{}),
		resumed:  make(chan struct{}),
	}
	source.resume = sync.OnceFunc(func() { close(source.resumed) })
	r, err := archive.NewReader(source, int64(len(data)))
	Check(t, err)
	dir, stop := mounted(t, r)
	t.Cleanup(source.resume)
	if lookedUp {
		lstat(t, dir+"/f")
	}
	source.stall.Store(true)
	reader := exec.Command("sh", "-c", `cd "$0"; `+script, dir)
	Check(t, reader.Start())
	soon(t, "a stall", func() { <-source.stalled })
	return stalledMount{dir, stop, source, reader}
}

// soon fails a test that would otherwise hang.
func soon(t *testing.T, what string, wait func()) {
	t.Helper()
	done := make(chan struct{})
	go func() { wait(); close(done) }()
	select {
	case <-done:
	case <-time.After(20 * time.Second):
		t.Fatal("gave up waiting for", what)
	}
}

func isMounted(t *testing.T, dir string) bool {
	t.Helper()
	table, err := os.ReadFile("/proc/self/mountinfo")
	Check(t, err)
	return strings.Contains(string(table), " "+strings.ReplaceAll(dir, " ", `\040`)+" ")
}

func TestAStallHoldsNobody(t *testing.T) {
	for _, c := range []struct {
		name, script string
		lookedUp     bool
	}{
		{"lookup", "test -e f", false},
		{"listing", "exec ls", false},
		{"read", "exec cat f", true},
	} {
		t.Run(c.name+" at the end", func(t *testing.T) {
			t.Parallel()
			m := stallAt(t, c.script, c.lookedUp)
			var err error
			soon(t, "Serve", func() { err = m.stop() })
			Check(t, err)
			soon(t, "the reader", func() { err = m.reader.Wait() })
			if err == nil || isMounted(t, m.dir) {
				t.Errorf("the reader gave %v; mounted: %v", err, isMounted(t, m.dir))
			}
		})
		t.Run(c.name+" killed", func(t *testing.T) {
			t.Parallel()
			m := stallAt(t, c.script, c.lookedUp)
			Check(t, m.reader.Process.Kill())
			soon(t, "the reader", func() { _ = m.reader.Wait() })
			m.source.resume()
			if got, err := os.ReadFile(m.dir + "/f"); string(got) != Noise(1, 300_000) {
				t.Errorf("afterwards the file differs; error %v", err)
			}
		})
	}
}

func TestAReaderThatCatchesItsSignalIsLetGo(t *testing.T) {
	t.Parallel()
	m := stallAt(t, "trap 'exit 7' TERM; read line <f", true)
	Check(t, m.reader.Process.Signal(unix.SIGTERM))
	soon(t, "the reader", func() { _ = m.reader.Wait() })
	if m.reader.ProcessState.ExitCode() != 7 {
		t.Errorf("it ended with %v", m.reader.ProcessState)
	}
}

func TestAMountThatHasMovedStillGoes(t *testing.T) {
	top := t.TempDir()
	Check(t, os.MkdirAll(top+"/before/m", 0o755))
	stop := mountOn(t, Open(t, Build(t, Small, Builder.Everything)), top+"/before/m", mount.Options{})
	Check(t, os.Rename(top+"/before", top+"/and after"))
	if err := stop(); err != nil || isMounted(t, top+"/and after/m") {
		t.Errorf("it may still be mounted; error %v", err)
		_ = unix.Unmount(top+"/and after/m", unix.MNT_DETACH)
	}
}

func TestADetachedMountSparesItsSuccessor(t *testing.T) {
	r := Open(t, Build(t, Small, Builder.Everything))
	dir, stop := mounted(t, r)
	open(t, dir)
	if unix.Unmount(dir, unix.MNT_DETACH) != nil {
		Check(t, exec.Command("fusermount3", "-uz", dir).Run())
	}
	mountOn(t, r, dir, mount.Options{})
	var err error
	soon(t, "Serve", func() { err = stop() })
	if err != nil || !isMounted(t, dir) {
		t.Errorf("the successor may have gone; error %v", err)
	}
}

func TestTheMountPointIsWhereTheSystemFindsIt(t *testing.T) {
	top := t.TempDir()
	Check(t, os.MkdirAll(top+"/real/inner", 0o755))
	Check(t, os.Symlink("real/inner", top+"/link"))
	mountOn(t, Open(t, Build(t, Small, Builder.Everything)), top+"/link/..", mount.Options{})
	if !isMounted(t, top+"/real") {
		t.Error("it is mounted elsewhere")
	}
}
