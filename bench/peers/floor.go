package main

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"golang.org/x/sync/errgroup"
)

const floorCalls = 128

// A floor does only the file system calls that archiving or extracting a tree needs, in no order
// and many at a time. Its time is what the storage allows.
type floor struct {
	tasks errgroup.Group
	calls chan struct{} // has a place for each call in flight
}

func newFloor() *floor { return &floor{calls: make(chan struct{}, floorCalls)} }

func (f *floor) enter() { f.calls <- struct{}{} }
func (f *floor) leave() { <-f.calls }

// readTree reads every file below dir, and keeps nothing.
func readTree(dir string) error {
	f := newFloor()
	f.tasks.Go(func() error { return f.readDir(dir) })
	return f.tasks.Wait()
}

func (f *floor) readDir(dir string) error {
	f.enter()
	children, err := os.ReadDir(dir)
	f.leave()
	for _, child := range children {
		path := filepath.Join(dir, child.Name())
		switch {
		case child.IsDir():
			f.tasks.Go(func() error { return f.readDir(path) })
		case child.Type().IsRegular():
			f.enter()
			f.tasks.Go(func() error {
				defer f.leave()
				return readFile(path)
			})
		}
	}
	return err
}

var readBuffers = sync.Pool{New: func() any { return new([128 << 10]byte) }}

func readFile(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	buffer := readBuffers.Get().(*[128 << 10]byte)
	defer readBuffers.Put(buffer)
	for err == nil {
		_, err = file.Read(buffer[:])
	}
	if err == io.EOF {
		return nil
	}
	return err
}

// writeTree copies the tree at from, which should be cached, to the new directory to, with times.
func writeTree(from, to string) error {
	if err := os.Mkdir(to, 0o755); err != nil {
		return err
	}
	f := newFloor()
	f.tasks.Go(func() error { return f.fillDir(from, to) })
	return f.tasks.Wait()
}

// fillDir makes one child at a time, as the kernel would. All else overlaps with that.
func (f *floor) fillDir(from, to string) error {
	children, err := os.ReadDir(from)
	if err != nil {
		return err
	}
	// Directories go first, as each is more that can be done meanwhile.
	for _, dirs := range []bool{true, false} {
		for _, child := range children {
			if child.IsDir() != dirs {
				continue
			}
			if err := f.makeChild(filepath.Join(from, child.Name()), filepath.Join(to, child.Name())); err != nil {
				return err
			}
		}
	}
	info, err := os.Stat(from)
	if err != nil {
		return err
	}
	f.enter()
	defer f.leave()
	return copyTime(info, to)
}

func (f *floor) makeChild(from, to string) error {
	info, err := os.Lstat(from)
	if err != nil {
		return err
	}
	f.enter()
	if info.Mode().IsRegular() {
		return f.startFile(from, to, info)
	}
	defer f.leave()
	if info.IsDir() {
		err := os.Mkdir(to, info.Mode().Perm())
		if err == nil {
			f.tasks.Go(func() error { return f.fillDir(from, to) })
		}
		return err
	}
	target, err := os.Readlink(from)
	if err != nil {
		return err
	}
	return os.Symlink(target, to)
}

// startFile creates a file, and keeps the caller's place among the calls until it is written.
func (f *floor) startFile(from, to string, info fs.FileInfo) error {
	file, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, info.Mode().Perm())
	if err != nil {
		f.leave()
		return err
	}
	f.tasks.Go(func() error {
		defer f.leave()
		content, err := os.ReadFile(from)
		if err == nil {
			_, err = file.Write(content)
		}
		return errors.Join(err, file.Close(), copyTime(info, to))
	})
	return nil
}

func copyTime(info fs.FileInfo, to string) error {
	return os.Chtimes(to, info.ModTime(), info.ModTime())
}
