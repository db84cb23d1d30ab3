//go:build !unix

package cli

import "io/fs"

func umask() fs.FileMode   { return 0 }
func syncDir(string) error { return nil }
