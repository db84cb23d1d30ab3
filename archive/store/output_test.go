package store

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAFailedSyncOrCloseKeepsTheOldFile(t *testing.T) {
	for _, noSync := range []bool{false, true} {
		dir := t.TempDir()
		name := filepath.Join(dir, "a.hfa")
		if err := os.WriteFile(name, []byte("old"), 0o644); err != nil {
			t.Fatal(err)
		}
		out, err := Create(t.Context(), name, CreateOptions{Force: true, NoSync: noSync})
		if err != nil {
			t.Fatal(err)
		}
		_ = out.sink.(*temporary).file.Close() // so that both calls fail
		err = out.Commit()
		content, _ := os.ReadFile(name)
		left, _ := os.ReadDir(dir)
		if err == nil || !strings.Contains(err.Error(), name) || string(content) != "old" || len(left) != 1 {
			t.Errorf("no sync %t: error %v, content %q, and %d files", noSync, err, content, len(left))
		}
	}
}

func TestAFileThatAppearsMeanwhileIsNotReplaced(t *testing.T) {
	name := filepath.Join(t.TempDir(), "a.hfa")
	out, err := Create(t.Context(), name, CreateOptions{})
	if err != nil {
		t.Fatal(err)
	}
	defer out.Abort()
	if err := os.WriteFile(name, []byte("another's"), 0o644); err != nil {
		t.Fatal(err)
	}
	err = out.Commit()
	content, _ := os.ReadFile(name)
	if !errors.Is(err, ErrExists) || string(content) != "another's" {
		t.Errorf("error %v, content %q", err, content)
	}
}

func TestAnUnusableOutputIsRefusedBeforeAnyWork(t *testing.T) {
	dir := t.TempDir()
	existing := filepath.Join(dir, "a.hfa")
	if err := os.WriteFile(existing, nil, 0o644); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]error{
		"":                       ErrNotWritable,
		"http://127.0.0.1/a.hfa": ErrNotWritable,
		dir:                      ErrDirectory,
		existing:                 fs.ErrExist,
	} {
		if _, err := Create(t.Context(), name, CreateOptions{}); !errors.Is(err, want) {
			t.Errorf("%q: got %v, want %v", name, err, want)
		}
	}
}

func TestAnAbortBesideACommitLeavesAllOrNothing(t *testing.T) {
	for range 100 {
		dir := t.TempDir()
		out, err := Create(t.Context(), filepath.Join(dir, "a"), CreateOptions{NoSync: true})
		if err != nil {
			t.Fatal(err)
		}
		go out.Abort()
		_, _ = out.Write([]byte("whole")) // Commit repeats its error
		err = out.Commit()
		content, _ := os.ReadFile(filepath.Join(dir, "a"))
		left, _ := os.ReadDir(dir)
		all := err == nil && len(left) == 1 && string(content) == "whole"
		nothing := err != nil && len(left) == 0
		if !all && !nothing {
			t.Fatalf("error %v, content %q, and %d files", err, content, len(left))
		}
	}
}

func TestAnOutputThatIsStoppedLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	name := filepath.Join(dir, "a")
	early := CreateOptions{BeforeTemporary: func(abort func()) { abort() }}
	if _, err := Create(t.Context(), name, early); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("aborted before the file was made: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	out, err := Create(ctx, name, CreateOptions{})
	cancel()
	if err != nil {
		t.Fatal(err)
	}
	err = out.Commit()
	left, _ := os.ReadDir(dir)
	if !errors.Is(err, context.Canceled) || len(left) != 0 {
		t.Errorf("error %v, and %d files", err, len(left))
	}
}

func TestTheProbeFindsANewFilesModeAndLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	plain := filepath.Join(dir, "plain")
	if err := os.WriteFile(plain, nil, 0o666); err != nil {
		t.Fatal(err)
	}
	want, err := os.Stat(plain)
	if err != nil {
		t.Fatal(err)
	}
	got := probeMode(filepath.Join(dir, "probe"))
	left, _ := os.ReadDir(dir)
	if got != want.Mode().Perm() || len(left) != 1 {
		t.Errorf("got %v and %d files, want %v", got, len(left), want.Mode())
	}
}
