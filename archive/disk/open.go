package disk

import (
	"errors"
	"os"
	"syscall"

	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// Open is [os.Open] for a path that [Files] gives: as in [Create], reading leaves the access time alone
// where the system allows.
func Open(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDONLY|fsys.NoAccessTime, 0)
	if errors.Is(err, syscall.EPERM) { // it is someone else's
		return os.Open(path)
	}
	return file, err
}
