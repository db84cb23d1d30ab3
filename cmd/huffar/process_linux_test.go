package main

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	ossignal "os/signal"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

// These tests need control of the process: its user, its limits, signals, and servers beside it.

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// lacking skips a test for want of a tool or a right. In CI, which has them all, it fails the test.
func lacking(t *testing.T, err error) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(err)
	}
	t.Skip(err)
}

// sandbox is a directory that any user may use, with huffar on its PATH.
type sandbox struct {
	t   *testing.T
	dir string
	// unprivileged runs commands as a user other than root.
	unprivileged bool
}

func newSandbox(t *testing.T) sandbox {
	t.Helper()
	dir, err := os.MkdirTemp("", "huffar-test-") //nolint:usetesting // t.TempDir's parent is private
	check(t, err)
	t.Cleanup(func() { _ = exec.Command("sh", "-c", `chmod -R u+rwx "$0"; rm -rf "$0"`, dir).Run() })
	self, err := os.ReadFile("/proc/self/exe")
	check(t, err)
	check(t, os.Chmod(dir, 0o777))
	check(t, os.Mkdir(dir+"/bin", 0o755))
	check(t, os.WriteFile(dir+"/bin/huffar", self, 0o755))
	return sandbox{t: t, dir: dir}
}

func (s sandbox) command(script string) *exec.Cmd {
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir, cmd.Env = s.dir, append(os.Environ(), "PATH="+s.dir+"/bin:"+os.Getenv("PATH"))
	if s.unprivileged && os.Geteuid() == 0 {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	}
	return cmd
}

// run requires an exit status, and that the output matches each pattern.
func (s sandbox) run(status int, script string, patterns ...string) string {
	s.t.Helper()
	cmd := s.command(script)
	out, _ := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != status {
		s.t.Fatalf("%s\ngave %v, want %d:\n%s", script, cmd.ProcessState, status, out)
	}
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).Match(out) {
			s.t.Errorf("%s\ngave no match for %s:\n%s", script, pattern, out)
		}
	}
	return string(out)
}

// need requires what the script tries.
func (s sandbox) need(script string) string {
	s.t.Helper()
	out, err := s.command(script).CombinedOutput()
	if err != nil {
		lacking(s.t, fmt.Errorf("%s: %w: %s", script, err, out))
	}
	return strings.TrimSpace(string(out))
}

// start runs a command that reads the pipe returned.
func (s sandbox) start(command string) (*exec.Cmd, io.Writer) {
	s.t.Helper()
	cmd := s.command("exec " + command)
	in, err := cmd.StdinPipe()
	check(s.t, errors.Join(err, cmd.Start()))
	s.t.Cleanup(func() { _ = cmd.Process.Kill(); _ = cmd.Wait() })
	return cmd, in
}

func (s sandbox) waitUntil(what string, ready func() bool) {
	s.t.Helper()
	for deadline := time.Now().Add(time.Minute); !ready(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			s.t.Fatal("gave up waiting for", what)
		}
	}
}

func (s sandbox) waitForFile(pattern string) {
	s.t.Helper()
	s.waitUntil(pattern, func() bool { found, _ := filepath.Glob(s.dir + "/" + pattern); return found != nil })
}

func stop(t *testing.T, cmd *exec.Cmd, signal syscall.Signal) syscall.WaitStatus {
	t.Helper()
	check(t, cmd.Process.Signal(signal))
	_ = cmd.Wait()
	return cmd.ProcessState.Sys().(syscall.WaitStatus)
}

// requireDeathBy also takes a shell's status for the signal, where the process was started with it ignored.
func requireDeathBy(t *testing.T, signal syscall.Signal, cmd *exec.Cmd) {
	t.Helper()
	status := cmd.ProcessState.Sys().(syscall.WaitStatus)
	ignored := ossignal.Ignored(signal) && status.ExitStatus() == 128+int(signal)
	if status.Signal() != signal && !ignored {
		t.Errorf("%s: after %v, it ended with %v", cmd, signal, cmd.ProcessState)
	}
}

func TestAStoppedRunNeverHarmsTheOldArchive(t *testing.T) {
	s := newSandbox(t)
	s.run(0, "mkdir t; cd t; seq -f %0250g 5000 | xargs touch; cd ..; tar -cf t.tar t; huffar create old.hfa t.tar")
	for _, command := range []string{"create out/a.hfa t", "import out/a.hfa t.tar"} {
		for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGKILL} {
			if ossignal.Ignored(signal) && signal == syscall.SIGHUP {
				continue // as under nohup, which huffar respects
			}
			s.run(0, "rm -rf out; mkdir out; cp old.hfa out/a.hfa")
			// The names are more than a pipe holds, which keeps the run from ending until they are read.
			cmd := s.command("exec huffar " + command + " -f -v 2>&1")
			names, err := cmd.StdoutPipe()
			check(t, errors.Join(err, cmd.Start()))
			s.waitForFile("out/.huffar-*")
			s.run(0, "stat -c %a out/.huffar-*", "^600\n$")
			check(t, cmd.Process.Signal(signal))
			if signal != syscall.SIGKILL {
				s.waitUntil("the temporary file to go", func() bool { return s.run(0, "ls -A out") == "a.hfa\n" })
			}
			_, _ = io.Copy(io.Discard, names)
			_ = cmd.Wait()
			requireDeathBy(t, signal, cmd)
			s.run(0, "cmp old.hfa out/a.hfa")
		}
	}
}

func TestAnInterruptedExtractLeavesNoPartialFile(t *testing.T) {
	s := newSandbox(t)
	s.run(0, "mkdir out; echo old >out/f; seq 99999 >f; huffar create a.hfa f -l 0 -b 4k")
	data, err := os.ReadFile(s.dir + "/a.hfa")
	check(t, err)
	cmd, in := s.start("huffar extract - -f -C out")
	_, err = in.Write(data[:len(data)/2])
	check(t, err)
	s.waitForFile("out/.huffar-*")
	stop(t, cmd, syscall.SIGINT)
	requireDeathBy(t, syscall.SIGINT, cmd)
	s.run(0, "ls -A out; cat out/f", "^f\nold\n$")
}

func TestAsAUserOtherThanRoot(t *testing.T) {
	s := newSandbox(t)
	s.unprivileged = true
	s.run(0, "mkdir -p t/sealed/deep t/closed; seq 99 >t/sealed/deep/f; echo x >t/unreadable; "+
		"chmod 0 t/unreadable t/closed; chmod -R a-w t/sealed")
	s.run(3, "huffar create a.hfa t", "t/unreadable: not archived: permission denied",
		"t/closed: its contents are not archived")
	s.run(0, "huffar extract a.hfa -C out; huffar extract a.hfa -C out -f; "+
		"diff -r t/sealed out/t/sealed; stat -c %a out/t/sealed out/t/sealed/deep/f out/t/closed",
		"555\n444\n0\n$")
	s.run(3, "mkdir -p no/t; chmod 555 no/t; huffar extract a.hfa -C no", "t/sealed/deep/f: not extracted")
	s.run(1, "huffar create no/t/a.hfa t", "no/t/a.hfa: permission denied")

	s.run(1, "seq 99999 >t/z; chmod 755 t/closed; rm -f t/unreadable; "+
		"huffar create -f -l 0 -b 4k a.hfa t; head -c 99999 a.hfa | huffar extract - -C resumed", "truncated")
	s.run(0, "rm resumed/t/sealed/deep/f; huffar extract a.hfa -C resumed --skip-existing; diff -r t resumed/t")

	// Another's files: devices cannot be made, setuid does not pass on, and attributes go on read-only files.
	golden, err := os.ReadFile("../../archive/testdata/golden/v1-entries.hfa")
	check(t, errors.Join(err, os.WriteFile(s.dir+"/golden.hfa", golden, 0o644)))
	s.run(3, "huffar extract golden.hfa -C g", "d/null: not extracted: operation not permitted")
	s.run(0, "stat -c %a g/d/owned; test -p g/d/fifo", "^750\n$")

	if os.Geteuid() == 0 {
		root := sandbox{t: t, dir: s.dir}
		root.run(0, "mkdir r; seq 99 >r/a; cp r/a r/b; chmod 0 r/a; huffar create - r >r.hfa; "+
			"huffar extract r.hfa -C mine --no-same-owner")
		root.run(0, "huffar create -q -f a.hfa r; stat -c %u a.hfa", "^65534\n$")
		s.run(0, "cat r.hfa | huffar extract - -C copied; seq 99 | cmp - copied/r/b; stat -c %a copied/r/a", "\n0\n$")
	}
}

func TestALowLimitOnOpenFiles(t *testing.T) {
	s := newSandbox(t)
	for i := range 60 {
		dir := s.dir + "/t" + strings.Repeat("/d", i)
		content := bytes.Repeat([]byte(rand.Text()), 6000)
		check(t, os.MkdirAll(dir, 0o755))
		check(t, os.WriteFile(dir+"/a", content, 0o644))
		check(t, os.WriteFile(dir+"/b", content, 0o644))
		check(t, os.Link(dir+"/a", dir+"/c"))
	}
	for _, flags := range []string{"-b 64k", "-b 16M", "--io 100"} {
		s.run(0, "rm -rf out; (ulimit -n 24; huffar create -f a.hfa t -j 16 "+flags+"; "+
			"huffar extract a.hfa -j 16 -C out); diff -r t out/t")
	}
}

func TestOverFourGiB(t *testing.T) {
	if testing.Short() {
		t.Skip("it passes 4 GiB through three processes")
	}
	// Stored, both the file and the archive are over 4 GiB. The pipe keeps them off the disk.
	newSandbox(t).run(0, `truncate -s 4200M f; echo end >>f
		tar -cf - f | huffar import -q -l 0 - - | huffar verify -`, `sound: 1 entry, 4,201 blocks, 4.1 GiB`)
}

func TestMountUntilInterrupted(t *testing.T) {
	device, err := os.OpenFile("/dev/fuse", os.O_RDWR, 0)
	if err != nil || device.Close() != nil {
		lacking(t, err)
	}
	s := newSandbox(t)
	s.run(0, "mkdir t m; seq 99999 >t/f; ln -s f t/link; huffar create a.hfa t")
	cmd, _ := s.start("huffar mount a.hfa m")
	s.waitForFile("m/t")
	s.run(0, "diff -r --no-dereference t m/t")
	status := stop(t, cmd, syscall.SIGINT)
	if status.ExitStatus() != 0 {
		t.Errorf("it ended with %v", status)
	}
	s.run(0, "ls -A m", "^$")
	s.run(1, "huffar mount a.hfa missing", "missing: no such file")
}

func TestEveryReadingCommandOverNginx(t *testing.T) {
	if _, err := exec.LookPath("nginx"); err != nil {
		lacking(t, err)
	}
	s := newSandbox(t)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	address := listener.Addr().String()
	check(t, listener.Close())
	configuration := fmt.Appendf(nil, `daemon off; master_process off; pid pid; events {}
		http {
			client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
			log_format brief '$request_method $body_bytes_sent'; access_log requests brief;
			server { listen %s; root .; location /whole/ { alias ./; max_ranges 0; } }
		}`, address)
	check(t, os.WriteFile(s.dir+"/nginx.conf", configuration, 0o644))
	s.run(0, "mkdir -p t/sub; head -c 5000000 /dev/urandom >t/big; seq 999 >t/sub/small; "+
		"head -c 900000 /dev/urandom >t/z; huffar create a.hfa t -b 64k")
	s.start("nginx -p . -e errors -c nginx.conf")
	s.waitUntil("nginx", func() bool { c, err := net.Dial("tcp", address); return err == nil && c.Close() == nil })

	s.run(0, "huffar cat 'http://"+address+"/a.hfa?signature=s3cr3t' t/sub/small | cmp - t/sub/small")
	s.waitUntil("the log", func() bool { return s.run(0, "grep -c ^GET requests || true") == "2\n" })
	s.run(0, "awk '{ bytes += $2 } END { exit bytes > 140000 }' requests")
	for _, path := range []string{"/a.hfa", "/whole/a.hfa"} {
		s.run(0, `url='http://`+address+path+`?signature=s3cr3t'; rm -rf out some
			huffar extract "$url" -C out; diff -r t out/t
			huffar extract "$url" t/sub -C some; diff -r t/sub some/t/sub
			huffar list "$url"; huffar info "$url"; huffar verify "$url"; huffar block "$url" 3 | wc -c
			huffar export "$url" | tar -tf -; huffar repair -f "$url" b.hfa; huffar explain "$url" --block 0`,
			"\n65536\n", "is sound")
	}
	out := s.run(1, "huffar list 'http://"+address+"/missing?signature=s3cr3t'",
		"/missing: the server answered 404")
	if strings.Contains(out, "s3cr3t") {
		t.Error(out)
	}
}

// TestTheReadmesCommands runs the README's examples in order, in a directory with its files.
func TestTheReadmesCommands(t *testing.T) {
	readme, err := os.ReadFile("../../README.md")
	check(t, err)
	blocks := regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(string(readme), -1)
	if len(blocks) < 2 {
		t.Fatal("the README has no commands")
	}
	s := newSandbox(t)
	source, err := filepath.Abs("../..")
	check(t, err)
	s.run(0, "tar -cf - -C '"+source+"' --exclude .git --exclude peers "+
		"--exclude dist --exclude '*.hfa' --exclude _restored . | tar -xf -")
	for _, block := range blocks {
		// Running the tests from a test would not end, and installing would leave the sandbox.
		s.run(0, regexp.MustCompile(`(?m)^(go test|go install|sudo|make) .*$`).ReplaceAllString(block[1], ""))
	}
	s.run(0, "diff -r docs _restored/docs")
}
