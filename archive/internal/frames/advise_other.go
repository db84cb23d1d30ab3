//go:build !linux

package frames

import (
	"os"

	"github.com/huffar/huffar/archive/internal/format"
)

// willNeed leaves reading ahead to the system.
func willNeed(*os.File, format.Range) {}
