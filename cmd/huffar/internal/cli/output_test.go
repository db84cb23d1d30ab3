package cli

import (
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
		out, err := new(app).createOutput(name, outputFlags{force: true, noSync: noSync}, nil)
		if err != nil {
			t.Fatal(err)
		}
		_ = out.file.Close() // so that both calls fail
		err = out.commit()
		out.discard()
		content, _ := os.ReadFile(name)
		left, _ := os.ReadDir(dir)
		if err == nil || !strings.Contains(err.Error(), name) || string(content) != "old" || len(left) != 1 {
			t.Errorf("no sync %t: error %v, content %q, and %d files", noSync, err, content, len(left))
		}
	}
}

func TestAFileThatAppearsMeanwhileIsNotReplaced(t *testing.T) {
	name := filepath.Join(t.TempDir(), "a.hfa")
	out, err := new(app).createOutput(name, outputFlags{}, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer out.discard()
	if err := os.WriteFile(name, []byte("another's"), 0o644); err != nil {
		t.Fatal(err)
	}
	err = out.commit()
	content, _ := os.ReadFile(name)
	if err == nil || !strings.Contains(err.Error(), "it exists") || string(content) != "another's" {
		t.Errorf("error %v, content %q", err, content)
	}
}

func TestAnUnusableOutputIsRefusedBeforeAnyWork(t *testing.T) {
	dir := t.TempDir()
	existing := filepath.Join(dir, "a.hfa")
	if err := os.WriteFile(existing, nil, 0o644); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{
		"":                       "must be a file",
		"http://127.0.0.1/a.hfa": "must be a file",
		dir:                      "the name of the file to write comes first",
		existing:                 "it exists",
	} {
		out, err := new(app).createOutput(name, outputFlags{}, nil)
		if err == nil {
			out.discard()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", name, err, want)
		}
	}
}
