package gitignore

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
)

// openRepository returns the scope of a working tree's top, before its own .gitignore.
func openRepository(top string, files Files) Scope {
	var s Scope
	gitDir, err := follow(top, GitName, "gitdir: ", files) // a submodule or a further worktree has a file
	if errors.Is(err, syscall.EISDIR) {
		gitDir = top + "/" + GitName
	} else if err != nil {
		files.Notice(top+"/"+GitName, fmt.Errorf("only the %s files are applied here: %w", RulesName, err))
		return s
	}
	commonDir, err := follow(gitDir, "commondir", "", files)
	if err != nil {
		commonDir = gitDir
	}
	s.addRules(commonDir+"/info/exclude", true, files)
	s.tracked = sync.OnceValue(func() tracked {
		names, err := readTracked(gitDir, files)
		if err != nil {
			files.Problem(gitDir+"/index", fmt.Errorf("tracked files that match a rule are left out too: %w", err))
		}
		return names
	})
	return s
}

// follow reads a file in dir that holds a label and the path of another directory.
func follow(dir, name, label string, files Files) (string, error) {
	const maxSize = 64 << 10
	content, err := files.Read(dir+"/"+name, maxSize, true)
	if err != nil {
		return "", err
	}
	target, labelled := strings.CutPrefix(strings.TrimRight(string(content), "\r\n"), label)
	switch {
	case !labelled || target == "":
		return "", errors.New("it does not name a repository")
	case filepath.IsAbs(target):
		return target, nil
	}
	return dir + "/" + target, nil
}
