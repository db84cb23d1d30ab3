//go:build !linux

package archive

import "os"

// willNeed leaves reading ahead to the system.
func willNeed(*os.File, Range) {}
