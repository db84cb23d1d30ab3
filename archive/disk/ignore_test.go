//go:build linux

package disk_test

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// runTool runs git or tar in dir, without the user's configuration, and returns its output.
func runTool(t *testing.T, dir, tool string, args ...string) string {
	t.Helper()
	if _, err := exec.LookPath(tool); err != nil {
		skipOutsideCI(t, "no "+tool, err)
	}
	cmd := exec.Command(tool, args...)
	cmd.Dir = dir
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "GIT_CONFIG_NOSYSTEM=1", "HOME=/nonexistent"}
	var messages strings.Builder
	cmd.Stderr = &messages
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %q: %v: %s", tool, args, err, &messages)
	}
	return string(output)
}

// chosen returns the names that are archived, and checks that Preview foresees them and the events.
func chosen(t *testing.T, dir string, options disk.CreateOptions, paths ...string) (names []string, events Events) {
	t.Helper()
	data, events := create(t, dir, options, paths...)
	for e, err := range Open(t, data).Entries(t.Context()) {
		Check(t, err)
		names = append(names, e.Name)
	}
	var foreseen []string
	var foretold Events
	options.Dir = dir
	options.Observer.Event = func(e archive.Event) {
		foretold.Observer().Event(e)
		if e.Kind == archive.EventDone {
			foreseen = append(foreseen, e.Name)
		}
	}
	stats, _ := disk.Preview(t.Context(), paths, options)
	if !slices.Equal(foreseen, names) || int(stats.Entries) != len(names) {
		t.Errorf("Preview gave %q, counted as %d\nCreate gave %q", foreseen, stats.Entries, names)
	}
	foretold.Expect(t, events...)
	return names, events
}

func wantNames(t *testing.T, got []string, want string) {
	t.Helper()
	if strings.Join(got, " ") != want {
		t.Errorf("got  %s\nwant %s", strings.Join(got, " "), want)
	}
}

// everyPath returns what find would print.
func everyPath(t *testing.T, dir string) (paths []string) {
	t.Helper()
	Check(t, fs.WalkDir(os.DirFS(dir), ".", func(path string, _ fs.DirEntry, err error) error {
		paths = append(paths, path)
		return err
	}))
	return paths
}

func pick(random *rand.Rand, choices ...string) string { return choices[random.IntN(len(choices))] }

func randomRules(random *rand.Rand) string {
	text := pick(random, "", "", "", "\ufeff")
	for range 1 + random.IntN(7) {
		line := pick(random, "", "", "", "!", "!") + pick(random, "", "", "", "/", "**/")
		for element := range 1 + random.IntN(5)/3 + random.IntN(8)/7 {
			if element > 0 {
				line += pick(random, "/", "/", "/", "/**/", `\/`, `/**\/`, "/***/", "//")
			}
			line += pick(random, "a", "b", "ab", "d", "e", "*", "*", "?", "??", "*.o", "a*", "*b", "*a*", "**b", "?**",
				"[ab]", "[!a]", "[^a-c]*", "[]]", "[a-]", "[b-a]", "[[:upper:]]", "[[:digit:][:punct:]]*",
				"[[:space:]]*", "[[:nope:]]", "[[:a]", "[a", `[\]a]`, "[a/]", "[--0]",
				`\#c`, "#c", `\!`, `\*`, `\a`, `a\ `, `\\`, " a", "é",
				"[é]", "x.o", "A")
		}
		text += line + pick(random, "", "", "", "", "", "/", "/", "/**", "/*", "  ", "/ ", `\`, "\t")
		text += pick(random, "\n", "\n", "\r\n", "\n\n")
	}
	return strings.TrimSuffix(text, pick(random, "", "\n"))
}

func randomRepository(t *testing.T, random *rand.Rand) (top string) {
	t.Helper()
	files := map[string]string{"d/keep": "", ".gitignore": randomRules(random)}
	var plain []string
	for range 90 {
		dir := ""
		for range random.IntN(4) {
			dir += pick(random, "d", "e", "ab") + "/"
		}
		if random.IntN(12) == 0 {
			files[dir+".gitignore"] = randomRules(random)
		}
		name := dir + pick(random, "a", "b", "A", "1", "x.o", "ba",
			"]", "-", "[", "#c", "!", "*", "a ", " a", `\`, "é")
		files[name] = pick(random, "", "", "", "->.")
		plain = append(plain, name)
	}
	top = makeTree(t, files)
	runTool(t, top, "git", "init", "-q", "--template=", "--object-format="+pick(random, "sha1", "sha256"))
	Check(t, os.Mkdir(top+"/.git/info", 0o755))
	Check(t, os.WriteFile(top+"/.git/info/exclude", []byte(randomRules(random)), 0o644))
	if random.IntN(2) == 0 {
		runTool(t, top, "git", append([]string{"--literal-pathspecs", "add", "-f", "--"}, plain[:8]...)...)
		runTool(t, top, "git", "update-index", pick(random, "--index-version=2", "--index-version=4", "--split-index"))
		runTool(t, top, "git", "--literal-pathspecs", "add", "-fN", "--", plain[8]) // with extended flags
	}
	return top
}

func TestGitIgnoreAgreesWithGit(t *testing.T) {
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 0))
		top := randomRepository(t, random)
		compare := func(dir string, options disk.CreateOptions, paths ...string) {
			t.Helper()
			listing := runTool(t, dir, "git", "ls-files", "-zco", "--exclude-standard")
			want := strings.FieldsFunc(listing, func(r rune) bool { return r == 0 })
			slices.SortFunc(want, archive.CompareNames)
			options.Dir = dir
			options.GitIgnore = true
			var got []string
			Check(t, disk.Survey(t.Context(), paths, options, func(name string, _ int64) {
				info, err := os.Lstat(filepath.Join(dir, name))
				Check(t, err)
				if !info.IsDir() && !strings.HasPrefix(name, ".git/") {
					got = append(got, name)
				}
			}))
			if !slices.Equal(got, want) {
				t.Fatalf("seed %d, in %s with %d paths:\ngot  %q\nwant %q", seed, dir, len(paths), got, want)
			}
		}
		compare(top, disk.CreateOptions{}, ".")
		compare(top, disk.CreateOptions{NoRecursion: true, Calls: 5}, everyPath(t, top)...)
		compare(top+"/d", disk.CreateOptions{Calls: 5}, ".")
	}
}

func TestGitIgnoreKeepsToEachRepository(t *testing.T) {
	dir := makeTree(t, map[string]string{
		".gitignore": "*", // outside any repository

		"r/.gitignore": "logs\n*.o\nvendor/\n", "r/a.o": "", "r/logs/x": "", "r/sub/b.o": "", "r/sub/b.c": "",
		"r/.git/logs/HEAD": "", "r/.git/modules/m/info/exclude": "*.c",
		"r/m/.git": "gitdir: ../.git/modules/m\n", "r/m/a.c": "", "r/m/a.o": "",
		"r/vendor/v/.git/HEAD": "", "r/vendor/v/a.o": "",
		"link": "->r/sub",
	})
	options := disk.CreateOptions{GitIgnore: true, Exclude: archive.NewPatterns("modules")}
	const whole = "r r/.git r/.git/logs r/.git/logs/HEAD r/.gitignore r/m r/m/.git r/m/a.o r/sub r/sub/b.c"
	names, events := chosen(t, dir, options, "r")
	wantNames(t, names, whole)
	events.Expect(t)

	names, events = chosen(t, dir, options, "link/", "r/.git/logs", "r/a.o", "r/logs/x", "r/vendor/v")
	wantNames(t, names, "link link/b.c r/.git/logs r/.git/logs/HEAD r/vendor/v r/vendor/v/.git r/vendor/v/.git/HEAD "+
		"r/vendor/v/a.o")
	events.Expect(t, "notice r/a.o: left out although it was named, since git ignores it; likewise 1 more")

	_, events = chosen(t, dir, options, "r", "r/logs/x")
	events.Expect(t, "notice r/logs: left out although it was named")

	options.NoRecursion = true
	names, _ = chosen(t, dir+"/r", options, everyPath(t, dir+"/r")...)
	wantNames(t, names, strings.TrimPrefix(strings.ReplaceAll(whole, "r/", ""), "r "))
}

func TestGitIgnoreWithoutARepository(t *testing.T) {
	dir := makeTree(t, map[string]string{".gitignore": "*.c", "t/.gitignore": "*.o", "t/s/a.o": "", "t/s/a.c": ""})
	const want = "t t/.gitignore t/s t/s/a.c"
	names, _ := chosen(t, dir, disk.CreateOptions{GitIgnore: true}, "t")
	wantNames(t, names, want)
	listed := disk.CreateOptions{GitIgnore: true, NoRecursion: true}
	names, _ = chosen(t, dir, listed, "t", "t/.gitignore", "t/s", "t/s/a.o", "t/s/a.c")
	wantNames(t, names, want)
}

func TestGitIgnoreInAFurtherWorktree(t *testing.T) {
	dir := makeTree(t, map[string]string{"main/.gitignore": "*.o", "main/kept.o": ""})
	runTool(t, dir+"/main", "git", "init", "-q", "--template=")
	runTool(t, dir+"/main", "git", "add", "-f", ".")
	runTool(t, dir+"/main", "git", "-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-qm.")
	runTool(t, dir+"/main", "git", "worktree", "add", "-q", "../other")
	Check(t, os.Mkdir(dir+"/main/.git/info", 0o755))
	for _, name := range []string{"main/.git/info/exclude", "other/private", "other/new.o"} {
		Check(t, os.WriteFile(dir+"/"+name, []byte("private"), 0o644))
	}
	names, _ := chosen(t, dir+"/other", disk.CreateOptions{GitIgnore: true}, ".")
	wantNames(t, names, ".git .gitignore kept.o")
}

func TestGitIgnorePassesOverAStrangersRepository(t *testing.T) {
	if portable {
		t.Skip("this layer knows no owners")
	}
	dir := makeTree(t, map[string]string{".git/info/exclude": "*.c", "mine/a.c": ""})
	if err := os.Chown(dir+"/.git", 12345, 12345); err != nil {
		skipOutsideCI(t, "cannot give a file away", err)
	}
	names, _ := chosen(t, dir, disk.CreateOptions{GitIgnore: true}, "mine")
	wantNames(t, names, "mine mine/a.c")
}

func TestRulesThatCannotBeUsed(t *testing.T) {
	dir := makeTree(t, map[string]string{
		"rules": "a", "link/.gitignore": "->../rules", "wide/.gitignore": "a\x00\n\x00", "mac/.gitignore": "a\rb\r",
		"huge/.gitignore": "a\n", "dir/.gitignore/a": "", "file/.git": "nonsense",
		"latin/.gitignore": "# \xe9\n\xe9\n", "latin/\xe9": "",
		"link/a": "", "wide/a": "", "mac/a": "", "huge/a": "", "fifo/a": "", "file/a": "",
		"index/.git/index": "DIRC\x00\x00\x00\x02\xff\xff\xff\xff" + Letters(99),
		"index/.gitignore": "a", "index/a": "",
	})
	Check(t, syscall.Mkfifo(dir+"/fifo/.gitignore", 0o644))
	Check(t, os.Truncate(dir+"/huge/.gitignore", 1<<40))
	options := disk.CreateOptions{GitIgnore: true, ExcludeVCS: true}
	names, events := chosen(t, dir, options, ".")
	wantNames(t, names, "dir fifo fifo/a file file/a huge huge/a index latin link link/a mac mac/a rules wide wide/a")
	unused := func(name, why string) string {
		return fmt.Sprintf("notice %s/%s/.gitignore: its rules are not applied: %s", dir, name, why)
	}
	events.Expect(t,
		unused("link", "it is a symbolic link"), unused("wide", "it has NUL"), unused("mac", "its lines end with CR"),
		unused("huge", "it is larger"), unused("fifo", "it is not a regular file"),
		"notice "+dir+"/file/.git: only the .gitignore files",
		"notice "+dir+"/latin/.gitignore: line 2 is not UTF-8",
		"problem "+dir+"/index/.git/index: tracked files that match")
}
