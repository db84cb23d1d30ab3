package main

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

func newMountSandbox(t *testing.T) sandbox {
	t.Helper()
	s := newSandbox(t)
	s.need("true <>/dev/fuse")
	s.run(0, "mkdir t m; head -c 900000 /dev/urandom >t/a; head -c 900000 /dev/urandom >t/z; "+
		"huffar create a.hfa t -b 64k --no-sync")
	t.Cleanup(func() { _ = syscall.Unmount(s.dir+"/m", syscall.MNT_DETACH) })
	return s
}

func TestSignalsEndAMountWhoseServerStalls(t *testing.T) {
	s := newMountSandbox(t)
	data, err := os.ReadFile(s.dir + "/a.hfa")
	check(t, err)
	var stall atomic.Bool
	var stalled atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if stall.Load() {
			stalled.Add(1)
			<-r.Context().Done()
			return
		}
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
	}))
	t.Cleanup(server.Close)
	command := "huffar mount " + server.URL + "/a.hfa m"

	stall.Store(true)
	opening, _ := s.start(command)
	s.waitUntil("a request", func() bool { return stalled.Load() > 0 })
	stop(t, opening, syscall.SIGINT)
	requireDeathBy(t, syscall.SIGINT, opening)

	stall.Store(false)
	stalled.Store(0)
	serving, _ := s.start(command)
	s.waitForFile("m/t/a")
	stall.Store(true)
	reader, _ := s.start("cat m/t/a")
	s.waitUntil("a request", func() bool { return stalled.Load() > 0 })
	check(t, serving.Process.Signal(syscall.SIGTERM))
	if reader.Wait() == nil {
		t.Error("the stalled read succeeded")
	}
	if status := stop(t, serving, syscall.SIGTERM); status.ExitStatus() != 0 {
		t.Errorf("after two signals, it ended with %v", serving.ProcessState)
	}
	s.run(0, "ls -A m", "^$")
}

func TestAMountWarnsOnceOfAnOverlongName(t *testing.T) {
	s := newMountSandbox(t)
	s.need("tar -cf long.tar --transform s,t/a,t/" + strings.Repeat("n", 2000) + ", t")
	s.run(0, "huffar import long.hfa long.tar --no-sync")
	serving, _ := s.start("huffar -q mount long.hfa m 2>messages")
	s.waitForFile("m/t")
	s.run(0, "ls -l m/t; cmp m/t/n* t/a; cmp m/t/z t/z")
	stop(t, serving, syscall.SIGTERM)
	s.run(0, "cat messages", `^huffar: long.hfa: t/n+~\w+: file name too long: .* 2000 bytes.*\n$`)
}

func TestTheUserWhoMountsEntersAStrangersDirectory(t *testing.T) {
	const asUser = "unshare -Um --map-user=1000 --map-group=1000 --keep-caps "
	s := newMountSandbox(t)
	s.need(asUser + "true")
	s.need("tar -cf shut.tar --owner=1234 --group=1234 --mode=go= t")
	s.run(0, "huffar import shut.hfa shut.tar --no-sync")
	s.run(0, asUser+`bash -ec 'huffar mount shut.hfa m & trap "kill $!; wait" EXIT
		until test -e m/t; do kill -0 $!; sleep 0.02; done
		(cd m/t; test -r a; test ! -w a; test ! -x a)'`)
}
