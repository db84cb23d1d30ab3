//go:build !unix

package cli

import (
	"io/fs"
	"os"
)

func umask() fs.FileMode              { return 0 }
func copyOwner(*os.File, fs.FileInfo) {}
func syncDir(string) error            { return nil }
