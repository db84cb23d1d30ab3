//go:build linux && !portable

package disk_test

import (
	"os"
	"path"
	"strings"
	"testing"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"github.com/hanwen/go-fuse/v2/fuse/nodefs"
	"github.com/hanwen/go-fuse/v2/fuse/pathfs"
	"golang.org/x/text/unicode/norm"
)

// lossyFS is a destination that holds little. It ignores case, Unicode forms and trailing dots,
// cuts names to 30 bytes, gives each spelling its own inode number, accepts chown and chmod
// without doing them, and has no time before 1980.
type lossyFS struct {
	pathfs.FileSystem
	dir string
}

// mountLossy returns a mount point, and the directory behind it.
func mountLossy(t *testing.T, files map[string]string) (mounted, behind string) {
	t.Helper()
	mounted, behind = t.TempDir(), makeTree(t, files)
	root := pathfs.NewPathNodeFs(lossyFS{pathfs.NewLoopbackFileSystem(behind), behind}, nil).Root()
	server, _, err := nodefs.Mount(mounted, root, &fuse.MountOptions{DirectMount: true}, &nodefs.Options{})
	if err != nil {
		skipOutsideCI(t, "cannot mount FUSE", err)
	}
	go server.Serve()
	if err := server.WaitMount(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = server.Unmount() })
	return mounted, behind
}

func (l lossyFS) find(name string) (found string) {
	for element := range strings.SplitSeq(name, "/") {
		element = strings.TrimRight(element[:min(len(element), 30)], ".")
		children, _ := os.ReadDir(path.Join(l.dir, found))
		for _, child := range children {
			if strings.EqualFold(norm.NFC.String(child.Name()), norm.NFC.String(element)) {
				element = child.Name()
			}
		}
		found = path.Join(found, element)
	}
	return found
}

func (l lossyFS) GetAttr(name string, c *fuse.Context) (*fuse.Attr, fuse.Status) {
	attr, status := l.FileSystem.GetAttr(l.find(name), c)
	if attr != nil {
		attr.Ino = 0
	}
	return attr, status
}

func (l lossyFS) OpenDir(name string, c *fuse.Context) ([]fuse.DirEntry, fuse.Status) {
	return l.FileSystem.OpenDir(l.find(name), c)
}

func (l lossyFS) Open(name string, flags uint32, c *fuse.Context) (nodefs.File, fuse.Status) {
	return l.FileSystem.Open(l.find(name), flags, c)
}

func (l lossyFS) Create(name string, flags, mode uint32, c *fuse.Context) (nodefs.File, fuse.Status) {
	file, status := l.FileSystem.Create(l.find(name), flags, mode, c)
	return lossyFile{file, name}, status
}

func (l lossyFS) Mkdir(name string, mode uint32, c *fuse.Context) fuse.Status {
	return l.FileSystem.Mkdir(l.find(name), mode, c)
}

func (l lossyFS) Symlink(target, name string, c *fuse.Context) fuse.Status {
	return l.FileSystem.Symlink(target, l.find(name), c)
}

func (l lossyFS) Rename(old, name string, c *fuse.Context) fuse.Status {
	return l.FileSystem.Rename(l.find(old), l.find(name), c)
}

func (l lossyFS) Unlink(name string, c *fuse.Context) fuse.Status {
	return l.FileSystem.Unlink(l.find(name), c)
}

func (lossyFS) Chmod(string, uint32, *fuse.Context) fuse.Status         { return fuse.OK }
func (lossyFS) Chown(string, uint32, uint32, *fuse.Context) fuse.Status { return fuse.OK }

type lossyFile struct {
	nodefs.File
	name string
}

// Flush fails for one name, as closing a file does where writes are sent late.
func (f lossyFile) Flush() fuse.Status {
	if f.name == "unflushed" {
		return fuse.EIO
	}
	return f.File.Flush()
}

func (lossyFile) Chmod(uint32) fuse.Status         { return fuse.OK }
func (lossyFile) Chown(uint32, uint32) fuse.Status { return fuse.OK }

func (f lossyFile) Utimens(accessed, modified *time.Time) fuse.Status {
	if modified != nil && modified.Year() < 1980 {
		modified = new(time.Date(1980, 1, 1, 0, 0, 0, 0, time.UTC))
	}
	return f.File.Utimens(accessed, modified)
}
