package main

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// These tests hold the table in docs/reliability.md, "Limits".

func TestANameOverTheLimitIsNamedAndSkipped(t *testing.T) {
	s := newSandbox(t)
	s.run(0, "mkdir t; echo kept >t/z")
	root, err := os.OpenRoot(s.dir + "/t")
	check(t, err)
	defer root.Close()
	// With "t", 255 of these make 65,281 bytes, and one more makes 65,537.
	check(t, root.MkdirAll(strings.Repeat(strings.Repeat("n", 255)+"/", 256), 0o755))
	s.run(3, "huffar create a.hfa t", "t/nnn.* over 65535 bytes")
	s.run(0, "huffar list a.hfa | wc -l; huffar cat a.hfa t/z", "^257\nkept\n$")
}

func TestAnImportedNameOrTargetOverTheLimitIsNamedAndSkipped(t *testing.T) {
	long := strings.Repeat("n", 1<<16)
	var data bytes.Buffer
	w := tar.NewWriter(&data)
	check(t, errors.Join(
		w.WriteHeader(&tar.Header{Name: long}),
		w.WriteHeader(&tar.Header{Name: "over", Typeflag: tar.TypeSymlink, Linkname: long}),
		w.WriteHeader(&tar.Header{Name: "within", Typeflag: tar.TypeSymlink, Linkname: long[1:]}),
		w.Close(),
	))
	s := newSandbox(t)
	check(t, os.WriteFile(s.dir+"/a.tar", data.Bytes(), 0o644))
	s.run(3, "huffar import a.hfa a.tar", "nnn.* over 65535 bytes", "over.* over 65535 bytes")
	s.run(0, "huffar list a.hfa", "^within\n$")
}

func TestAnAttributeOverTheLimitIsNamedAndLeftOut(t *testing.T) {
	s := newSandbox(t)
	s.need("mkdir t; mount -t tmpfs tmpfs t") // most file systems hold too little
	t.Cleanup(func() { s.run(0, "umount t") })
	s.run(0, "echo kept >t/f")
	// The names put the last of these over 4 MiB.
	for i := range 64 {
		if err := unix.Setxattr(s.dir+"/t/f", fmt.Sprintf("trusted.%02d", i), make([]byte, 64<<10), 0); err != nil {
			lacking(t, err)
		}
	}
	s.run(0, "huffar create a.hfa t/f", "t/f: .*trusted.63 is too large")
	s.run(0, "huffar extract a.hfa -C t/out; cmp t/f t/out/t/f")
	_, kept := unix.Getxattr(s.dir+"/t/out/t/f", "trusted.62", nil)
	_, left := unix.Getxattr(s.dir+"/t/out/t/f", "trusted.63", nil)
	if kept != nil || !errors.Is(left, unix.ENODATA) {
		t.Errorf("errors %v and %v", kept, left)
	}
}
