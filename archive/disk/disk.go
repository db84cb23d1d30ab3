// Package disk archives directory trees and extracts them, in parallel.
//
// Archiving starts in create.go, and goes through these stages:
//
//   - finding files: roots.go, walk.go, list.go, directory.go, span.go, listed.go
//   - leaving some out: unwanted.go, ignore.go
//   - reading them: feed.go, window.go, item.go, read.go, readahead.go, holes.go
//   - stamping them, and borrowing from a base: study.go, stamp.go, base.go, base_index.go, borrow.go, pair.go
//   - finding what changed in a large file: delta.go, anchors.go
//   - finding duplicates and hard links: match.go, compare.go, origin.go
//   - adding entries in order: layout.go, large.go, misstated.go, borrowed.go, owners.go
//
// Extraction starts in extract.go, and goes through these:
//
//   - choosing each entry's place: destination.go, collide.go, resume.go
//   - sharing out the work: backlog.go, handoff.go, outcomes.go
//   - writing files, then their links and copies: write.go, share.go
//   - restoring metadata: metadata.go, owners.go, acl.go, dirs.go
//   - doing all that as one of several shares: portion.go, portion_cut.go, portion_finish.go, markers.go
//   - saying what all that would do: rehearse.go
//
// Comparing starts in differ.go. differ_check.go looks at one entry, differ_extra.go finds what the
// archive lacks, and differences.go words the results.
//
// Beneath the stages, digest.go hashes content, buffers.go lends memory, internal/fsys makes the
// system calls, and internal/crew runs the workers.
package disk

import (
	"runtime"

	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// mostCalls are in flight unless the caller asks for more. Each is a thread, and may hold a buffer.
const mostCalls = 128

// budget shares out the files that the process may have open.
type budget struct {
	workers int
	depth   int // for each of their cursors, and those of the ordered stages
	files   int // large files that wait to be read

	calls     int // the most that may be in flight
	callDepth int // for the cursor of each
}

func newBudget(workers, calls int) budget {
	if workers <= 0 {
		workers = runtime.GOMAXPROCS(0)
	}
	if calls <= 0 {
		calls = mostCalls
	}
	// Besides its cursor's directories, each worker holds its base and up to three files.
	// Two more cursors serve the ordered stages, and the rest of the process needs a few.
	const perWorker, others, reserved = 4, 2, 10
	available := fsys.OpenLimit() - reserved
	workers = max(1, min(workers, available/(2*perWorker)-others))

	// Half goes to the workers and their files, and half to the calls in flight.
	share := available / 2 / (workers + others)
	calls = max(workers, min(calls, available/2/(perWorker+2)))
	return budget{
		workers:   workers,
		depth:     max(1, min(share/4-perWorker, 32)),
		files:     max(1, min(available/8, 512)),
		calls:     calls,
		callDepth: max(1, min(available/2/calls-perWorker, 16)),
	}
}
