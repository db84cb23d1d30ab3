package archive

import (
	"errors"
	"io"
	"io/fs"
	"path"
	"strings"
	"time"

	"github.com/huffar/huffar/archive/internal/tree"
)

var (
	_ fs.ReadDirFS  = (*Reader)(nil)
	_ fs.StatFS     = (*Reader)(nil)
	_ fs.ReadLinkFS = (*Reader)(nil)

	errNotDir   = errors.New("not a directory")
	errIsDir    = errors.New("is a directory")
	errLinkLoop = errors.New("too many levels of symbolic links")
)

const maxLinks = 40

// impliedDir stands for a directory that has entries below it but none of its own.
func impliedDir(name string) *Entry { return &Entry{Name: name, Mode: fs.ModeDir | 0o755} }

// find returns the entry or implied directory with the given name, or nil. The top is "".
func (r *Reader) find(name string) (*Entry, error) {
	if name == "" {
		return impliedDir(""), nil
	}
	record, err := r.catalog.First(name, name)
	switch {
	case record == nil || err != nil:
		return nil, err
	case record.Name != name:
		return impliedDir(name), nil
	}
	return entryOf(record), nil
}

// resolve looks up a name of the file system. Links are followed within the archive alone:
// one that is absolute, or that climbs out, leads nowhere.
func (r *Reader) resolve(op, name string, follow bool) (*Entry, error) {
	e, err := r.walk(name, follow)
	if err != nil {
		return nil, &fs.PathError{Op: op, Path: name, Err: err}
	}
	return e, nil
}

func (r *Reader) walk(name string, follow bool) (*Entry, error) {
	if name != "." && !tree.Valid(name) {
		return nil, fs.ErrInvalid
	}
	// Most names pass through no link, and cost one page this way.
	e, err := r.find(name)
	if err != nil || e != nil && (!follow || e.Target == "") {
		return e, err
	}
	current := impliedDir("")
	for rest, links := name, 0; rest != ""; {
		var element string
		element, rest, _ = strings.Cut(rest, "/")
		if !current.Mode.IsDir() || element == ".." && current.Name == "" {
			return nil, fs.ErrNotExist
		}
		name, _ := CleanName(path.Join(current.Name, element))
		e, err := r.find(name)
		switch {
		case err != nil:
			return nil, err
		case e == nil:
			return nil, fs.ErrNotExist
		case e.Target == "" || rest == "" && !follow:
			current = e
		case path.IsAbs(e.Target):
			return nil, fs.ErrNotExist
		case links == maxLinks:
			return nil, errLinkLoop
		default:
			rest = strings.TrimSuffix(e.Target+"/"+rest, "/")
			links++
		}
	}
	return current, nil
}

// Open implements [fs.FS]. It returns a [*File], or an [fs.ReadDirFile] for a directory.
// It also opens names that are not UTF-8. It follows links that stay within the archive.
func (r *Reader) Open(name string) (fs.File, error) {
	e, err := r.resolve("open", name, true)
	if err != nil {
		return nil, err
	}
	if e.Mode.IsDir() {
		return r.openDir(e, name), nil
	}
	f := r.OpenEntry(e)
	f.name = name
	return f, nil
}

// Stat implements [fs.StatFS]. The result's Sys method returns an *Entry.
func (r *Reader) Stat(name string) (fs.FileInfo, error) { return r.stat("stat", name, true) }

// Lstat implements [fs.ReadLinkFS].
func (r *Reader) Lstat(name string) (fs.FileInfo, error) { return r.stat("lstat", name, false) }

func (r *Reader) stat(op, name string, follow bool) (fs.FileInfo, error) {
	e, err := r.resolve(op, name, follow)
	if err != nil {
		return nil, err
	}
	return fileInfo{e, name}, nil
}

// ReadLink implements [fs.ReadLinkFS].
func (r *Reader) ReadLink(name string) (string, error) {
	e, err := r.resolve("readlink", name, false)
	if err != nil {
		return "", err
	}
	if e.Target == "" {
		return "", &fs.PathError{Op: "readlink", Path: name, Err: fs.ErrInvalid}
	}
	return e.Target, nil
}

// ReadDir implements [fs.ReadDirFS].
func (r *Reader) ReadDir(name string) ([]fs.DirEntry, error) {
	e, err := r.resolve("readdir", name, true)
	if err != nil {
		return nil, err
	}
	if !e.Mode.IsDir() {
		return nil, &fs.PathError{Op: "readdir", Path: name, Err: errNotDir}
	}
	return r.openDir(e, name).ReadDir(-1)
}

// directory lists children by seeking past each one's subtree, so it holds no list of them.
type directory struct {
	reader *Reader
	info   fileInfo
	prefix string
	next   string // the least name that the next child may have
}

func (r *Reader) openDir(e *Entry, name string) *directory {
	prefix := strings.TrimPrefix(e.Name+"/", "/")
	return &directory{r, fileInfo{e, name}, prefix, prefix}
}

func (d *directory) Stat() (fs.FileInfo, error) { return d.info, nil }
func (d *directory) Close() error               { return nil }

func (d *directory) Read([]byte) (int, error) {
	return 0, &fs.PathError{Op: "read", Path: d.info.name, Err: errIsDir}
}

func (d *directory) ReadDir(count int) ([]fs.DirEntry, error) {
	var children []fs.DirEntry
	for count <= 0 || len(children) < count {
		record, err := d.reader.catalog.First(d.next, d.info.entry.Name)
		if err != nil {
			return children, &fs.PathError{Op: "readdir", Path: d.info.name, Err: err}
		}
		if record == nil {
			break
		}
		e := entryOf(record)
		child, _, below := strings.Cut(record.Name[len(d.prefix):], "/")
		if below {
			e = impliedDir(d.prefix + child)
		}
		children = append(children, fs.FileInfoToDirEntry(fileInfo{e, e.Name}))
		d.next = e.Name + "\x00" // the first string after all that are within it
	}
	if count > 0 && len(children) == 0 {
		return nil, io.EOF
	}
	return children, nil
}

type fileInfo struct {
	entry *Entry
	name  string
}

func (i fileInfo) Name() string       { return path.Base(i.name) }
func (i fileInfo) Size() int64        { return i.entry.Size + int64(len(i.entry.Target)) }
func (i fileInfo) Mode() fs.FileMode  { return i.entry.Mode }
func (i fileInfo) ModTime() time.Time { return i.entry.ModTime }
func (i fileInfo) IsDir() bool        { return i.entry.Mode.IsDir() }
func (i fileInfo) Sys() any           { return i.entry }
