//go:build linux

package mount_test

import (
	"errors"
	"os"
	"strings"
	"sync"
	"syscall"
	"testing"
	"unicode/utf8"

	. "github.com/huffar/huffar/archive/internal/fixture"
	"github.com/huffar/huffar/archive/mount"
)

func TestOverlongNamesAreShortened(t *testing.T) {
	names := []string{"short", strings.Repeat("n", 255), strings.Repeat("日", 99) + ".txt"}
	for _, length := range []int{256, 1025, 4097, 65000} {
		names = append(names, strings.Repeat("n", length))
	}
	// Each file holds its name.
	fill := func(b Builder) {
		for _, name := range names {
			b.File("d/"+name, name)
		}
	}
	dir := t.TempDir()
	var notices sync.Map
	mountOn(t, Open(t, Build(t, Small, fill)), dir, mount.Options{Notice: func(err error) {
		name, _, _ := strings.Cut(err.Error(), ":")
		notices.Store(name, errors.Is(err, syscall.ENAMETOOLONG))
	}})
	unlisted := mountedWith(t, fill)
	shown := contents(t, dir+"/d")
	for _, name := range names {
		alias := shown[name]
		told, _ := notices.Load("d/" + alias)
		overlong := len(name) > 255
		if len(alias) > 255 || !utf8.ValidString(alias) || (alias != name) != overlong || (told == true) != overlong {
			t.Errorf("a name of %d bytes is shown as %q; notice %v", len(name), alias, told)
		}
		if got, err := os.ReadFile(unlisted + "/d/" + alias); string(got) != name {
			t.Errorf("%q is not found without a listing; error %v", alias, err)
		}
	}
	if !strings.HasSuffix(shown[names[2]], ".txt") {
		t.Errorf("%q has lost its extension", shown[names[2]])
	}
	if _, err := os.Stat(dir + "/" + strings.Repeat("m", 256)); !errors.Is(err, syscall.ENAMETOOLONG) {
		t.Errorf("a missing long name gave %v", err)
	}

	taken := shown[names[3]]
	names = append(names, taken)
	shown = contents(t, mountedWith(t, fill)+"/d")
	if len(shown) != len(names) || shown[taken] != taken {
		t.Errorf("beside a file with a shortened name, %d of %d show", len(shown), len(names))
	}
}

// contents maps the content of each file in a directory to its name.
func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	children, err := os.ReadDir(dir)
	Check(t, err)
	names := map[string]string{}
	for _, child := range children {
		content, err := os.ReadFile(dir + "/" + child.Name())
		Check(t, err)
		names[string(content)] = child.Name()
	}
	return names
}

func TestAnOverlongTargetFailsAlone(t *testing.T) {
	longest := strings.Repeat("t", 4095)
	r := Open(t, Build(t, Small, func(b Builder) {
		b.Symlink("fits", longest)
		b.Symlink("long", longest+"t")
	}))
	dir := t.TempDir()
	notices := make(chan string, 10)
	mountOn(t, r, dir, mount.Options{Notice: func(err error) { notices <- err.Error() }})
	if _, err := os.Readlink(dir + "/long"); !errors.Is(err, syscall.ENAMETOOLONG) {
		t.Errorf("the long target gave %v", err)
	}
	if len(notices) == 0 || !strings.HasPrefix(<-notices, "long: ") {
		t.Error("there was no notice")
	}
	if target, err := os.Readlink(dir + "/fits"); target != longest {
		t.Errorf("the target has %d bytes, error %v", len(target), err)
	}
	if children, err := os.ReadDir(dir); len(children) != 2 {
		t.Errorf("the children are %v, error %v", children, err)
	}
}
