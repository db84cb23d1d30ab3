package archive_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

var goldenParts = archive.PartsIn("testdata/golden")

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
	return fmt.Sprintf("data: %d bytes, sha256=%x, methods=%v\n%s", r.Info().DataBytes, hash.Sum(nil), methods, strings.Join(append(goldenListing(t, r), ""), "\n"))
}

// goldenListing has a line for the label, each part, each entry, and each of its loans and stamps.
func goldenListing(t *testing.T, r *archive.Reader) (lines []string) {
	t.Helper()
	r.SetParts(goldenParts)
	defer r.Close()
	shard, err := r.Shard()
	Check(t, err)
	if shard != (archive.Shard{}) {
		lines = append(lines, fmt.Sprintf("shard %d of %d, plan=%x", shard.Index, shard.Count, shard.Plan))
	}
	parts, err := r.Parts()
	Check(t, err)
	for _, p := range parts {
		lines = append(lines, fmt.Sprintf("part %q size=%d blocks=%dx%d id=%x", p.Name, p.Size, p.Blocks, p.BlockSize, p.ID))
	}
	for e, err := range r.Entries(t.Context()) {
		Check(t, err)
		var content []byte
		if !e.Incomplete {
			content, err = io.ReadAll(r.OpenEntry(e))
			Check(t, err)
		}
		lines = append(lines, Describe(e, content))
		for _, loan := range e.Loans() {
			lines = append(lines, fmt.Sprintf("  borrows %d bytes at %d of %q", loan.Range.Length, loan.Range.Offset, loan.Part.Name))
		}
		s := r.StampOf(e)
		if s != (archive.Stamp{}) {
			lines = append(lines, fmt.Sprintf("  inode=%d changed=%d hint=%x link=%x", s.Inode, s.ChangeTime, s.Hint, s.Link))
		}
	}
	return lines
}

// The golden archives stand for those that users hold. They are never regenerated:
// if this test fails, the code is wrong.
func TestGoldenArchives(t *testing.T) {
	names, _ := filepath.Glob("testdata/golden/*.hfa")
	if len(names) < 10 {
		t.Fatalf("golden archives are missing: %q", names)
	}
	for _, name := range names {
		data, err := os.ReadFile(name)
		Check(t, err)
		want, err := os.ReadFile(strings.TrimSuffix(name, "hfa") + "txt")
		Check(t, err)
		_, err = archive.Verify(t.Context(), bytes.NewReader(data), archive.ReadOptions{Parts: goldenParts})
		Check(t, err)
		if goldenText(t, data) != string(want) {
			t.Errorf("%s now reads as:\n%.3000s", name, goldenText(t, data))
		}
	}
}
