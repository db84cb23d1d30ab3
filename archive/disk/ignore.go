package disk

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"syscall"

	"github.com/huffar/huffar/archive/disk/internal/fsys"
	"github.com/huffar/huffar/archive/internal/gitignore"
	"github.com/huffar/huffar/archive/internal/report"
	"github.com/huffar/huffar/archive/internal/tree"
)

// The walk hands git's rules down from each directory to the next. An ignorer finds those that
// are in force where a root is: the rules of each directory from its repository's top down.
// Its directories are absolute paths without links.
type ignorer struct {
	ruleFiles
	// starts are the outermost directories that are archived with NoRecursion. Their rules reach
	// the roots below them, as they would in a walk, be there a repository or not.
	starts   map[string]bool
	resolved memo[string] // by a path as it was given; empty if it cannot be resolved
	scopes   memo[*gitignore.Scope]
}

// A memo works each value out once. Different keys do not wait for each other.
type memo[T comparable] struct {
	mutex  sync.Mutex
	values map[string]func() T
}

func (m *memo[T]) get(key string, find func(string) T) T {
	m.mutex.Lock()
	value := m.values[key]
	if value == nil {
		if m.values == nil {
			m.values = map[string]func() T{}
		}
		value = sync.OnceValue(func() T { return find(key) })
		m.values[key] = value
	}
	m.mutex.Unlock()
	return value()
}

// newIgnorer takes all the sorted roots, also those outside the span.
func (f *feed) newIgnorer(roots []root) *ignorer {
	g := &ignorer{ruleFiles: ruleFiles{f.events}, starts: map[string]bool{}}
	for i := 0; i < len(roots) && f.options.NoRecursion; {
		outer := roots[i]
		i++
		first := i
		for i < len(roots) && tree.Within(roots[i].name, outer.name) {
			i++
		}
		if i > first {
			g.starts[g.resolved.get(outer.path, g.resolve)] = true
		}
	}
	return g
}

func (g *ignorer) resolve(path string) string {
	resolved, err := filepath.EvalSymlinks(path)
	if err == nil && !filepath.IsAbs(resolved) {
		var here string
		here, err = os.Getwd()
		resolved = filepath.Join(g.resolved.get(here, g.resolve), resolved)
	}
	if err == nil {
		return resolved
	}
	if !errors.Is(err, fs.ErrNotExist) {
		g.Notice(path, fmt.Errorf("the rules of the directories above it are not applied: %w", err))
	}
	return ""
}

// around returns the scope that a root lies in, and its name there.
func (g *ignorer) around(it *item) (scope *gitignore.Scope, name string) {
	path := g.resolved.get(it.in.base, g.resolve)
	if path == "" {
		return nil, it.leaf
	}
	path = filepath.Join(path, it.leaf)
	if it.kind != fs.ModeDir {
		return g.scopes.get(filepath.Dir(path), g.within), it.leaf
	}
	return g.outside(path, isTop(path)), filepath.Base(path)
}

// outside returns the scope that a directory lies in. To a repository, one around it means nothing,
// unless the archive comes down through that.
func (g *ignorer) outside(dir string, isTop bool) *gitignore.Scope {
	parent := filepath.Dir(dir)
	if parent == dir || isTop && !g.isArchived(parent) {
		return nil
	}
	return g.scopes.get(parent, g.within)
}

func (g *ignorer) within(dir string) *gitignore.Scope {
	top := isTop(dir)
	outer := g.outside(dir, top)
	if outer == nil && !top && !g.starts[dir] {
		return nil
	}
	return outer.Enter(gitignore.Dir{Name: filepath.Base(dir), Path: dir, IsTop: top, HasRules: true}, g)
}

// isArchived reports whether dir lies within one of the starts.
func (g *ignorer) isArchived(dir string) bool {
	for !g.starts[dir] && filepath.Dir(dir) != dir {
		dir = filepath.Dir(dir)
	}
	return g.starts[dir]
}

// isTop reports whether dir is the top of a repository. A .git that a stranger has left in a shared
// directory, such as /tmp, has no say in what is archived below it.
func isTop(dir string) bool {
	handle, err := fsys.OpenPath(dir)
	if err != nil {
		return false
	}
	defer handle.Close()
	git, err := handle.StatChild(gitignore.GitName, false)
	if err != nil {
		return false
	}
	if !git.HasOwner || git.UID == 0 || int(git.UID) == os.Geteuid() {
		return true
	}
	holder, err := handle.Stat()
	return err == nil && holder.UID == git.UID
}

// judge leaves out a probed item if git ignores it.
func (f *feed) judge(p *probe, above *directory) {
	it := &p.item
	p.scope = above.scope
	p.nameInScope = it.leaf
	if above.folder == nil {
		p.scope, p.nameInScope = f.ignorer.around(it)
	}
	it.excluded = p.scope.Ignores(p.nameInScope, it.kind == fs.ModeDir)
	if it.excluded {
		f.refuse(above, it.name)
	}
}

// enterScope reads the rules of a directory, whose children are sorted.
func (f *feed) enterScope(p *probe, d *directory, children []fsys.Child) *gitignore.Scope {
	dir := gitignore.Dir{
		Name:     p.nameInScope,
		Path:     d.folder.path(),
		IsTop:    hasChild(children, gitignore.GitName),
		HasRules: hasChild(children, gitignore.RulesName),
	}
	return p.scope.Enter(dir, f.ignorer)
}

// ruleFiles implements gitignore.Files.
type ruleFiles struct{ events *report.Reporter }

func (r ruleFiles) Notice(path string, err error)  { r.events.Notice(filepath.Clean(path), err) }
func (r ruleFiles) Problem(path string, err error) { r.events.Problem(filepath.Clean(path), err) }

func (ruleFiles) Read(path string, limit int64, followLink bool) ([]byte, error) {
	dirPath, name := filepath.Split(path)
	dir, err := fsys.OpenPath(dirPath)
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	file, size, err := openSmall(dir, name, followLink)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if size > limit {
		return nil, fmt.Errorf("it is larger than %d KiB", limit>>10)
	}
	content := make([]byte, size)
	n, err := file.ReadAt(content, 0)
	if err != nil && err != io.EOF {
		return nil, err
	}
	return content[:n], nil
}

// openSmall opens a file that steers the walk. It looks first, since opening a device can act on it.
func openSmall(dir fsys.Handle, name string, follow bool) (file fsys.Handle, size int64, err error) {
	info, err := dir.StatChild(name, follow)
	switch {
	case err != nil:
	case info.Mode == fs.ModeDir:
		err = syscall.EISDIR
	case info.Mode == fs.ModeSymlink:
		err = errors.New("it is a symbolic link, which git does not follow")
	case info.Mode != 0:
		err = errors.New("it is not a regular file")
	default:
		file, err = dir.OpenListed(name, follow)
	}
	return file, info.Size, err
}
