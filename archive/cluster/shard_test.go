package cluster

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive/disk"
	"github.com/huffar/huffar/archive/store"
)

// carriedPlan plans two shards of dir, and returns what another node would read.
func carriedPlan(t *testing.T, dir string, paths ...string) *Plan {
	t.Helper()
	p, err := NewPlan(t.Context(), Tree{Dir: dir, Paths: paths}, 2, PlanOptions{})
	check(t, err)
	var text bytes.Buffer
	_, err = p.WriteTo(&text)
	check(t, err)
	p, err = ReadPlan(&text)
	check(t, err)
	return p
}

func TestNoShardWithoutTheMount(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "mount/file", 1)
	check(t, os.Mkdir(filepath.Join(dir, "empty"), 0o755))
	p := carriedPlan(t, dir, "empty", "mount")
	_, _, err := p.Select("out.hfa", 0, disk.CreateOptions{})
	check(t, err)

	check(t, os.Remove(filepath.Join(dir, "mount/file")))
	_, _, err = p.Select("out.hfa", 0, disk.CreateOptions{})
	if err == nil || !strings.Contains(err.Error(), "mount: it is empty") {
		t.Errorf("with a bare mount point: %v", err)
	}

	check(t, os.Remove(filepath.Join(dir, "mount")))
	check(t, os.Remove(filepath.Join(dir, "empty")))
	_, _, err = p.Select("out.hfa", 0, disk.CreateOptions{})
	if !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("with no path: %v", err)
	}
}

func TestSelectKnowsItsShards(t *testing.T) {
	p := carriedPlan(t, t.TempDir(), ".")
	for index, exists := range map[int]bool{-1: false, 0: true, 1: true, 2: false} {
		_, options, err := p.Select("out.hfa", index, disk.CreateOptions{})
		if (err == nil) != exists || options.Stamps != exists {
			t.Errorf("shard %d: stamps %t, error %v", index, options.Stamps, err)
		}
	}
}

func TestOnlyTheSameShardCountsAsFinished(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "file", 1)
	p := carriedPlan(t, dir, ".")
	path := filepath.Join(t.TempDir(), "shard.hfa")
	shardNames(t, p, path, 0)
	if !p.Finished(path, 0) || p.Finished(path, 1) || carriedPlan(t, dir, ".").Finished(path, 0) {
		t.Error("the file must count as shard 0 of its plan, and as nothing else")
	}
	if _, err := p.Create(t.Context(), path, 1, ShardOptions{}); !errors.Is(err, store.ErrExists) {
		t.Errorf("another shard under its name: %v", err)
	}
	if _, err := p.Create(t.Context(), path, 0, ShardOptions{}); err != nil {
		t.Errorf("the same shard again: %v", err)
	}
}
