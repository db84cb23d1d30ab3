// Package disk archives directory trees and extracts them, in parallel.
package disk

import (
	"runtime"

	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// budget shares out the files that the process may have open.
type budget struct {
	workers int
	depth   int // for each cursor
	files   int // large files that wait to be read
}

func newBudget(workers int) budget {
	if workers <= 0 {
		workers = runtime.GOMAXPROCS(0)
	}
	// Besides its cursor's directories, each worker holds its base and up to three files.
	// Two more cursors serve the ordered stages, and the rest of the process needs a few.
	const perWorker, others, reserved = 4, 2, 10
	available := fsys.OpenLimit() - reserved
	workers = max(1, min(workers, available/(2*perWorker)-others))
	share := available / (workers + others + 1)
	return budget{workers: workers, depth: max(1, min(share-perWorker, 32)), files: max(1, min(share-perWorker, 256))}
}
