package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive"
)

// These catch command lines that would replace a file which the user meant to archive.

// isOtherFile reports whether name is a regular file with content that is not an archive.
func isOtherFile(name string) bool {
	info, err := os.Stat(name)
	if err != nil || name == "-" || !info.Mode().IsRegular() || info.Size() == 0 {
		return false
	}
	r, err := archive.Open(name)
	if err == nil {
		_ = r.Close()
	}
	foreign, isForeign := errors.AsType[*archive.ForeignError](err)
	if isForeign && foreign.Format == "age" {
		return !strings.Contains(filepath.Base(name), ".hfa") // nothing else tells without its key
	}
	return errors.Is(err, archive.ErrNotArchive)
}

// guardArchiveName refuses to take an existing file of another kind for the archive, which happens
// when the archive's name is forgotten. -f is no proof to the contrary, since tar has its own.
func (a *app) guardArchiveName(name, advice string) error {
	spelledOut := slices.ContainsFunc(a.args, func(arg string) bool { return strings.HasPrefix(arg, "--force") })
	if spelledOut || strings.HasSuffix(name, ".hfa") || !isOtherFile(name) {
		return nil
	}
	return fmt.Errorf("%s: it exists and is not an archive; %s. To replace it all the same, spell out --force",
		name, advice)
}

// guardOwnInput refuses to replace a file that is named as an input, unless it is just the last
// run's archive among other paths, as "*" gives.
func guardOwnInput(name string, paths []string, dir string) error {
	output, _ := os.Stat(name)
	if output == nil || name == "-" || !output.Mode().IsRegular() {
		return nil
	}
	named := slices.ContainsFunc(paths, func(path string) bool {
		if !filepath.IsAbs(path) {
			path = filepath.Join(dir, path)
		}
		input, _ := os.Lstat(path)
		return os.SameFile(input, output)
	})
	if named && (len(paths) == 1 || isOtherFile(name)) {
		return fmt.Errorf("%s: the input and the output are the same file", name)
	}
	return nil
}

// guardKeys refuses, with --force too, to replace a file of keys that this run was given.
func (a *app) guardKeys(output string, flags *outputFlags) error {
	old := fileAt(output)
	for _, name := range slices.Concat(a.keys.IdentityFiles, flags.encrypt.files, []string{a.keys.passphraseFile}) {
		key, _ := os.Stat(name)
		if os.SameFile(key, old) {
			return fmt.Errorf("%s: it holds a key or a passphrase, so it is not replaced, even with --force", output)
		}
	}
	return nil
}
