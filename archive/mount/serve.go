//go:build linux || darwin

package mount

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/huffar/huffar/archive"
)

// Serve mounts r on the directory dir and serves it until it is unmounted, or until ctx ends,
// which unmounts it even if it is in use. Either way it then returns nil. It starts no read of r
// after that, but it does not wait for one that is stalled.
//
// Reading what is damaged gives EIO. A name of over 255 bytes is listed in a shortened form.
func Serve(ctx context.Context, r *archive.Reader, dir string, options Options) error {
	work := newErrands(ctx)
	defer work.finish()
	point, err := await(work, nil, func() (string, error) { return mountPoint(dir) })
	if errors.Is(err, errStopped) {
		return nil
	}
	if err != nil {
		return err
	}
	server, err := fuse.NewServer(newFileSystem(newTree(work, r, options)), point, mountOptions(options.Name))
	if err != nil {
		return whyNotMounted(dir, err)
	}
	unmounted := make(chan struct{})
	go func() {
		server.Serve()
		close(unmounted)
	}()
	if err := server.WaitMount(); err != nil {
		_ = server.Unmount() // it may not have got that far
		return whyNotMounted(dir, err)
	}
	var root syscall.Stat_t
	if err := syscall.Stat(point, &root); err != nil {
		return errors.Join(&fs.PathError{Op: "mount", Path: dir, Err: err}, server.Unmount())
	}
	if options.Ready != nil {
		options.Ready()
	}
	select {
	case <-unmounted:
		return nil
	case <-ctx.Done():
		return unmount(point, &root)
	}
}

// mountPoint returns the absolute path of a directory, without links. go-fuse would take ".."
// by its spelling, which leads elsewhere after a link.
func mountPoint(dir string) (string, error) {
	info, err := os.Stat(dir)
	if err != nil {
		return "", err
	}
	if !info.IsDir() {
		return "", &fs.PathError{Op: "mount", Path: dir, Err: syscall.ENOTDIR}
	}
	if !filepath.IsAbs(dir) {
		current, err := os.Getwd()
		if err != nil {
			return "", err
		}
		dir = current + "/" + dir
	}
	return filepath.EvalSymlinks(dir)
}

func mountOptions(source string) *fuse.MountOptions {
	return &fuse.MountOptions{
		Name:                 "huffar",
		FsName:               strings.NewReplacer(",", "_", `\`, "_").Replace(source),
		Options:              []string{"ro", "nosuid", "nodev"},
		DirectMount:          true,
		MaxWrite:             1 << 20,
		MaxReadAhead:         1 << 20,
		EnableSymlinkCaching: true,
		Logger:               log.New(io.Discard, "", 0),
		// Linux cannot interrupt a read that it makes in the background, and a dozen that stall
		// hold up all others. The archive's Reader does its own reading ahead.
		SyncRead: true,
	}
}

func fusermount() string {
	for _, name := range []string{"fusermount3", "fusermount"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	return ""
}

func whyNotMounted(dir string, cause error) error {
	if runtime.GOOS == "darwin" {
		return fmt.Errorf("%w (%w): install macFUSE", ErrUnavailable, cause)
	}
	device, err := os.OpenFile("/dev/fuse", os.O_RDWR, 0)
	switch {
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w: this user may not open /dev/fuse; its usual mode is 666", ErrUnavailable)
	case err != nil:
		return fmt.Errorf("%w: install the package fuse3 and run 'modprobe fuse'; "+
			"a container also needs '--device /dev/fuse'", ErrUnavailable)
	}
	_ = device.Close()
	if fusermount() == "" {
		return fmt.Errorf("%w: fusermount3 is missing; install the package fuse3", ErrUnavailable)
	}
	return &fs.PathError{Op: "mount", Path: dir, Err: errors.New(strings.TrimSpace(cause.Error()))}
}
