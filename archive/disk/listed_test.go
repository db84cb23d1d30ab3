//go:build linux

package disk_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

func TestNoRecursion(t *testing.T) {
	dir := makeTree(t, map[string]string{
		"t/a": "one", "t/a-b": "", "t/secret": "", "t/d/e/f": "", "t/d/g": "", "t/link": "->d",
	})
	for _, c := range []struct {
		options     disk.CreateOptions
		paths, want string
	}{
		{paths: "t", want: "t"},
		{paths: ".", want: ""},
		{paths: "t/d/e/f t/a-b t/d ./t/d/ t . t/a t/a t//a", want: "t t/a t/a-b t/d t/d/e/f"},
		{paths: "t/link t/link", want: "t/link"},
		{paths: "t/link/g", want: "t/link/g"},
		{disk.CreateOptions{Dereference: true}, "t/link t/link/g", "t/link t/link/g"},
		{disk.CreateOptions{Exclude: archive.NewPatterns("d/", "a")}, "t t/a t/a-b t/d t/d/e/f", "t t/a-b"},
		{disk.CreateOptions{Span: disk.Span{From: "t/a-b", Before: "t/d/g"}}, "t t/a t/a-b t/d t/d/g", "t/a-b t/d"},
	} {
		c.options.NoRecursion = true
		names, events := chosen(t, dir, c.options, strings.Fields(c.paths)...)
		wantNames(t, names, c.want)
		events.Expect(t)
	}

	options := disk.CreateOptions{Dir: dir + "/t", NoRecursion: true}
	_, events := chosen(t, options.Dir, options, "d", "d/gone")
	events.Expect(t, "problem d/gone: not archived: it does not exist")
	Check(t, os.WriteFile(dir+"/a", nil, 0o644))
	for _, paths := range [][]string{{"link", "link/g"}, {"link", "link/"}, {"a", "../a"}} {
		_, err := disk.Preview(t.Context(), paths, options)
		if err == nil || !strings.Contains(err.Error(), "would both be stored as") {
			t.Errorf("%q: got %v", paths, err)
		}
	}
}

func TestAListOfEverythingGivesTheBytesOfAWalk(t *testing.T) {
	files := map[string]string{"link": "->0"}
	for i := range 300 {
		files[fmt.Sprintf("%d/%d/%d", i%7, i%5, i)] = Text(uint64(i%40), 200)
	}
	dir := makeTree(t, files)
	Check(t, os.Link(dir+"/0/0/0", dir+"/6/hard"))
	paths := everyPath(t, dir)
	slices.Reverse(paths)
	walked, _ := create(t, dir, disk.CreateOptions{}, ".")
	for _, calls := range []int{0, 5} {
		listed, _ := create(t, dir, disk.CreateOptions{NoRecursion: true, Calls: calls}, paths...)
		if !slices.Equal(listed, walked) {
			t.Errorf("with %d calls, the archives differ", calls)
		}
	}
}

func TestCachesAndVCSFilesAreLeftOutAsByTar(t *testing.T) {
	const tag = "Signature: 8a477f597d28d172789f06886806bc55"
	files := map[string]string{
		"t/cache/CACHEDIR.TAG": tag + "\n# more", "t/cache/a": "", "t/cache/sub/b": "", "t/cache/sub/deep/c": "",
		"t/cache/sub/CACHEDIR.TAG": "", "t/bare/CACHEDIR.TAG": tag, "t/bare/a": "",
		"t/short/CACHEDIR.TAG": tag[:42], "t/short/a": "", "t/late/CACHEDIR.TAG": " " + tag, "t/late/a": "",
		"t/link/CACHEDIR.TAG": "->../bare/CACHEDIR.TAG", "t/link/a": "", "t/dir/CACHEDIR.TAG/a": "",
	}
	for name := range strings.FieldsSeq(`CVS RCS SCCS .git .gitignore .gitattributes .gitmodules .cvsignore .svn
		.arch-ids {arch} =RELEASE-ID =meta-update =update .bzr .bzrignore .bzrtags .hg .hgignore .hgtags _darcs
		.github .gitkeep .hgsub arch cvs a.git`) {
		files["t/files/"+name] = ""
		files["t/dirs/"+name+"/a"] = ""
	}
	dir := makeTree(t, files)
	if !strings.Contains(runTool(t, dir, "tar", "--version"), "GNU") {
		skipOutsideCI(t, "tar is not GNU's", nil)
	}
	for _, c := range []struct {
		options disk.CreateOptions
		flag    string
	}{
		{disk.CreateOptions{ExcludeCaches: true}, "--exclude-caches"},
		{disk.CreateOptions{ExcludeVCS: true}, "--exclude-vcs"},
	} {
		listing := runTool(t, dir, "tar", "-cvf", "t.tar", "--sort=name", c.flag, "t")
		want := strings.Fields(strings.ReplaceAll(listing, "/\n", "\n"))
		names, events := chosen(t, dir, c.options, "t")
		wantNames(t, names, strings.Join(want, " "))
		events.Expect(t)
	}

	names, _ := chosen(t, dir+"/t", disk.CreateOptions{ExcludeCaches: true}, "cache", "cache/sub/deep")
	wantNames(t, names, "cache cache/CACHEDIR.TAG cache/sub cache/sub/deep cache/sub/deep/c")
	names, events := chosen(t, dir+"/t/dirs", disk.CreateOptions{ExcludeVCS: true}, ".git/a", "arch/a")
	wantNames(t, names, "arch/a")
	events.Expect(t, "notice .git/a: left out although it was named, since it belongs to version control")
}
