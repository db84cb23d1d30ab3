//go:build linux

package mount_test

import (
	"errors"
	"io"
	"os"
	"syscall"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/combine"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

func TestTheMountReadsThroughParts(t *testing.T) {
	folder := t.TempDir()
	content := Text(1, 20_000)
	var inputs []combine.Input
	for _, name := range []string{"kept", "gone"} {
		data := Build(t, Small, func(b Builder) { b.HardLink(name+"-link", b.File(name, content)) })
		Check(t, os.WriteFile(folder+"/"+name, data, 0o644))
		inputs = append(inputs, combine.Input{Name: name, Open: func() (*archive.Reader, io.Closer, error) {
			r := Open(t, data)
			return r, r, nil
		}})
	}
	r := Open(t, Build(t, Small, func(b Builder) {
		_, err := combine.Join(t.Context(), b.Writer, inputs, combine.JoinOptions{})
		Check(t, err)
	}))
	r.SetParts(archive.PartsIn(folder))
	Check(t, os.Remove(folder+"/gone"))
	dir, _ := mounted(t, r)

	if _, err := os.ReadFile(dir + "/gone"); !errors.Is(err, syscall.EIO) {
		t.Errorf("a missing part gave %v", err)
	}
	if got, err := os.ReadFile(dir + "/kept-link"); err != nil || string(got) != content {
		t.Errorf("the content differs; error %v", err)
	}
	var origin, link syscall.Stat_t
	Check(t, syscall.Stat(dir+"/kept", &origin))
	Check(t, syscall.Stat(dir+"/kept-link", &link))
	if origin.Ino != link.Ino || origin.Nlink != 2 || origin.Blocks*512 < origin.Size {
		t.Errorf("the file is %+v, and its link %+v", origin, link)
	}
}
