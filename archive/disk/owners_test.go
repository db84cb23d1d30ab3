//go:build linux && !portable

package disk_test

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// foreignOwners is from a system where root has other numbers, and which has a user that this one lacks.
func foreignOwners(t *testing.T) []byte {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Skip("it takes root")
	}
	root := &archive.Owner{UID: 7001, GID: 7002, User: "root", Group: "root"}
	stranger := &archive.Owner{UID: 7003, GID: 7002, User: "no such user", Group: "root"}
	const program = fs.ModeSetuid | fs.ModeSetgid | 0o755
	return Build(t, archive.Options{}, func(b Builder) {
		b.Entry(archive.Entry{Name: "d", Mode: fs.ModeDir | 0o750, Owner: root}, "")
		known := archive.Entry{Name: "d/known", Mode: program, ModTime: Time, Owner: root}
		ref := b.Entry(known, "known")
		known.Name = "d/link"
		_, err := b.AddHardLink(&known, ref)
		Check(t, err)
		b.Entry(archive.Entry{Name: "d/nameless", Mode: program, Owner: &archive.Owner{UID: 7004, GID: 7005}}, "n")
		b.Entry(archive.Entry{Name: "d/plain", Mode: 0o644, Owner: stranger}, "plain")
		b.Entry(archive.Entry{Name: "d/strange", Mode: program, Owner: stranger}, "strange")
	})
}

func wantOwners(t *testing.T, dir string, want map[string]string) {
	t.Helper()
	for name, owner := range want {
		var st syscall.Stat_t
		Check(t, syscall.Lstat(filepath.Join(dir, name), &st))
		got := fmt.Sprintf("%d:%d %o", st.Uid, st.Gid, st.Mode&0o7777)
		if got != owner {
			t.Errorf("%s is %s, want %s", name, got, owner)
		}
	}
}

func TestOwnersByName(t *testing.T) {
	data := foreignOwners(t)
	byName := disk.ExtractOptions{Owners: true, OwnerNames: true}
	want := map[string]string{
		"d": "0:0 750", "d/known": "0:0 6755", "d/link": "0:0 6755",
		"d/nameless": "7004:7005 6755", "d/plain": "7003:0 644", "d/strange": "7003:0 2755",
	}
	bothWays(t, data, func(t *testing.T, open func() archive.Source) {
		dir := t.TempDir()
		events, err := extract(t, open(), dir, byName)
		Check(t, err)
		events.Expect(t, "notice : there is no user 'no such user'", "notice d/strange: its setuid")
		wantOwners(t, dir, want)
	})
	t.Run("not asked for", func(t *testing.T) {
		dir := restored(t, Open(t, data))
		wantOwners(t, dir, map[string]string{"d": "7001:7002 750", "d/strange": "7003:7002 6755"})
	})
	t.Run("in shares", func(t *testing.T) {
		dir := t.TempDir()
		options := byName
		for share := range 3 {
			options.Share = archive.Share{Index: share, Count: 3}
			_, err := extract(t, Open(t, data), dir, options)
			Check(t, err)
		}
		wantOwners(t, dir, want)
	})
	t.Run("a parent that is not chosen, and then the rest", func(t *testing.T) {
		dir := t.TempDir()
		_, err := extract(t, Open(t, data).Select([]string{"d/known"}, archive.Patterns{}), dir, byName)
		Check(t, err)
		options := byName
		options.Existing = disk.Keep
		_, err = extract(t, Open(t, data), dir, options)
		Check(t, err)
		wantOwners(t, dir, want)
		kept, _ := os.Stat(dir + "/d/known")
		link, _ := os.Stat(dir + "/d/link")
		if !os.SameFile(kept, link) {
			t.Error("the kept file was not recognised as the link's origin")
		}
	})
}
