//go:build linux && !portable

package disk_test

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

func TestAFileThatIsLinkedToItsOwnNameStays(t *testing.T) {
	bothWays(t, Build(t, Small, func(b Builder) { b.HardLink("a", b.File("a", "content")) }), func(t *testing.T, source func() archive.Source) {
		wantFiles(t, restored(t, source()), map[string]string{"a": "content"})
	})
}

func TestAnIncompleteFileIsNotEvenBegun(t *testing.T) {
	r := Open(t, Build(t, Small, func(b Builder) {
		_, _ = b.Add(&archive.Entry{Name: "f", Size: 20_000}, strings.NewReader(Text(1, 10_000))) // it ends early
	}))
	_, err := disk.Extract(t.Context(), r, t.TempDir(), disk.ExtractOptions{Observer: archive.Observer{Progress: func(int64) {
		t.Error("a piece was written")
	}}})
	wantPartial(t, err)
}

func TestRunningOutOfInodesStopsTheRun(t *testing.T) {
	needRoot(t)
	out := t.TempDir()
	mountTmpfs(t, out, "nr_inodes=2")
	_, err := extract(t, Open(t, Build(t, Small, func(b Builder) {
		b.File("a", "")
		b.File("b", "")
	})), out, disk.ExtractOptions{})
	if !errors.Is(err, unix.ENOSPC) {
		t.Errorf("error %v", err)
	}
}

func TestAFileThatFailsToCloseIsRemoved(t *testing.T) {
	out, behind := mountLossy(t, nil)
	_, err := extract(t, Open(t, Build(t, Small, func(b Builder) { b.File("unflushed", "x") })), out, disk.ExtractOptions{})
	if !errors.Is(err, unix.EIO) {
		t.Errorf("error %v", err)
	}
	wantFiles(t, behind, map[string]string{})
}

func TestTheGroupNeverHasTheMasksRights(t *testing.T) {
	out := t.TempDir()
	setACL(t, out, accessACL, aclOf(7, 7, 7, 7, 7))
	whileWriting(t, Open(t, Build(t, Small, func(b Builder) {
		b.Entry(archive.Entry{Name: "f", Mode: 0o640, Xattrs: []archive.Xattr{{Name: accessACL, Value: aclOf(6, 4, 0, 4, 0)}}}, "x")
	})), out, disk.ExtractOptions{}, func() { wantPerm(t, out+"/f", 0o600) })
}

func TestOneNewFileSaysNothingOfAnotherKind(t *testing.T) {
	needRoot(t)
	out := makeTree(t, map[string]string{"shared/other": ""})
	Check(t, os.Chown(out+"/shared", 0, 8))
	Check(t, unix.Chmod(out+"/shared", 0o2755))
	_, err := extract(t, Open(t, Build(t, Small, func(b Builder) {
		b.File("a", "small")
		b.File("b", Text(1, 20_000))
		b.Entry(archive.Entry{Name: "c", Mode: 0o644, Owner: &archive.Owner{}}, "x")
		b.Entry(archive.Entry{Name: "shared/f", Mode: 0o644, Owner: &archive.Owner{}}, "x")
	})), out, disk.ExtractOptions{Workers: 1, Owners: true})
	Check(t, err)
	wantPerm(t, out+"/b", 0o644)
	var st unix.Stat_t
	if Check(t, unix.Stat(out+"/shared/f", &st)); st.Gid != 0 {
		t.Errorf("it has the group %d", st.Gid)
	}
}

func TestAnOriginThatHasGrownIsNotCopied(t *testing.T) {
	out := t.TempDir()
	r := Open(t, Build(t, Small, func(b Builder) { b.Copy("copy", b.File("origin", "AAA")) }))
	_, err := disk.Extract(t.Context(), r, out, disk.ExtractOptions{Observer: archive.Observer{Event: func(e archive.Event) {
		if e.Name == "origin" {
			_ = os.WriteFile(out+"/origin", []byte("BBBB"), 0o644)
		}
	}}})
	wantPartial(t, err)
	wantFiles(t, out, map[string]string{"origin": "BBBB"})
}

func TestACopyWaitsForTheCopyThatItIsMadeFrom(t *testing.T) {
	r := Open(t, Build(t, Small, func(b Builder) {
		ref := b.File("0", Text(1, 3000))
		for i := range 600 {
			ref = b.Copy(fmt.Sprint(i+1), ref)
		}
	}))
	_, err := extract(t, r, t.TempDir(), disk.ExtractOptions{Workers: 4})
	Check(t, err)
}

func TestAStreamNamesACopyWhoseOriginIsLeftOut(t *testing.T) {
	data := Build(t, Small, func(b Builder) { b.Copy("d/copy", b.File("origin", "AAA")) })
	stream, err := archive.NewStreamReader(strings.NewReader(string(data)))
	Check(t, err)
	events, _ := extract(t, stream, t.TempDir(), disk.ExtractOptions{StripComponents: 1})
	events.Expect(t, "problem d/copy: not extracted: it shares")
}
