//go:build !unix

package store

import "os"

// checkWritable can tell only that the path exists.
func checkWritable(path string) error {
	_, err := os.Stat(path)
	return err
}
