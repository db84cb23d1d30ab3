//go:build linux && !portable

package disk_test

import (
	"bytes"
	"encoding/binary"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

const accessACL, defaultACL = "system.posix_acl_access", "system.posix_acl_default"

// aclOf encodes the rights of the owner, user 1234, the group, the mask and others.
func aclOf(rights ...uint16) string {
	b := binary.LittleEndian.AppendUint32(nil, 2)
	for i, tag := range []uint16{1, 2, 4, 16, 32} {
		id := uint32(math.MaxUint32)
		if tag == 2 {
			id = 1234
		}
		b = binary.LittleEndian.AppendUint16(b, tag)
		b = binary.LittleEndian.AppendUint16(b, rights[i])
		b = binary.LittleEndian.AppendUint32(b, id)
	}
	return string(b)
}

func attribute(path, name string) string {
	value := make([]byte, 200)
	n, _ := unix.Lgetxattr(path, name, value)
	return string(value[:max(n, 0)])
}

func setACL(t *testing.T, path, name, acl string) {
	t.Helper()
	if err := unix.Setxattr(path, name, []byte(acl), 0); err != nil {
		skipOutsideCI(t, "no ACLs here", err)
	}
}

func permOf(path string) uint32 {
	var st unix.Stat_t
	_ = unix.Lstat(path, &st) // a missing file has the mode 0
	return st.Mode & 0o7777
}

func wantPerm(t *testing.T, path string, want uint32) {
	t.Helper()
	if got := permOf(path); got != want {
		t.Errorf("%s has the mode %o, want %o", filepath.Base(path), got, want)
	}
}

// asOrdinaryUser returns a new directory, and gives up root until the test ends.
func asOrdinaryUser(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	if os.Geteuid() == 0 {
		Check(t, os.Chmod(filepath.Dir(dir), 0o755))
		Check(t, os.Chown(dir, 65534, -1))
		Check(t, syscall.Seteuid(65534))
		t.Cleanup(func() { Check(t, syscall.Seteuid(0)) })
	}
	return dir
}

// whileWriting extracts one file at a time, and calls look before each gets its metadata.
func whileWriting(t *testing.T, source archive.Source, out string, options disk.ExtractOptions, look func()) {
	t.Helper()
	options.Workers = 1
	options.Observer.Progress = func(int64) { look() }
	_, err := disk.Extract(t.Context(), source, out, options)
	Check(t, err)
}

func TestNoACLIsInherited(t *testing.T) {
	out := makeTree(t, map[string]string{"old/other": ""})
	for _, dir := range []string{out, out + "/old"} {
		setACL(t, dir, defaultACL, aclOf(7, 7, 7, 7, 7))
	}
	setACL(t, out+"/old", accessACL, aclOf(7, 7, 7, 7, 7))
	r := Open(t, Build(t, Small, func(b Builder) {
		b.Entry(archive.Entry{Name: "file", Mode: 0o640}, "x")
		b.Entry(archive.Entry{Name: "new", Mode: fs.ModeDir | 0o750}, "")
		b.Entry(archive.Entry{Name: "new/fifo", Mode: fs.ModeNamedPipe | 0o640}, "")
		b.Entry(archive.Entry{Name: "old", Mode: fs.ModeDir | 0o750}, "")
		b.Entry(archive.Entry{Name: "old/file", Mode: 0o640}, "x")
	}))
	whileWriting(t, r, out, disk.ExtractOptions{Existing: disk.Replace}, func() {
		if attribute(out+"/file", accessACL) != "" {
			wantPerm(t, out+"/file", 0o600)
		}
		if permOf(out+"/old/file") != 0 {
			wantPerm(t, out+"/old", 0o700)
			wantPerm(t, out+"/new", 0o1700)
		}
	})
	for name, perm := range map[string]uint32{"file": 0o640, "new": 0o750, "new/fifo": 0o640, "old": 0o750, "old/file": 0o640} {
		wantPerm(t, out+"/"+name, perm)
		if attribute(out+"/"+name, accessACL)+attribute(out+"/"+name, defaultACL) != "" {
			t.Errorf("%s has an ACL", name)
		}
	}
}

func TestAnACLThatIsLostGivesNobodyMore(t *testing.T) {
	out := t.TempDir()
	events, err := extract(t, Open(t, Build(t, Small, func(b Builder) {
		// No system takes the byte at the end.
		b.Entry(archive.Entry{Name: "mask", Mode: 0o660, Xattrs: []archive.Xattr{{Name: accessACL, Value: aclOf(6, 6, 4, 6, 0) + "!"}}}, "")
		b.Entry(archive.Entry{Name: "denial", Mode: 0o644, Xattrs: []archive.Xattr{{Name: accessACL, Value: aclOf(6, 0, 4, 4, 4) + "!"}}}, "")
	})), out, disk.ExtractOptions{})
	Check(t, err)
	events.Expect(t, "notice mask: its attribute", "notice denial: its attribute")
	wantPerm(t, out+"/mask", 0o640)
	wantPerm(t, out+"/denial", 0o600)
}

func TestReadOnlyFilesKeepTheirAttributesUnderAnyUmask(t *testing.T) {
	xattrs := []archive.Xattr{{Name: accessACL, Value: aclOf(5, 4, 5, 5, 5)}, {Name: "user.note", Value: "kept"}}
	r := Open(t, Build(t, Small, func(b Builder) {
		b.Entry(archive.Entry{Name: "d", Mode: fs.ModeDir | 0o555, Xattrs: xattrs}, "")
		b.Entry(archive.Entry{Name: "d/f", Mode: 0o555, Xattrs: xattrs}, "x")
		b.Copy("d/g", b.Entry(archive.Entry{Name: "d/unreadable"}, "x"))
	}))
	out := asOrdinaryUser(t)
	setACL(t, out, accessACL, aclOf(7, 7, 7, 7, 7))
	defer unix.Umask(unix.Umask(0o777))
	defer os.Chmod(out+"/d", 0o755) //nolint:errcheck // it is only for the cleanup
	for _, existing := range []disk.Existing{disk.Refuse, disk.Replace} {
		events, err := extract(t, r, out, disk.ExtractOptions{Existing: existing})
		Check(t, err)
		events.Expect(t)
		wantPerm(t, out+"/d/unreadable", 0)
		for _, path := range []string{out + "/d", out + "/d/f"} {
			if attribute(path, accessACL) != xattrs[0].Value || attribute(path, "user.note") != "kept" {
				t.Errorf("%s lacks an attribute", path)
			}
		}
	}
}

func TestOwnersComeBeforeRightsAndCapabilities(t *testing.T) {
	needRoot(t)
	capability := archive.Xattr{Name: "security.capability", Value: "\x01\x00\x00\x02\x00\x20" + string(make([]byte, 14))}
	owner, nobody := &archive.Owner{UID: 7, GID: 8}, &archive.Owner{UID: math.MaxUint32, GID: math.MaxUint32}
	out := t.TempDir()
	Check(t, unix.Chmod(out, 0o2755))
	whileWriting(t, Open(t, Build(t, Small, func(b Builder) {
		b.Entry(archive.Entry{Name: "group", Mode: 0o640, Owner: owner}, "x")
		b.Entry(archive.Entry{Name: "capable", Mode: 0o755, Owner: owner, Xattrs: []archive.Xattr{capability}}, "x")
		b.Entry(archive.Entry{Name: "minus one", Mode: fs.ModeSetuid | fs.ModeSetgid | 0o775, Owner: nobody}, "x")
		b.Entry(archive.Entry{Name: "acl", Mode: 0o660, Owner: nobody, Xattrs: []archive.Xattr{{Name: accessACL, Value: aclOf(6, 6, 6, 6, 0)}}}, "x")
		b.Dir("dir")
	})), out, disk.ExtractOptions{Owners: true}, func() {
		var st unix.Stat_t
		if unix.Stat(out+"/group", &st) == nil && st.Gid != owner.GID {
			wantPerm(t, out+"/group", 0o600)
		}
	})
	wantPerm(t, out+"/group", 0o640)
	wantPerm(t, out+"/minus one", 0o755)
	wantPerm(t, out+"/dir", 0o755)
	if attribute(out+"/capable", capability.Name) != capability.Value || attribute(out+"/acl", accessACL) != aclOf(6, 6, 0, 6, 0) {
		t.Error("the capability is lost, or the ACL gives rights to the wrong group")
	}
}

func TestCallsThatDoNothingAreNoticed(t *testing.T) {
	out, _ := mountLossy(t, nil)
	events, err := extract(t, Open(t, Build(t, Small, func(b Builder) {
		b.Entry(archive.Entry{Name: "owner", Mode: 0o600, Owner: &archive.Owner{UID: 7, GID: 8}}, "")
		b.Entry(archive.Entry{Name: "mode", Mode: 0o640}, "")
		b.Entry(archive.Entry{Name: "time", Mode: 0o600, ModTime: time.Unix(1, 0)}, "")
	})), out, disk.ExtractOptions{Owners: true})
	Check(t, err)
	events.Expect(t, "notice owner: its owner", "notice mode: its mode", "notice time: its time")
}

func TestAnyTimeThatTheDestinationHoldsIsRestored(t *testing.T) {
	needRoot(t)
	out := t.TempDir()
	mountTmpfs(t, out, "")
	for _, when := range []time.Time{{}, time.Date(1500, 1, 1, 0, 0, 0, 1, time.UTC), time.Date(9000, 1, 1, 0, 0, 0, 1, time.UTC)} {
		events, err := extract(t, Open(t, Build(t, Small, func(b Builder) {
			_, err := b.Add(&archive.Entry{Name: "f", ModTime: when}, bytes.NewReader(nil))
			Check(t, err)
		})), out, disk.ExtractOptions{Existing: disk.Replace})
		Check(t, err)
		events.Expect(t)
		if info, _ := os.Stat(out + "/f"); !info.ModTime().Equal(when) {
			t.Errorf("got %v, want %v", info.ModTime(), when)
		}
	}
}

func TestParentsGetTheirRecordedMetadataOnlyIfTheyAreMade(t *testing.T) {
	chosen := Open(t, Build(t, Small, func(b Builder) {
		b.Entry(archive.Entry{Name: "had", Mode: fs.ModeDir | 0o777}, "")
		b.Entry(archive.Entry{Name: "had/made", Mode: fs.ModeDir | 0o710}, "")
		b.File("had/made/f", "x")
	})).Select([]string{"had/made/f"}, archive.Patterns{})
	out := t.TempDir()
	Check(t, os.Mkdir(out+"/had", 0o700))
	_, err := extract(t, chosen, out, disk.ExtractOptions{Existing: disk.Replace})
	Check(t, err)
	wantPerm(t, out+"/had", 0o700)
	wantPerm(t, out+"/had/made", 0o710)
	if info, _ := os.Stat(out + "/had/made"); !info.ModTime().Equal(Time) {
		t.Errorf("it has the time %v", info.ModTime())
	}
}

func TestADirectoryWhoseEntryComesLateIsPrivateMeanwhile(t *testing.T) {
	defer unix.Umask(unix.Umask(0o027))
	bothWays(t, Build(t, Small, func(b Builder) {
		b.File("unrecorded/late/f", "x")
		b.Entry(archive.Entry{Name: "unrecorded/late", Mode: fs.ModeDir | 0o711}, "")
	}), func(t *testing.T, source func() archive.Source) {
		out := t.TempDir()
		whileWriting(t, source(), out, disk.ExtractOptions{}, func() { wantPerm(t, out+"/unrecorded/late", 0o1700) })
		wantPerm(t, out+"/unrecorded", 0o750)
		wantPerm(t, out+"/unrecorded/late", 0o711)
	})
}
