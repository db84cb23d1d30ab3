package main

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
)

// These tests hold what docs/reliability.md, "While creating", says of the output file.

// withOldArchive has the file f to archive, and out/a.hfa with its copy old.hfa.
func withOldArchive(t *testing.T) sandbox {
	t.Helper()
	s := newSandbox(t)
	s.run(0, "mkdir out; echo old >f; huffar create old.hfa f; cp old.hfa out/a.hfa; seq 99999 >f; tar -cf f.tar f")
	return s
}

func (s sandbox) requireOldArchiveAlone() {
	s.t.Helper()
	s.run(0, "cmp old.hfa out/a.hfa; ls -A out", "^a.hfa\n$")
}

func (s sandbox) needStrace() {
	s.t.Helper()
	s.need("strace -o /dev/null true")
}

// durableSteps runs a command, and words the calls that write, sync and name its output.
func (s sandbox) durableSteps(command string) string {
	s.t.Helper()
	s.run(0, "strace -f -y -o calls -e 'trace=/^(write|fsync|fdatasync|rename.*|link.*)$' "+command)
	calls, err := os.ReadFile(s.dir + "/calls")
	check(s.t, err)
	kinds := map[string]*regexp.Regexp{
		"write":          regexp.MustCompile(`write\(\d+<[^>]*\.tmp>`),
		"sync file":      regexp.MustCompile(`sync\(\d+<[^>]*\.tmp>`),
		"name":           regexp.MustCompile(`(rename|link)\w*\(.*\.tmp"`),
		"sync directory": regexp.MustCompile(`sync\(\d+<[^>]*/out>`),
		"sync disk":      regexp.MustCompile(`sync\(\d+</dev/`),
	}
	var steps []string
	last := ""
	for line := range strings.Lines(string(calls)) {
		for step, pattern := range kinds {
			if step != last && pattern.MatchString(line) {
				steps = append(steps, step)
				last = step
			}
		}
	}
	return strings.Join(steps, ", ")
}

func TestAnOutputIsSyncedThenNamedThenItsDirectoryIsSynced(t *testing.T) {
	s := withOldArchive(t)
	s.needStrace()
	s.run(0, "mkdir out/sub; ln -s out/sub sub; ln -s out/a.hfa link.hfa")
	const durable = "write, sync file, name, sync directory"
	for command, want := range map[string]string{
		"create out/new.hfa f":            durable,
		"create -f out/a.hfa f":           durable,
		"create -f link.hfa f":            durable,
		"create sub/../up.hfa f":          durable,
		"import out/imported.hfa f.tar":   durable,
		"repair old.hfa out/repaired.hfa": durable,
		"create --no-sync out/fast.hfa f": "write, name",
	} {
		got := s.durableSteps("huffar " + command)
		if got != want {
			t.Errorf("%s: got %q, want %q", command, got, want)
		}
	}
}

func TestACallThatFailsLeavesTheOldArchiveAlone(t *testing.T) {
	s := withOldArchive(t)
	s.run(1, "ulimit -f 8; huffar create -f out/a.hfa f", "out/a.hfa: file too large")
	s.requireOldArchiveAlone()

	s.needStrace()
	for _, calls := range []string{"fsync", "/^rename"} {
		failing := "strace -f -o calls -e inject=" + calls + ":error=ENOSPC"
		s.run(1, failing+" huffar create -f out/a.hfa f", "out/a.hfa: no space")
		s.requireOldArchiveAlone()
	}
}

func TestAFailedSyncOfTheDirectoryIsReported(t *testing.T) {
	s := withOldArchive(t)
	s.needStrace()
	s.run(1, `strace -f -o calls -P "$PWD/out" -e inject=fsync:error=EIO huffar create -f out/a.hfa f`,
		"out/a.hfa: it is written, but may not outlast a power cut: .*input/output error")
	s.run(0, "huffar cat out/a.hfa f | cmp - f; ls -A out", "^a.hfa\n$")
}

func TestAFileSystemWithoutSyncsOrLinksStillGetsTheArchive(t *testing.T) {
	s := withOldArchive(t)
	s.needStrace()
	s.run(0, "strace -f -o calls -e inject=fsync,linkat:error=EOPNOTSUPP huffar create out/new.hfa f")
	s.run(0, "huffar cat out/new.hfa f | cmp - f; ls -A out", "^a.hfa\nnew.hfa\n$")
}

func TestAReplacedArchiveKeepsItsOwnerAndPermissions(t *testing.T) {
	s := withOldArchive(t)
	s.run(0, "chmod 640 out/a.hfa; umask 0; huffar create -q -f out/a.hfa f; stat -c %a out/a.hfa", "^640\n$")
	s.run(0, "umask 027; huffar create -q out/new.hfa f; stat -c %a out/new.hfa", "^640\n$")

	s.need("chown 1:2 out/a.hfa")
	s.run(0, "huffar create -q -f out/a.hfa f; stat -c %u:%g out/a.hfa; chmod 777 out; chmod 644 f", "^1:2\n$")

	// A member of the group cannot give the file away, but can keep it in the group.
	cmd := s.command("huffar create -f out/a.hfa f")
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 3, Gid: 3, Groups: []uint32{2}}}
	check(t, cmd.Run())
	s.run(0, "stat -c '%u:%g %a' out/a.hfa", "^3:2 640\n$")
}

func TestADiskIsWrittenOnlyByForceAndReadBackByRepair(t *testing.T) {
	s := withOldArchive(t)
	s.needStrace()
	disk := s.need("truncate -s 2M image; losetup --find --show image")
	t.Cleanup(func() { s.run(0, "losetup --detach "+disk) })
	s.run(1, "huffar create "+disk+" f", "it is a disk; --force")
	got := s.durableSteps("huffar create -f " + disk + " f")
	if got != "sync disk" {
		t.Errorf("got %q", got)
	}
	s.run(0, "huffar repair "+disk+" back.hfa; huffar cat back.hfa f | cmp - f")
}

func TestRepairReadsWhatAKilledCreateLeaves(t *testing.T) {
	s := withOldArchive(t)
	s.run(0, "mkdir -p t/names; cp f t/a; head -c 9000000 /dev/urandom >t/b")
	s.run(0, "cd t/names; seq -f %0250g 5000 | xargs touch")
	// Nothing reads the names, which are more than a pipe holds, so the run cannot end.
	cmd := s.command("exec huffar create -f -v out/a.hfa t -b 64k 2>&1")
	_, err := cmd.StdoutPipe()
	check(t, errors.Join(err, cmd.Start()))
	t.Cleanup(func() { _ = cmd.Process.Kill() })
	s.waitUntil("part of the archive", func() bool {
		found, _ := filepath.Glob(s.dir + "/out/.huffar-*.tmp")
		if found == nil {
			return false
		}
		info, err := os.Stat(found[0])
		return err == nil && info.Size() > 1<<20
	})
	stop(t, cmd, syscall.SIGKILL)
	s.run(0, "cmp old.hfa out/a.hfa; stat -c %a out/.huffar-*.tmp", "^600\n$")
	s.run(3, "huffar repair out/.huffar-*.tmp rescued.hfa", "the archive's end is missing")
	s.run(0, "huffar cat rescued.hfa t/a | cmp - f")
}
