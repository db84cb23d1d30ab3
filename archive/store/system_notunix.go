//go:build !unix

package store

import (
	"io/fs"
	"os"
)

func copyOwner(*os.File, fs.FileInfo) {}
func syncDir(string) error            { return nil }
