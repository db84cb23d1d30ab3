package main

import "testing"

// The directory's entry is the first shard's, but the second loses its files too.
func TestShardReportsUnreadableDirectoryAboveIt(t *testing.T) {
	t.Parallel()
	s := newSandbox(t)
	s.unprivileged = true
	s.run(0, "mkdir -p tree/dir; cd tree/dir; touch a b c d e f; cd ../..; huffar plan plan tree --shards 2")
	s.run(3, "chmod 0 tree/dir; huffar create 1.hfa --plan plan --shard 1", "tree/dir: .*permission denied")
}
