//go:build linux && !portable

package disk_test

import (
	"testing"
	"time"

	fusefs "github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	. "github.com/huffar/huffar/archive/internal/fixture"
)

// A liar shows a directory through FUSE, and changes what it says of the files. Any hook may be nil.
type liar struct {
	fuse.RawFileSystem
	attr          func(*fuse.Attr)
	seek          func(*fuse.LseekIn, *fuse.LseekOut) fuse.Status
	read          func(*fuse.ReadIn) fuse.Status
	open, openDir func()
	openFlags     uint32
}

type interrupt = <-chan struct{}

func (l *liar) Lookup(stop interrupt, in *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	status := l.RawFileSystem.Lookup(stop, in, name, out)
	if l.attr != nil {
		l.attr(&out.Attr)
	}
	return status
}

func (l *liar) GetAttr(stop interrupt, in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	status := l.RawFileSystem.GetAttr(stop, in, out)
	if l.attr != nil {
		l.attr(&out.Attr)
	}
	return status
}

func (l *liar) Open(stop interrupt, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	if l.open != nil {
		l.open()
	}
	status := l.RawFileSystem.Open(stop, in, out)
	out.OpenFlags |= l.openFlags
	return status
}

func (l *liar) OpenDir(stop interrupt, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	if l.openDir != nil {
		l.openDir()
	}
	return l.RawFileSystem.OpenDir(stop, in, out)
}

func (l *liar) Lseek(stop interrupt, in *fuse.LseekIn, out *fuse.LseekOut) fuse.Status {
	if l.seek != nil {
		return l.seek(in, out)
	}
	return l.RawFileSystem.Lseek(stop, in, out)
}

func (l *liar) Read(stop interrupt, in *fuse.ReadIn, b []byte) (fuse.ReadResult, fuse.Status) {
	if l.read != nil {
		if status := l.read(in); !status.Ok() {
			return nil, status
		}
	}
	return l.RawFileSystem.Read(stop, in, b[:min(len(b), int(in.Size))])
}

// mount returns a directory that shows dir.
func (l *liar) mount(t *testing.T, dir string) string {
	t.Helper()
	root, err := fusefs.NewLoopbackRoot(dir)
	Check(t, err)
	options := &fusefs.Options{MountOptions: fuse.MountOptions{
		DirectMount:          true,
		DisableReadDirPlus:   true,
		DisabledCapabilities: fuse.CAP_PASSTHROUGH,
	}}
	l.RawFileSystem = fusefs.NewNodeFS(root, options)
	mounted := t.TempDir()
	server, err := fuse.NewServer(l, mounted, &options.MountOptions)
	if err != nil {
		skipOutsideCI(t, "cannot mount FUSE:", err)
	}
	go server.Serve()
	Check(t, server.WaitMount())
	// A process that dies while it waits for its own mount never ends, so a test that hangs is cut loose.
	watchdog := time.AfterFunc(30*time.Second, func() { _ = unix.Unmount(mounted, unix.MNT_FORCE|unix.MNT_DETACH) })
	t.Cleanup(func() {
		watchdog.Stop()
		_ = server.Unmount()
	})
	return mounted
}

// oneInode gives every file the same inode number and times.
func oneInode(attr *fuse.Attr) {
	attr.Ino = 7
	attr.SetTimes(&Time, &Time, &Time)
}
