// Package gitignore tells which files git ignores, as gitignore(5) describes it.
//
// It reads .gitignore files, and each repository's info/exclude and index. It reads none of git's
// configuration, so the answer depends on the tree alone and not on who asks.
package gitignore

import (
	"errors"
	"fmt"
	"io/fs"
	"syscall"
)

// The names in a directory that matter here.
const (
	GitName   = ".git"
	RulesName = ".gitignore"
)

const maxRulesSize = 16 << 20

// Files is how the package reaches the disk and the user. It must be safe for concurrent use.
type Files interface {
	// Read returns all of a regular file of up to limit bytes. For a directory its error is syscall.EISDIR.
	Read(path string, limit int64, followLink bool) ([]byte, error)
	// Notice is told of a failure after which too little is ignored.
	Notice(path string, err error)
	// Problem is told of a failure after which too much may be ignored.
	Problem(path string, err error)
}

// A Dir describes a directory to [Scope.Enter].
type Dir struct {
	Name     string // in the directory above
	Path     string // on disk
	IsTop    bool   // it holds a GitName
	HasRules bool   // it may hold a RulesName
}

// A Scope judges the names in one directory. It is safe for concurrent use. Nil ignores nothing.
type Scope struct {
	prefix  string // the directory's path from the top, with a slash after each element
	nearest *layer
	tracked func() tracked // nil outside a repository
	ignored bool           // the directory is, and so all in it is that is not tracked
	inGit   bool           // it is git's own, and a rule such as "logs" must not take a part of it away
}

// A layer is one file of rules. Those of a nearer file come first.
type layer struct {
	rules *rules
	skip  int // the length of its directory's prefix
	outer *layer
}

// Enter returns the scope of a directory within s.
func (s *Scope) Enter(dir Dir, files Files) *Scope {
	var inner Scope
	switch {
	case dir.Name == GitName && !s.Ignores(GitName, true), s != nil && s.inGit:
		return &Scope{inGit: true}
	case dir.IsTop && !s.Ignores(dir.Name, true):
		inner = openRepository(dir.Path, files)
	case s != nil:
		inner = *s
		inner.prefix += dir.Name + "/"
		inner.ignored = s.matches(s.prefix+dir.Name, true)
	}
	if dir.HasRules && !inner.ignored {
		inner.addRules(dir.Path+"/"+RulesName, false, files)
	}
	return &inner
}

func (s *Scope) addRules(path string, followLink bool, files Files) {
	content, err := files.Read(path, maxRulesSize, followLink)
	if isMissing(err) || errors.Is(err, syscall.EISDIR) {
		return
	}
	var parsed *rules
	if err == nil {
		parsed, err = parseRules(string(content))
	}
	if err != nil {
		files.Notice(path, fmt.Errorf("its rules are not applied: %w", err))
		return
	}
	if parsed.notUTF8 > 0 {
		const warning = "line %d is not UTF-8, so it matches only names with those very bytes"
		files.Notice(path, fmt.Errorf(warning, parsed.notUTF8))
	}
	s.nearest = &layer{rules: parsed, skip: len(s.prefix), outer: s.nearest}
}

func isMissing(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}

// Ignores reports whether git ignores a name in the directory. It does not ignore a file that it
// tracks, or a directory with one below it.
func (s *Scope) Ignores(name string, isDir bool) bool {
	if s == nil || name == GitName && !s.ignored {
		return false
	}
	path := s.prefix + name
	return s.matches(path, isDir) && (s.tracked == nil || !s.tracked().has(path, isDir))
}

func (s *Scope) matches(path string, isDir bool) bool {
	if s.ignored {
		return true
	}
	for l := s.nearest; l != nil; l = l.outer {
		v := l.rules.judge(path[l.skip:], isDir)
		if v.line > 0 {
			return v.ignores
		}
	}
	return false
}
