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
	"runtime"
	"strings"
	"syscall"
	"time"

	fusefs "github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/huffar/huffar/archive"
)

// Serve mounts r on the directory dir and serves it until it is unmounted, or until ctx ends,
// which unmounts it. Either way it then returns nil. Reading what is damaged gives EIO.
func Serve(ctx context.Context, r *archive.Reader, dir string, options Options) error {
	if info, err := os.Stat(dir); err != nil {
		return err
	} else if !info.IsDir() {
		return &fs.PathError{Op: "mount", Path: dir, Err: syscall.ENOTDIR}
	}
	scanning, stopScan := context.WithCancel(ctx)
	root := newTree(scanning, r, options.Failed)
	defer func() {
		stopScan()
		<-root.tree.scanned // it reads r, which the caller may close next
	}()
	forever := 365 * 24 * time.Hour // an archive does not change
	silent := log.New(io.Discard, "", 0)
	server, err := fusefs.Mount(dir, root, &fusefs.Options{
		EntryTimeout:    &forever,
		AttrTimeout:     &forever,
		NegativeTimeout: &forever,
		NullPermissions: true,
		Logger:          silent,
		MountOptions: fuse.MountOptions{
			Name:                 "huffar",
			FsName:               strings.NewReplacer(",", "_", `\`, "_").Replace(options.Name),
			Options:              []string{"ro", "nosuid", "nodev"},
			DirectMount:          true,
			MaxWrite:             1 << 20,
			MaxReadAhead:         1 << 20,
			EnableSymlinkCaching: true,
			Logger:               silent,
		},
	})
	if err != nil {
		return whyNotMounted(dir, err)
	}
	if options.Ready != nil {
		options.Ready()
	}
	unmounted := make(chan struct{})
	go func() { server.Wait(); close(unmounted) }()
	select {
	case <-unmounted:
		return nil
	case <-ctx.Done():
	}
	if err := server.Unmount(); err != nil {
		return detach(dir)
	}
	return nil
}

// detach unmounts a file system that is in use.
func detach(dir string) error {
	const lazy, force = 2, 0x80000 // Linux's MNT_DETACH and macOS's MNT_FORCE
	if runtime.GOOS == "darwin" {
		return syscall.Unmount(dir, force)
	}
	err := syscall.Unmount(dir, lazy)
	helper := fusermount()
	if err != nil && helper != "" {
		err = exec.Command(helper, "-u", "-z", "--", dir).Run()
	}
	if err != nil {
		return &fs.PathError{Op: "unmount", Path: dir, Err: err}
	}
	return nil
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
