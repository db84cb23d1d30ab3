//go:build !linux || portable

package fsys

import "errors"

// The methods here are documented in source_linux.go.

func (h Handle) ReadCached([]byte, int64) (int, error) { return 0, errors.ErrUnsupported }

func (h Handle) WillNeed(_, _ int64) {}
