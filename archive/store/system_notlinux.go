//go:build !linux

package store

import (
	"io/fs"
	"os"
)

func readUmask() (fs.FileMode, bool)        { return 0, false }
func widenPipe(*os.File)                    {}
func startWriteback(*os.File, int64, int64) {}
