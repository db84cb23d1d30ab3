package main

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
)

// delayedFS stands for a network file system: each request that would be a round trip to the
// server waits, and any number may wait at once. Closing a file and reading attributes are free.
type delayedFS struct {
	fuse.RawFileSystem
	roundTrip time.Duration
}

// after waits for a round trip, and returns the file system that answers.
func (d delayedFS) after() fuse.RawFileSystem {
	time.Sleep(d.roundTrip)
	return d.RawFileSystem
}

func (d delayedFS) Lookup(stop <-chan struct{}, in *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	return d.after().Lookup(stop, in, name, out)
}

func (d delayedFS) OpenDir(stop <-chan struct{}, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	return d.after().OpenDir(stop, in, out)
}

func (d delayedFS) ReadDirPlus(stop <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return d.after().ReadDirPlus(stop, in, out)
}

func (d delayedFS) Mkdir(stop <-chan struct{}, in *fuse.MkdirIn, name string, out *fuse.EntryOut) fuse.Status {
	return d.after().Mkdir(stop, in, name, out)
}

func (d delayedFS) Open(stop <-chan struct{}, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	return d.after().Open(stop, in, out)
}

func (d delayedFS) Create(stop <-chan struct{}, in *fuse.CreateIn, name string, out *fuse.CreateOut) fuse.Status {
	return d.after().Create(stop, in, name, out)
}

func (d delayedFS) Read(stop <-chan struct{}, in *fuse.ReadIn, buffer []byte) (fuse.ReadResult, fuse.Status) {
	return d.after().Read(stop, in, buffer)
}

func (d delayedFS) Writev(stop <-chan struct{}, in *fuse.WriteIn, data [][]byte) (uint32, fuse.Status) {
	return d.after().Writev(stop, in, data)
}

func (d delayedFS) SetAttr(stop <-chan struct{}, in *fuse.SetAttrIn, out *fuse.AttrOut) fuse.Status {
	return d.after().SetAttr(stop, in, out)
}

// serveDelayed shows backing at point until that is unmounted. It prints a line once it is mounted.
func serveDelayed(backing, point, delay string) error {
	roundTrip, err := time.ParseDuration(delay)
	if err != nil {
		return err
	}
	root, err := fs.NewLoopbackRoot(backing)
	if err != nil {
		return err
	}
	mount := fuse.MountOptions{
		DirectMount:          true,
		DisableXAttrs:        true,
		MaxBackground:        256,
		DisabledCapabilities: fuse.CAP_PASSTHROUGH, // or reads and writes would go around the delay
	}
	cachedFor := time.Minute
	nodes := fs.NewNodeFS(root, &fs.Options{MountOptions: mount, EntryTimeout: &cachedFor, AttrTimeout: &cachedFor})
	server, err := fuse.NewServer(delayedFS{nodes, roundTrip}, point, &mount)
	if err != nil {
		return err
	}
	fmt.Println("mounted")
	server.Serve()
	return nil
}

// shellDelayed is shell with backing shown at $MOUNT, by a new mount that has nothing cached.
func (s *session) shellDelayed(backing, command string, env ...string) (usage, error) {
	backing, err := filepath.Abs(backing)
	if err != nil {
		return usage{}, err
	}
	// The point is outside the session's directory, so that removing that can never reach the data.
	point, err := os.MkdirTemp("", "huffar-delayed-")
	if err != nil {
		return usage{}, err
	}
	defer func() { _ = os.Remove(point) }()

	server := exec.Command(s.self, "serve-delayed", backing, point, s.delay.String())
	server.Stderr = os.Stderr
	announcements, err := server.StdoutPipe()
	if err != nil {
		return usage{}, err
	}
	if err := server.Start(); err != nil {
		return usage{}, err
	}
	if _, err := bufio.NewReader(announcements).ReadString('\n'); err != nil {
		return usage{}, errors.Join(errors.New("the delayed file system did not mount"), server.Wait())
	}
	used, err := s.shell(command, append([]string{"MOUNT=" + point}, env...)...)
	return used, errors.Join(err, unmount(point, server))
}

// unmount is lazy, since the kernel may still be closing files.
func unmount(point string, server *exec.Cmd) error {
	output, err := exec.Command("fusermount3", "-u", "-z", point).CombinedOutput()
	if err != nil {
		_ = server.Process.Signal(syscall.SIGTERM) // it would serve for ever
		err = fmt.Errorf("unmounting %s: %w: %s", point, err, output)
	}
	return errors.Join(err, server.Wait())
}
