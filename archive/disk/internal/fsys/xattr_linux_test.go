//go:build !portable

package fsys

import (
	"os"
	"runtime"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive"
)

func TestAChildsAttributesAreKeptOrRefusedWithoutProc(t *testing.T) {
	path := t.TempDir()
	runtime.LockOSThread() // never unlocked, so that the thread ends with its mounts
	err := unix.Unshare(unix.CLONE_NEWNS)
	if err != nil && os.Getenv("CI") == "" {
		t.Skip("this needs root:", err)
	}
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	check(err)
	check(unix.Mount("", "/", "", unix.MS_REC|unix.MS_PRIVATE, ""))
	check(unix.Mount("tmpfs", "/proc", "tmpfs", 0, ""))
	dir, err := OpenPath(path)
	check(err)
	defer dir.Close()
	check(dir.Symlink("nowhere", "link"))

	node, want := Node{dir, "link"}, archive.Xattr{Name: "trusted.note", Value: "kept"}
	setErr := node.SetXattr(want)
	got, getErr := node.Xattrs()
	if _, err := node.listXattrsAt(nil); err != nil {
		if setErr == nil || getErr == nil {
			t.Errorf("an old kernel gives the errors %v and %v", setErr, getErr)
		}
		return
	}
	if setErr != nil || getErr != nil || !slices.Contains(got, want) {
		t.Errorf("got %q, and the errors %v and %v", got, setErr, getErr)
	}
	check(node.RemoveACL(want.Name))
	if value, err := node.ACL(want.Name); value != "" || err != nil {
		t.Errorf("once removed, it is %q: %v", value, err)
	}
}
