package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/crypt"
	"github.com/huffar/huffar/archive/remote"
)

// Parts is an [archive.PartFinder] for an archive at a location. It looks beside the archive, and then
// in the places that the user names: in each by a part's whole name, and then by its last element.
type Parts struct {
	ctx     context.Context
	options OpenOptions
	home    func() string // the archive's own folder or URL; empty if it has none
	dirs    []string
}

// NewParts returns the finder for the archive at location. Each of dirs is a folder or a URL.
// A name never leads out of the archive's own folder, but links in dirs are followed.
// If location is a link, the folder is that of the real file. A pipe has none.
func NewParts(ctx context.Context, location string, dirs []string, options OpenOptions) *Parts {
	home := sync.OnceValue(func() string { return homeOf(location) })
	options.HeaderOrigin = cmp.Or(options.HeaderOrigin, location)
	return &Parts{ctx: ctx, options: options, home: home, dirs: dirs}
}

func isURL(location string) bool { return kindOf(location) != local{} }

func homeOf(location string) string {
	if isURL(location) {
		return location
	}
	file, err := realFile(location)
	if err != nil {
		return ""
	}
	return filepath.Dir(file)
}

// realFile returns the path, without links, of the regular file at a local location.
func realFile(location string) (string, error) {
	if location == "-" {
		return "", fmt.Errorf("standard input %w", errNoFile)
	}
	info, err := os.Stat(location)
	if err != nil {
		return "", err
	}
	if !info.Mode().IsRegular() {
		return "", fmt.Errorf("%s: it %w", location, errNoFile)
	}
	return filepath.EvalSymlinks(location)
}

var errNoFile = errors.New("is not a regular file, so nothing can borrow from it")

// spellings returns the names that a part is looked for by. One that could lead elsewhere has none.
func spellings(name string) []string {
	if path.Clean(name) != name || !filepath.IsLocal(filepath.FromSlash(name)) || name == "." {
		return nil
	}
	if path.Base(name) == name {
		return []string{name}
	}
	return []string{name, path.Base(name)}
}

// FindPart implements [archive.PartFinder]. A place that fails counts only if no other has a file.
func (p *Parts) FindPart(name string) ([]archive.PartFile, error) {
	var found []archive.PartFile
	var failure error
	note := func(err error, files ...archive.PartFile) {
		if err == nil {
			found = append(found, files...)
		} else if !errors.Is(err, fs.ErrNotExist) {
			failure = cmp.Or(failure, err)
		}
	}
	home := p.home()
	if home != "" && !isURL(home) {
		files, err := archive.PartsIn(home).FindPart(name)
		note(err)
		for _, file := range files {
			file, err := p.decrypt(file, name)
			note(err, file)
		}
	}
	for _, location := range p.elsewhere(name) {
		file, err := p.open(location)
		note(err, file)
	}
	if len(found) > 0 {
		return found, nil
	}
	return nil, failure
}

// elsewhere returns the locations to try, but for those in the archive's own local folder.
func (p *Parts) elsewhere(name string) []string {
	var bases []string
	if isURL(p.home()) {
		bases = append(bases, p.home())
	}
	for _, dir := range p.dirs {
		bases = append(bases, asFolder(dir))
	}
	var locations []string
	for _, base := range bases {
		for _, spelling := range spellings(name) {
			if isURL(base) && mayClimbOnAServer(spelling) {
				continue
			}
			location, err := kindOf(base).sibling(base, spelling)
			if err == nil {
				locations = append(locations, location)
			}
		}
	}
	return locations
}

// mayClimbOnAServer reports whether a name has what some servers take for "..", escaped or not.
func mayClimbOnAServer(name string) bool {
	return strings.Contains(name, `\`) || strings.Contains("/"+name, "/..;")
}

// asFolder ends a location with a slash, so that its siblings lie within it.
func asFolder(dir string) string {
	if kindOf(dir) == (web{}) {
		dir, _, _ = strings.Cut(dir, "#")
		dir, _, _ = strings.Cut(dir, "?")
	}
	return strings.TrimSuffix(cmp.Or(dir, "."), "/") + "/"
}

func (p *Parts) open(location string) (archive.PartFile, error) {
	if !isURL(location) {
		if _, err := realFile(location); err != nil { // opening a FIFO would wait
			return nil, err
		}
	}
	in, err := Open(p.ctx, location, p.options)
	if err != nil {
		return nil, err
	}
	return asPart(in)
}

func (p *Parts) decrypt(file archive.PartFile, name string) (archive.PartFile, error) {
	if p.options.Keys == nil || !crypt.IsEncrypted(file, file.Size()) {
		return file, nil
	}
	in := &Input{Name: name, Reader: io.NewSectionReader(file, 0, file.Size()), ReaderAt: file, Size: file.Size()}
	in.closers = append(in.closers, file.Close)
	if err := in.decrypt(p.options.Keys); err != nil {
		return nil, errors.Join(err, in.Close())
	}
	return asPart(in)
}

// asPart keeps the methods of a source that can prefetch.
func asPart(in *Input) (archive.PartFile, error) {
	if err := in.Spool(); err != nil {
		return nil, errors.Join(err, in.Close())
	}
	switch source := in.ReaderAt.(type) {
	case *remote.File:
		return source, nil
	case *crypt.File:
		return decryptedPart{source, in}, nil
	}
	return partFile{io.NewSectionReader(in.ReaderAt, 0, in.Size), in}, nil
}

type partFile struct {
	*io.SectionReader
	io.Closer
}

type decryptedPart struct {
	*crypt.File
	io.Closer
}

// LeadsTo reports whether a part's name leads to the given local file, by any path.
func (p *Parts) LeadsTo(name string, file fs.FileInfo) bool {
	locations := p.elsewhere(name)
	home := p.home()
	if home != "" && !isURL(home) {
		for _, spelling := range spellings(name) {
			locations = append(locations, filepath.Join(home, spelling))
		}
	}
	for _, location := range locations {
		info, err := os.Stat(location)
		if err == nil && os.SameFile(info, file) {
			return true
		}
	}
	return false
}

// PartName returns the name by which an archive that is written to output should know the one at part.
// If part lies within the output's folder, that is its path from there, and elsewhere is empty.
// If not, it is its last element, and readers must be told to look in elsewhere, which has no secrets.
// Links are resolved, since they may lead to another archive tomorrow.
func PartName(output, part string) (name, elsewhere string, err error) {
	if IsObject(part) {
		return objectPartName(output, part)
	}
	if isURL(part) {
		return nameInURL(part)
	}
	file, err := realFile(part)
	if err != nil {
		return "", "", err
	}
	file, err = absolute(file)
	if err != nil {
		return "", "", err
	}
	relative, err := filepath.Rel(outputFolder(output), file)
	if err == nil && filepath.IsLocal(relative) {
		return filepath.ToSlash(relative), "", nil
	}
	return filepath.Base(file), filepath.Dir(file), nil
}

func nameInURL(location string) (name, folder string, err error) {
	shown := remote.Redact(location)
	parsed, err := url.Parse(location)
	if err != nil {
		return "", "", notAURL(location)
	}
	_, last := path.Split(parsed.EscapedPath())
	name, err = url.PathUnescape(last)
	if err != nil || len(spellings(name)) != 1 {
		return "", "", fmt.Errorf("%s: it does not end in the name of a file: %w", shown, fs.ErrInvalid)
	}
	if strings.Count(shown, "/") < 3 { // the path is hidden too
		return name, shown + "/", nil
	}
	return name, shown[:strings.LastIndexByte(shown, '/')+1], nil
}

// absolute takes a path without links, and keeps it so: the working directory may be spelled with some.
func absolute(resolved string) (string, error) {
	if filepath.IsAbs(resolved) {
		return resolved, nil
	}
	dir, err := os.Getwd()
	if err != nil {
		return "", err
	}
	dir, err = filepath.EvalSymlinks(dir)
	return filepath.Join(dir, resolved), err
}

// outputFolder returns the real folder that a file which is written to output will be in, or "".
func outputFolder(output string) string {
	const maxLinks = 40
	info, err := os.Stat(output)
	if output == "-" || isURL(output) || err == nil && !info.Mode().IsRegular() {
		return ""
	}
	for range maxLinks { // one at a time, since the last may lead to no file yet
		target, err := os.Readlink(output)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			target = directoryOf(output) + target
		}
		output = target
	}
	dir, err := filepath.EvalSymlinks(directoryOf(output))
	if err != nil {
		return ""
	}
	dir, err = absolute(dir)
	if err != nil {
		return ""
	}
	return dir
}
