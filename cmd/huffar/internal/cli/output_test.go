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
