//go:build (linux || darwin) && !portable

package fsys

import "golang.org/x/sys/unix"

// CheckReadable returns the error that opening a regular file would give for want of permission.
// It does not open the file, which could break a lease or recall it from tape.
func (h Handle) CheckReadable(name string) error {
	_, err := uninterrupted(func() (int, error) { return 0, unix.Faccessat(h.fd, name, unix.R_OK, unix.AT_EACCESS) })
	return err
}
