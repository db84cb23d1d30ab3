//go:build !linux

package cli

import "os"

func widenPipe(*os.File)                    {}
func startWriteback(*os.File, int64, int64) {}
