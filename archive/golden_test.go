package archive_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/huffar/huffar/archive/internal/fixture"
)

// goldenText is what a golden archive's .txt file holds.
func goldenText(t *testing.T, data []byte) string {
	t.Helper()
	r, hash := Open(t, data), sha256.New()
	methods := map[string]int{}
	for n := range r.Info().Blocks {
		decoded, _ := r.ReadBlock(n) // gaps are hashed as their zeros
		info, err := r.BlockInfo(n)
		Check(t, err)
		hash.Write(decoded)
		methods[info.Method.String()]++
	}
	return fmt.Sprintf("data: %d bytes, sha256=%x, methods=%v\n%s", r.Info().DataBytes, hash.Sum(nil), methods, strings.Join(append(Listing(t, data), ""), "\n"))
}

// The golden archives stand for those that users hold. They are never regenerated:
// if this test fails, the code is wrong.
func TestGoldenArchives(t *testing.T) {
	names, _ := filepath.Glob("testdata/golden/*.hfa")
	if len(names) < 6 {
		t.Fatalf("golden archives are missing: %q", names)
	}
	for _, name := range names {
		data, err := os.ReadFile(name)
		Check(t, err)
		want, err := os.ReadFile(strings.TrimSuffix(name, "hfa") + "txt")
		Check(t, err)
		if verify(t, data); goldenText(t, data) != string(want) {
			t.Errorf("%s now reads as:\n%.3000s", name, goldenText(t, data))
		}
	}
}
