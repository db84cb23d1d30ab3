//go:build (!linux && !darwin) || portable

package fsys

import (
	"context"
	"io"
)

// The methods here are documented in source_linux.go and source_unix.go.

// NoAccessTime is no flag here.
const NoAccessTime = 0

func (h Handle) OpenListed(name string, follow bool) (Handle, error) { return h.Open(name, follow) }

func (h Handle) OpenLeased(_ context.Context, name string, follow bool) (Handle, error) {
	return h.Open(name, follow)
}

func (h Handle) ReadNext(b []byte) (int, error) {
	n, err := h.file.Read(b)
	if err == io.EOF {
		return n, nil
	}
	return n, bare(err)
}

func (h Handle) MountID() uint64 { return 0 }

func (n Node) Identity() string { return "" }
