package disk

import (
	"testing"
	"time"

	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

func TestAChangeInTheSameTickProvesNothing(t *testing.T) {
	whole := time.Unix(1_700_000_000, 0)
	fine := whole.Add(123)
	for _, c := range []struct {
		changed time.Time
		after   time.Duration
		want    bool
	}{
		{fine, -time.Hour, false},
		{fine, 10 * time.Millisecond, false},
		{fine, 100 * time.Millisecond, true},
		{whole, 2 * time.Second, false},
		{whole, 3 * time.Second, true},
		{time.Unix(0, 0), time.Hour, false},
	} {
		f := feed{started: c.changed.Add(c.after)}
		it := item{info: fsys.Info{ChangeTime: c.changed.UnixNano()}}
		if got := f.stampFor(&it).ChangeTime != 0; got != c.want {
			t.Errorf("changed at %v, stamped %v later: proof is %t", c.changed, c.after, got)
		}
		it.mimicsCtime = true
		if f.stampFor(&it).ChangeTime != 0 {
			t.Error("a change time that is only the modification time is stamped")
		}
	}
}

func TestLinkStampNeedsMoreThanAnInodeNumber(t *testing.T) {
	first := item{info: fsys.Info{ID: fsys.ID{Device: 1, Inode: 7}, Links: 2}, marks: marks{contentSum: "a"}}
	elsewhere := first
	elsewhere.info.ID.Device++
	if first.linkStamp() != elsewhere.linkStamp() || first.linkStamp() == [16]byte{} {
		t.Error("the stamp is missing, or depends on the device")
	}
	for name, change := range map[string]func(*item){
		"inode":    func(it *item) { it.info.ID.Inode++ },
		"ctime":    func(it *item) { it.info.ChangeTime++ },
		"links":    func(it *item) { it.info.Links++ },
		"mode":     func(it *item) { it.info.Perm++ },
		"owner":    func(it *item) { it.info.UID++ },
		"size":     func(it *item) { it.info.Size++ },
		"mtime":    func(it *item) { it.info.ModTime = time.Unix(1, 0) },
		"identity": func(it *item) { it.identity = "x" },
		"content":  func(it *item) { it.contentSum = "b" },
	} {
		other := first
		change(&other)
		if other.linkStamp() == first.linkStamp() {
			t.Errorf("files that differ in %s have one stamp", name)
		}
	}
	first.contentSum = ""
	if first.linkStamp() != [16]byte{} {
		t.Error("a file with neither a handle nor a sum has a stamp")
	}
}
